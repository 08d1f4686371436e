import { createHash, createPrivateKey } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { authority } from "../support/certificates.mjs";
import { createHttpProxy, createSocksProxy } from "../support/proxies.mjs";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { closedPort, routes, serve, serveTls, start } from "../support/servers.js";
import { expectFailure, shell, spawnCli, urllib } from "./support.js";

const get = (...args) => urllib(["get", ...args]);
const OK = { status: 0, stdout: "ok", stderr: "" };

test.each([
  ["site.test/a", 'did you mean "https://site.test/a"?'],
  ["localhost:8080/a", "start it with http:// or https://"],
  ["file:///a", /must start with http:\/\/ or https:\/\/, not "file:\/\/\/a"\n/],
])("the URL %s is refused", async (url, message) => {
  expectFailure(await get(url), 1, message);
});

test("a refused connection is one line, without the password", async () => {
  const url = `http://ada:secret@127.0.0.1:${await closedPort()}/`;
  expectFailure(await get(url), 1, /connection refused.*ada:\*\*\*@/);
});

describe("logging in", () => {
  test.each([
    [["-u", "ada:p:é"], `Basic ${Buffer.from("ada:p:é").toString("base64")}`],
    [["-u", "token:"], `Basic ${btoa("token:")}`],
    [["-u", "ada:p", "-H", "Authorization: Bearer t"], "Bearer t"],
  ])("%j", async (args, authorization) => {
    const site = await serve();
    await get(...args, site.url);
    expect(site.requests[0].headers.authorization).toBe(authorization);
  });

  test("--digest answers the challenge", async () => {
    const md5 = (text) => createHash("md5").update(text).digest("hex");
    const answer = md5(`${md5("ada:r:pw")}:n:${md5("GET:/")}`);
    const site = await serve(({ headers }, response) =>
      headers.authorization?.includes(answer)
        ? response.end("ok")
        : response.writeHead(401, { "WWW-Authenticate": 'Digest realm="r", nonce="n"' }).end(),
    );
    expect(await get("--digest", "-u", "ada:pw", site.url)).toMatchObject(OK);
    expectFailure(await get("--digest", "-u", "ada:wrong", site.url), 1, "401");
  });

  test("credentials stay with their origin, and out of -v", async () => {
    const other = await serve();
    const site = await serve(routes({ "/": [302, { Location: other.url }] }));
    const { stdout, stderr } = await spawnCli(["get", "-v", "-u", "ada:pw", "-b", "id=1", site.url]).done;
    expect(stdout).toBe("ok");
    expect(stderr).toMatch(/\n> GET \/\n.*> Authorization: \*\*\*\n.*< 302 Found\n.*< 200 OK\n/s);
    expect(Object.keys(other.requests[0].headers).join()).not.toMatch(/authorization|cookie/);
  });
});

describe("cookies", () => {
  const cookieSite = () =>
    serve(({ url, headers }, response) =>
      url === "/login"
        ? response.writeHead(403, { "Set-Cookie": "session=1" }).end("no")
        : response.end(headers.cookie, "latin1"),
    );
  const ROW = "127.0.0.1\tFALSE\t/\tFALSE\t0\told\t0\r\n";

  test("one file serves -b and -c from before it exists, also after an error status", async () => {
    const site = await cookieSite();
    const jar = join(scratchFolder(), "jar.txt");
    expectFailure(await get("-b", jar, "-c", jar, "-b", "typed=x", `${site.url}/login`), 1, "403");
    expect((await get("-b", jar, "-c", jar, site.url)).stdout).toBe("session=1");
  });

  test("-b takes text and files together", async () => {
    const site = await cookieSite();
    const file = scratchFile("jar.txt", Buffer.from(`\ufeff${ROW}`, "utf16le"));
    expect((await get("-b", "a=1; b=é=;", "-b", file, "-b", "", site.url)).stdout).toBe("old=0; a=1; b=é=");
  });

  test("an LWP file stays one", async () => {
    const site = await cookieSite();
    const jar = scratchFile(
      "jar",
      '#LWP-Cookies-2.0\nSet-Cookie3: old=0; path="/"; domain="127.0.0.1"; discard; version=0\n',
    );
    await get("-b", jar, "-c", jar, `${site.url}/login`);
    expect(readFileSync(jar, "utf8")).toMatch(/^#LWP.*Set-Cookie3: old=0.*Set-Cookie3: session=1/s);
  });

  test.skipIf(process.platform === "win32")("- is stdin for -b and stdout for -c", async () => {
    const site = await cookieSite();
    const { stdout } = await shell(`urllib get -fc - ${site.url}/login | urllib get -b - ${site.url}`);
    expect(stdout).toBe("session=1");
  });

  test("a file is left alone if it is bad, or if no server answered", async () => {
    const dead = `http://127.0.0.1:${await closedPort()}/`;
    const jar = scratchFile("jar.txt", "a=1; b=2\n");
    expectFailure(await get("-b", jar, "-c", jar, dead), 1, /line 1: .*give its cookies as -b 'name=value'/);
    expectFailure(await get("-c", jar, dead), 1, "connection refused");
    expect(readFileSync(jar, "utf8")).toBe("a=1; b=2\n");
  });

  test("a bad row is skipped with a note, and stays in the file", async () => {
    const [site, jar] = [await cookieSite(), scratchFile("jar.txt", `${ROW}nonsense\n`)];
    const stderr = expect.stringMatching(/^urllib: skipped line 2 [^\n]*\n$/);
    expect(await get("-b", jar, "-c", jar, site.url)).toMatchObject({ status: 0, stdout: "old=0", stderr });
    expect(readFileSync(jar, "utf8")).toContain("nonsense\n");
  });

  test("-b sends a repeated name as often as it was typed", async () => {
    const site = await cookieSite();
    expect((await get("-b", "a=1; b=2; a=3; a=é", site.url)).stdout).toBe("a=1; b=2; a=3; a=é");
  });

  test("a file that cannot be saved fails the command", async () => {
    const site = await serve();
    expectFailure(await get("-c", join(scratchFolder(), "absent/jar"), site.url), 1, "cannot save cookies");
  });

  test.skipIf(process.platform === "win32").each(["SIGINT", "a closed pipe"])(
    "they are saved after %s",
    async (end) => {
      const site = await serve((_request, response) => response.setHeader("Set-Cookie", "a=1").write("start"));
      const jar = join(scratchFolder(), "jar.txt");
      const { child, done } = spawnCli(["get", "-c", jar, site.url]);
      if (end === "SIGINT") child.stdout.once("data", () => child.kill(end));
      else child.stdout.destroy();
      expect(await done).toMatchObject({ status: end === "SIGINT" ? end : 0, stderr: "" });
      expect(existsSync(jar) && readFileSync(jar, "utf8")).toContain("\ta\t1\n");
    },
  );
});

test("-x goes through a proxy, and an empty one goes past the environment's", async () => {
  const [site, proxy, socks] = [await serve(), await start(createHttpProxy()), await start(createSocksProxy())];
  expect(await get("-x", `127.0.0.1:${proxy.port}`, site.url)).toMatchObject(OK);
  expect(await get("-x", `socks5h://127.0.0.1:${socks.port}`, site.url)).toMatchObject(OK);
  expect(await urllib(["get", "-x", "", site.url], { env: { http_proxy: proxy.url } })).toMatchObject(OK);
  expect([proxy.server.seen.length, socks.server.seen.length]).toEqual([1, 1]);
});

test("a mistyped -x fails with no word of the library's options", async () => {
  const site = await serve();
  expectFailure(await get("-x", "http:/127.0.0.1:1", site.url), 1, /^(?!.*proxies).*mistyped scheme/);
});

test("a certificate is verified, unless by -k", async () => {
  const site = await serveTls();
  expectFailure(await get(site.url), 1, /cannot verify the certificate.*--cacert/);
  expect(await get("-k", site.url)).toMatchObject(OK);
  expect(await get("--cacert", scratchFile("ca.pem", authority.ca), site.url)).toMatchObject(OK);
});

test("--cert and --key present a certificate", async () => {
  const site = await serveTls(undefined, { requestCert: true, ca: authority.ca });
  const { cert, key } = authority.issue(["client.test"]);
  const certFile = scratchFile("cert.pem", cert);
  expect(await get("-k", "-E", certFile, "--key", scratchFile("key.pem", key), site.url)).toMatchObject(OK);
  expectFailure(await get("-k", "-E", certFile, site.url), 1, "name the key with --key");
});

test("-E FILE:PASSWORD and --pass open an encrypted key", async () => {
  const site = await serveTls(undefined, { requestCert: true, ca: authority.ca });
  const { cert, key } = authority.issue(["client.test"]);
  const locked = createPrivateKey(key).export({
    type: "pkcs8",
    format: "pem",
    cipher: "aes-128-cbc",
    passphrase: "se:cret",
  });
  const file = scratchFile("client.pem", cert + locked);
  expect(await get("-k", "-E", `${file}:se:cret`, site.url)).toMatchObject(OK);
  expect(await get("-k", "-E", file, "--pass", "se:cret", site.url)).toMatchObject(OK);
  expectFailure(await get("-k", "-E", file, site.url), 1, /needs a passphrase; .*-E FILE:PASSWORD/);
  expectFailure(await get("-k", "-E", `${file}:wrong`, site.url), 1, /^(?!.*wrong).*needs another passphrase/);
  expectFailure(await get("-k", "-E", "absent.pem:se:cret", site.url), 1, '--cert: cannot use "absent.pem": no such');
});

test.skipIf(process.platform === "win32")("-E takes a file with a colon in its name", async () => {
  const site = await serveTls(undefined, { requestCert: true, ca: authority.ca });
  const { cert, key } = authority.issue(["client.test"]);
  const file = scratchFile("a:b.pem", cert + key);
  for (const given of [file, `${file.replace(":", "\\:")}:unused`]) {
    expect(await get("-k", "-E", given, site.url)).toMatchObject(OK);
  }
});

test("timeouts are in seconds, and 0 is none", async () => {
  const site = await serve(routes({ "/": "ok", "/stall": () => {} }));
  expectFailure(await get("--timeout", "0.25", `${site.url}/stall`), 1, "250 ms");
  expectFailure(await get("-m", ".3", `${site.url}/stall`), 1, "300 ms");
  expect(await get("--timeout", "0", "-m", "0", site.url)).toMatchObject(OK);
});

test("-m leaves out the wait for --rate", async () => {
  const site = await serve();
  const urls = Array.from({ length: 8 }, (_, index) => `${site.url}/${index}`);
  const result = await urllib(["download", "--parallel", "--rate", "4", "-m", "1", ...urls], { cwd: scratchFolder() });
  expect([result.stderr, result.status, site.requests.length]).toEqual([expect.not.stringMatching(/timed/), 0, 8]);
});

test.each([["get"], ["download"]])("%s -m bounds each try, with its body", async (command) => {
  const site = await serve((_request, response) => {
    if (site.requests.length === 2) response.writeHead(200, { "Content-Length": 2 }).flushHeaders();
    if (site.requests.length === 3) response.end("ok");
  });
  const args = [command, "-m", ".4", "--retry", "2", "--retry-delay", ".01", "-o", "saved", site.url];
  const cwd = scratchFolder();
  expect(await urllib(args, { cwd })).toMatchObject({ status: 0 });
  expect(readFileSync(join(cwd, "saved"), "utf8")).toBe("ok");
});

test.each([["get"], ["download"]])("%s -v says what happens, between the headers", async (command) => {
  const site = await serve((_request, response) =>
    response.writeHead(site.requests.length < 2 ? 503 : 200, { "Retry-After": 0 }).end("ok"),
  );
  const output = join(scratchFolder(), "saved");
  const { stderr } = await spawnCli([command, "-v", "--retry", "1", "-o", output, site.url]).done;
  const lines = stderr.replaceAll(`#1 GET ${site.url} - `, "").match(/^(?:\* (?:sending|retrying).*|> GET.*|< \d.*)/gm);
  expect(lines).toEqual([
    ...[
      "* sending",
      "> GET /",
      "< 503 Service Unavailable",
      "* retrying now (retry 1 of 1, when the server asks): status 503",
    ],
    ...["* sending", "> GET /", "< 200 OK"],
  ]);
});

test("-v shows no query, in its events or its headers", async () => {
  const links = { Location: "/new;jsessionid=SECRET?code=SECRET", Link: '</more?cursor=SECRET>; rel="next"' };
  const site = await serve((_request, response) =>
    response.writeHead(site.requests.length < 2 ? 302 : 200, links).end(),
  );
  const { stderr } = await spawnCli(["get", "-v", `${site.url}/old?code=SECRET`]).done;
  expect(stderr).toMatch(/> GET \/old\?\*\*\*\n.*< Link: <\/more\?\*\*\*>; rel="next"\n/s);
  expect(stderr).not.toContain("SECRET");
});

test("--retry tries again", async () => {
  const site = await serve((_request, response) =>
    response.writeHead(site.requests.length < 3 ? 503 : 200, { "Retry-After": 0 }).end("ok"),
  );
  expect(await get("--retry", "2", site.url)).toMatchObject(OK);
});

test("--max-redirs bounds a loop", async () => {
  const site = await serve(routes({ "/": [302, { Location: "/" }] }));
  expectFailure(await get("--max-redirs", "2", site.url), 1, "more than 2 redirects; --max-redirs sets");
});

test("--robots sends nothing to a forbidden URL", async () => {
  const site = await serve(routes({ "/robots.txt": "User-agent: MyBot\nDisallow: /", "/": "ok" }));
  expectFailure(await get("--robots", "-A", "MyBot/1.0", site.url), 1, "forbidden by robots.txt, line 2");
  expect(site.requests.map(({ url }) => url)).toEqual(["/robots.txt"]);
  expect(await get("--robots", site.url)).toMatchObject(OK);
});
