import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { PAGE_BYTES, pageUrl, silentSite, site } from "../interop/web/web.mjs";
import { manifest, PROJECT, writeFiles } from "./support.js";
import { usersProject } from "./users-project.js";
import { hasWindowsNode, startWindows } from "./wine.js";

const SITE = `https://${site(1)}`;
const BIG = randomBytes(4_000_000);
const files = { big: BIG, "a/Readme.txt": "first", "b/README.txt": "second", "a/con.txt": "device" };
const locations = `
  location = /login { add_header Set-Cookie "id=7; Max-Age=600"; return 200 "in"; }
  location = /cookie { return 200 $http_cookie; }
  location = /fresh { add_header Cache-Control max-age=600; return 200 $request_id; }`;

describe.skipIf(!hasWindowsNode)("on Windows' Node", () => {
  let windows: Awaited<ReturnType<typeof startWindows>>;
  beforeAll(async () => {
    windows = await startWindows({ files, locations, resolvConf: "options timeout:30" });
  }, 300_000);
  afterAll(() => windows?.stop());

  /** What a program prints. It has `fs`, `path`, `urllib` and `SITE`. */
  async function printed(code, cwd = usersProject()) {
    const program = `
      import fs from "node:fs";
      import path from "node:path";
      import * as urllib from "urllib-ts";
      const SITE = "${SITE}";
      ${code}`;
    const { status, stdout, stderr } = await windows.node(["program.mjs"], writeFiles(cwd, { "program.mjs": program }));
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return stdout.trimEnd().split("\n");
  }

  /** Runs the command in an empty folder, and also gives the files that it left there. */
  async function command(...args) {
    const cwd = join(usersProject(), "empty");
    mkdirSync(cwd);
    const cli = join(inject("installed"), "node_modules", manifest.name, manifest.bin.urllib);
    const result = await windows.node([cli, ...args], cwd);
    const left = Object.fromEntries(readdirSync(cwd).map((name) => [name, readFileSync(join(cwd, name), "utf8")]));
    return { ...result, left };
  }

  test("the main job runs", async () => {
    const cwd = writeFiles(usersProject(), { "job.mjs": readFileSync(join(PROJECT, "examples/main-job.mjs"), "utf8") });
    const lines = await printed('console.log(process.platform); await import("./job.mjs");', cwd);
    expect(lines.join("\n")).toMatch(/^win32\n200 .*café & crème.*\n404 no such page$/s);
  });

  test("HTTPS gives a page, and refuses a certificate for another name", async () => {
    const code = `
      const session = new urllib.Session();
      console.log(Buffer.byteLength(await (await session.get(SITE + "/page/1")).text()));
      const { remoteAddress } = await session.get(SITE + "/address");
      await session.get("https://" + remoteAddress).catch((error) => console.log(error.code));`;
    expect(await printed(code)).toEqual([`${PAGE_BYTES}`, "ERR_TLS_CERT_ALTNAME_INVALID"]);
  });

  test("a file: URL opens, also with a path pasted after its slashes", async () => {
    const code = String.raw`
      const { pathToFileURL } = await import("node:url");
      const file = path.resolve("é a.txt");
      fs.writeFileSync(file, "text");
      const forward = file.replaceAll("\\", "/");
      const urls = [pathToFileURL(file), "file:" + urllib.pathname2url(file)];
      urls.push("file://" + file, "file:///" + file, "file://" + forward, "file:///" + forward);
      for (const url of urls) console.log(await (await urllib.urlopen(url)).text());
      console.log((await urllib.urlretrieve("file://" + file)).filename === file);`;
    expect(await printed(code)).toEqual([...Array(6).fill("text"), "true"]);
  });

  test("a cookie file carries a login to the next run", async () => {
    const cwd = usersProject();
    const start = 'const cookies = new urllib.MozillaCookieJar("c.txt"), session = new urllib.Session({ cookies });';
    await printed(`${start} await session.get(SITE + "/login"); await cookies.save(); await cookies.save();`, cwd);
    const code = `${start} await cookies.load(); console.log(await (await session.get(SITE + "/cookie")).text());`;
    expect(await printed(code, cwd)).toEqual(["id=7"]);
  });

  test("a download that was killed goes on from its part", async () => {
    const cwd = usersProject();
    const checksum = `sha256:${createHash("sha256").update(BIG).digest("hex")}`;
    const download = (onProgress) =>
      `await urllib.urlretrieve(SITE + "/big", { filename: "big", resume: true, checksum: "${checksum}", onProgress: ${onProgress} });`;
    await printed(download("({ received }) => received > 2e6 && process.exit()"), cwd);
    const [from] = await printed(
      `let from; ${download("({ received }) => (from ??= received)")} console.log(from);`,
      cwd,
    );
    expect(Number(from)).toBeGreaterThan(500_000);
    expect(readFileSync(join(cwd, "big")).equals(BIG)).toBe(true);
    expect(readdirSync(cwd).filter((name) => name.startsWith("big"))).toEqual(["big"]);
  });

  test("the disk cache answers the next run", async () => {
    const cwd = usersProject();
    const code = `
      const response = await new urllib.Session({ cache: "cache" }).get(SITE + "/fresh");
      console.log(await response.text());`;
    const first = await printed(code, cwd);
    expect(first).toEqual([expect.stringMatching(/^[\da-f]{32}$/)]);
    expect(await printed(code, cwd)).toEqual(first);
  });

  test("a burst of names is not held up by eight that get no answer", async () => {
    const urls = Array.from({ length: 208 }, (_, index) => pageUrl((index < 8 ? silentSite : site)(index), index));
    const code = `
      const session = new urllib.Session();
      let silent = 8;
      const calls = ${JSON.stringify(urls)}.map((url) => session.head(url));
      for (const call of calls.splice(0, 8)) call.catch(() => silent--);
      console.log((await Promise.all(calls)).filter(({ ok }) => ok).length, silent);
      // An exit would wait for the look-ups.
      process.kill(process.pid);`;
    const cwd = writeFiles(usersProject(), { "burst.mjs": `import * as urllib from "urllib-ts";${code}` });
    expect(await windows.node(["burst.mjs"], cwd)).toMatchObject({ stdout: "200 8\n", stderr: "" });
  });

  describe.each([
    ["a download", 'urllib.urlretrieve(SITE + "/a/Readme.txt", { filename: "f" })', "first"],
    ["a cookie file", 'new urllib.MozillaCookieJar("f").save()', "# Netscape"],
  ])("%s whose old file is open", (_, save, content) => {
    const opened = 'fs.writeFileSync("f", "old"); const reader = fs.openSync("f");';

    test("waits for the reader", async () => {
      const code = `${opened} setTimeout(() => fs.closeSync(reader), 1000); await ${save};
        console.log(fs.readFileSync("f", "utf8"));`;
      expect((await printed(code))[0]).toContain(content);
    });

    test("says where the bytes are if the reader stays", async () => {
      const code = `${opened} const { message } = await ${save}.catch((error) => error);
        console.log(fs.readFileSync("f", "utf8"), fs.readFileSync(/ in "(.*?)"/.exec(message)[1], "utf8"));`;
      expect((await printed(code))[0]).toContain(`old ${content}`);
    });
  });

  test("a download that could not take its name is finished by the next run, from its part", async () => {
    const cwd = writeFiles(usersProject(), { big: "old" });
    const code = `
      let from;
      const onProgress = ({ received }) => (from = Math.min(from ?? received, received));
      const download = () => urllib.urlretrieve(SITE + "/big", { filename: "big", resume: true, onProgress });
      const reader = fs.openSync("big");
      console.log((await download().catch((error) => error)).code);
      fs.closeSync(reader);
      from = undefined;
      await download();
      console.log(from);`;
    expect(await printed(code, cwd)).toEqual(["EPERM", `${BIG.length}`]);
    expect(readFileSync(join(cwd, "big")).equals(BIG)).toBe(true);
  });

  test("a FileStore value is replaced while it is read", async () => {
    const code = `
      const store = new urllib.FileStore("store");
      await store.set("key", Buffer.from("old"));
      const names = fs.readdirSync("store", { recursive: true }).map((name) => path.join("store", name));
      const readers = names.filter((name) => fs.statSync(name).isFile()).map((name) => fs.openSync(name));
      setTimeout(() => readers.forEach((reader) => fs.closeSync(reader)), 500);
      await store.set("key", Buffer.from("new"));
      console.log(readers.length > 0, Buffer.from(await store.get("key")).toString());`;
    expect(await printed(code)).toEqual(["true new"]);
  });

  test("the command prints, and saves under names that Windows allows", async () => {
    expect(await command(`${SITE}/a/Readme.txt`)).toEqual({ status: 0, stdout: "first", stderr: "", left: {} });
    expect((await command("download", `${SITE}/a/con.txt`)).left).toEqual({ "_con.txt": "device" });
  });

  test.each([[[]], [["-Z"]]])("download %j takes names that differ in case for one", async (flags) => {
    const urls = [`${SITE}/a/Readme.txt`, `${SITE}/b/README.txt`];
    const { status, stderr, left } = await command("download", "--overwrite", ...flags, ...urls);
    expect([status, Object.keys(left).length]).toEqual([1, 1]);
    expect(stderr).toContain("is the file of another URL");
  });

  test.each([
    [["-o", "NUL", "-c", "nul", "-b", "NUL", "-D", "NUL"]],
    [["download", "-s", "-o", "NUL"]],
    [["download", "-s", "--create-dirs", "-o", "NUL:"]],
  ])("NUL is the null device in %j", async (args) => {
    expect(await command(...args, `${SITE}/login`)).toEqual({ status: 0, stdout: "", stderr: "", left: {} });
  });
});
