import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, test } from "vitest";
import { startApache } from "../interop/programs/apache.mjs";
import { startNginx } from "../interop/programs/nginx.mjs";
import { folderOf, forFile } from "../interop/support.js";
import { serverIdentity } from "../support/certificates.mjs";
import { scratchFolder } from "../support/scratch.js";
import { commit, install, manifest, outputOf, run } from "./support.js";
import { usersProject } from "./users-project.js";

const installed = inject("installed");
const cwd = usersProject();
const node = (...args) => run(process.execPath, args, { cwd });
const printed = (text) => ({ status: 0, stdout: `${text}\n`, stderr: "" });

const nginx = await forFile(
  startNginx({
    root: folderOf({}),
    locations: `
  add_header X-Asked "$server_protocol $request_uri";
  return 200 "$scheme $uri";`,
  }),
);

const keys = folderOf({ "cert.pem": serverIdentity.cert, "key.pem": serverIdentity.key });
const startSite = (config = "") =>
  forFile(
    startApache({
      files: { "api/x": "found" },
      modules: ["headers", "ssl", "http2"],
      config: `Header set X-Asked "expr=%{SERVER_PROTOCOL} %{REQUEST_URI}?%{QUERY_STRING}"\n${config}`,
    }),
  );
const apache = await startSite();
const tlsApache = await startSite(`
    SSLEngine on
    SSLCertificateFile "${keys}/cert.pem"
    SSLCertificateKeyFile "${keys}/key.pem"
    Protocols h2 http/1.1`);
const apacheTlsUrl = tlsApache.url.replace("http:", "https:");

/** A call of each entry point, with the module as `m`, and what it gives. */
const USES = {
  "urllib-ts": ["typeof m.requests.get + m.quote(' ')", "function%20"],
  "urllib-ts/parse": ["m.quote('雪', { encoding: 'gbk' })", "%D1%A9"],
  "urllib-ts/query": ["m.QueryStringManager.parse('?a=0.1').a.plus('0.2').toString()", "0.3"],
  "urllib-ts/error": ["new m.URLError('why').reason", "why"],
  "urllib-ts/robotparser": [
    "new m.RobotFileParser().canFetch('bot', '/') + m.robotsUrl('http://h/a')",
    "falsehttp://h/robots.txt",
  ],
  "urllib-ts/request": [`m.urlopen('${nginx.url}/a').then((response) => response.text())`, "http /a"],
  "urllib-ts/cookiejar": ["new m.CookieJar().set('a', 'b', { domain: 'site.test' }).value", "b"],
  "urllib-ts/requests": [`m.get('${nginx.url}/b').then((response) => response.text())`, "http /b"],
  "urllib-ts/sitemap": [
    "m.parseSitemap('<urlset><url><loc>http://h/a</loc></url></urlset>')[Symbol.asyncIterator]().next().then(({ value }) => value.url)",
    "http://h/a",
  ],
};

test("every entry point is tried here", () => {
  const names = Object.keys(manifest.exports).map((path) => manifest.name + path.slice(1));
  expect(names.sort()).toEqual([...Object.keys(USES), "urllib-ts/package.json"].sort());
});

test.each(Object.entries(USES))("%s works by import, by require and as CommonJS", async (name, [use, answer]) => {
  const print = `Promise.resolve(${use}).then(console.log)`;
  const required = `const m = require("${name}"); ${print}`;
  expect(await node("--input-type=module", "-e", `import * as m from "${name}"; ${print}`)).toEqual(printed(answer));
  expect(await node("--input-type=commonjs", "-e", required)).toEqual(printed(answer));
  expect(await node("--no-experimental-require-module", "--input-type=commonjs", "-e", required)).toEqual(
    printed(answer),
  );
});

test("a name is one object, from whichever entry point and however it is loaded", async () => {
  const script = `import("urllib-ts").then((root) => {
    const entries = ${JSON.stringify(Object.keys(USES))}.flatMap((name) => Object.entries(require(name)));
    console.log(entries.filter(([key, value]) => (root[key] ?? root.requests[key]) !== value).map(([key]) => key));
  })`;
  expect(await node("--input-type=commonjs", "-e", script)).toEqual(printed("[]"));
});

// The build renames a class of ours, such as Response, if any file uses the global of that name without `globalThis`.
test("classes keep their names, which show when they are logged", async () => {
  const script = `const classes = Object.entries(require("urllib-ts")).filter(([key, value]) => /^[A-Z]/.test(key) && value.name);
    console.log(classes.filter(([key, value]) => value.name !== key).map(([key]) => key))`;
  expect(await node("--input-type=commonjs", "-e", script)).toEqual(printed("[]"));
});

describe("the main job", () => {
  test.each([
    ["nginx", "HTTP", nginx.url, "http /api/x"],
    ["nginx", "HTTPS", nginx.tlsUrl, "https /api/x"],
    ["nginx", "HTTP/2", nginx.tlsUrl, "https /api/x"],
    ["Apache", "HTTP", apache.url, "found"],
    ["Apache", "HTTPS", apacheTlsUrl, "found"],
    ["Apache", "HTTP/2", apacheTlsUrl, "found"],
  ])("runs against %s over %s", async (_server, protocol, url, body) => {
    const http2 = protocol === "HTTP/2";
    expect(await node("main-job.mjs", `${url}/api/v1/`, JSON.stringify({ cafile: nginx.caFile, http2 }))).toEqual(
      printed(`200 HTTP/${http2 ? "2.0" : "1.1"} /api/x?q=caf%C3%A9+%26+cr%C3%A8me&tag=a&tag=b ${body}`),
    );
  });
});

test("the urllib command runs", async () => {
  const urllib = (...args) => run(join(installed, "node_modules/.bin/urllib"), args, { cwd });
  expect(await urllib("join", "http://a/b/c", "../d")).toEqual(printed("http://a/d"));
  expect(await urllib("get", "--cacert", nginx.caFile, `${nginx.tlsUrl}/c`)).toMatchObject({
    status: 0,
    stdout: "https /c",
  });
  expect((await urllib("--version")).stdout).toContain(manifest.version);
});

const filesOfPackageIn = (project) => readdirSync(join(project, "node_modules/urllib-ts"), { recursive: true }).sort();

test("it holds what users need, and no sources or tests", () => {
  const names = readdirSync(join(installed, "node_modules/urllib-ts"));
  expect(names.sort()).toEqual(["LICENSE", "README.md", "dist", "docs", "examples", "package.json"]);
});

test("it lists each library that was copied into it, with its version, and holds its licence", () => {
  const licences = readFileSync(join(installed, "node_modules/urllib-ts/dist/on-demand/LICENSES.txt"), "utf8");
  const copied = Array.from(licences.matchAll(/^===== (\S+) (\S+) =====$/gm), (heading) => heading.slice(1));
  expect(Object.fromEntries(copied)).toEqual(manifest.inlinedDependencies);
});

test("with its dependencies it takes under 9 MB", () => {
  const entries = readdirSync(join(installed, "node_modules"), { recursive: true, withFileTypes: true });
  const sizes = entries
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => statSync(join(parentPath, name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(9e6);
});

test("an example runs from where it is installed", async () => {
  expect(await node(join(installed, "node_modules/urllib-ts/examples/main-job.mjs"))).toMatchObject({
    status: 0,
    stderr: "",
  });
});

test("installed from a git URL, it holds the same files, and runs", async () => {
  const folder = scratchFolder();
  const project = await install(join(folder, "project"), await commit(folder));
  expect(filesOfPackageIn(project)).toEqual(filesOfPackageIn(installed));
  const fetched = await outputOf(join(project, "node_modules/.bin/urllib"), ["get", `${nginx.url}/d`], {
    cwd: project,
  });
  expect(fetched).toBe("http /d");
});

describe("what is loaded", () => {
  async function loadedBy(...args) {
    const urls = await outputOf(process.execPath, ["loaded-files.mjs", ...args], { cwd });
    const namesLike = (pattern) => [...new Set(urls.match(pattern))].sort();
    return {
      packages: namesLike(/(?<=node_modules\/)[^/]+/g),
      libraries: namesLike(/(?<=on-demand\/)(?!libraries|codecs)[^.]+/g),
      builtIns: namesLike(/(?<=^node:)(child_process|crypto|dns|https?|http2|net|tls|zlib)$/gm),
    };
  }
  // Decimal is a class that two entry points export, so it cannot come later.
  const exportsDecimal = (name) => name === "urllib-ts" || name === "urllib-ts/query";

  test.each(Object.keys(USES))("%s brings nothing that can wait for its first use", async (name) => {
    const packages = exportsDecimal(name) ? ["decimal.js", "urllib-ts"] : ["urllib-ts"];
    for (const how of ["import", "require"]) {
      expect(await loadedBy(how, name)).toEqual({ packages, libraries: [], builtIns: [] });
    }
  });

  test("a plain request brings sockets and nothing else", async () => {
    const use = `return urllib.get("${nginx.url}").then((response) => response.text())`;
    expect(await loadedBy("import", "urllib-ts/requests", use)).toEqual({
      packages: ["urllib-ts"],
      libraries: [],
      builtIns: ["net"],
    });
  });

  test("a library comes at its first use", async () => {
    const use = 'urllib.quote("雪", { encoding: "gbk" })';
    expect((await loadedBy("import", "urllib-ts/parse", use)).libraries).toEqual(["codec-tables", "iconv-lite"]);
  });

  test("public suffixes come from the installed tough-cookie, so that an update brings the current list", async () => {
    const use = `const response = new urllib.Response("", { headers: { "Set-Cookie": "a=b; Domain=co.uk" } });
      new urllib.CookieJar().extractCookies(response, new urllib.Request("http://site.co.uk/"))`;
    expect((await loadedBy("import", "urllib-ts", use)).packages).toContain("tough-cookie");
  });

  test("the charset detector comes only for a body that needs it", async () => {
    const loadsDetector = async (bytes) => {
      const use = `return new urllib.Response(Buffer.from("${bytes}", "hex")).text()`;
      return (await loadedBy("import", "urllib-ts/request", use)).libraries.includes("jschardet");
    };
    // "café" in UTF-8 and windows-1252, and a Russian word in windows-1251.
    expect(await Promise.all(["636166c3a9", "636166e9", "cff0e8e2e5f2"].map(loadsDetector))).toEqual([
      false,
      false,
      true,
    ]);
  });
});
