import { readdirSync, readFileSync, renameSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { nameFor, safeName } from "../../src/cli/download/file-name.js";
import { createFtpServer } from "../support/ftp-server.mjs";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { routes, serve, start } from "../support/servers.js";
import { expectFailure, shell, startCli, urllib } from "./support.js";

const onPosix = process.platform !== "win32";
const named = (disposition, body = "new") => [200, { "Content-Disposition": `attachment; ${disposition}` }, body];
const filesIn = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")]));

describe("names", () => {
  test.each([
    ["résumé 雪.tar.gz", "résumé 雪.tar.gz"],
    ["../../up.txt", "up.txt"],
    ["/abs/x", "x"],
    ["C:\\dir\\..\\x.exe", "x.exe"],
    ["C:x:stream", "C_x_stream"],
    ["..", ""],
    ["dir/", ""],
    [" . .bashrc", "bashrc"],
    ["-rf", "rf"],
    ["x.exe. .", "x.exe"],
    ["NUL", "_NUL"],
    ["com1 .txt", "_com1 .txt"],
    ["console.txt", "console.txt"],
    ["a\0\n\x1b\x9b\u202e.txt", "a_____.txt"],
    ["big.iso.urllib.part.json", "big.iso.urllib.part.json_"],
    [`${"雪".repeat(300)}.tar.gz`, `${"雪".repeat(64)}.tar.gz`],
  ])("%j becomes %j", (given, name) => {
    expect(safeName(given)).toBe(name);
  });

  test("come from Content-Disposition, the URL or its redirect, with one request each", async () => {
    const site = await serve(
      routes({
        "/a": named("filename*=UTF-8''..%2F..%2F%E9%9B%AA.txt", "1"),
        "/b%20c.txt": named('filename=".."', "2"),
        "/..%2F.d": "3",
        "/latest/": [302, { Location: "/v2.zip" }],
        "/v2.zip": "4",
        "/": "5",
      }),
    );
    const cwd = scratchFolder();
    const urls = ["/a", "/b%20c.txt?x=/y", "/..%2F.d", "/latest/", ""].map((path) => site.url + path);
    const stdout = "雪.txt\nb c.txt\nd\nv2.zip\nindex.html\n";
    expect(await urllib(["download", "-LO", ...urls], { cwd })).toMatchObject({ status: 0, stdout, stderr: "" });
    expect(filesIn(cwd)).toEqual({ "雪.txt": "1", "b c.txt": "2", d: "3", "v2.zip": "4", "index.html": "5" });
    expect(site.requests).toHaveLength(6);
  });

  test.each([
    ["/caf%E9.pdf", "caf%E9.pdf"],
    ["/caf%C3%A9%20%E8.pdf", "café %E8.pdf"],
    ["/%D6%D0%CE%C4.pdf", "%D6%D0%CE%C4.pdf"],
    ["/%83%5C%83t%83g.zip", "%83%5C%83t%83g.zip"],
    ["/100%.txt", "100%.txt"],
  ])("%s is saved as %s: escapes that are not UTF-8 stay", (path, name) => {
    expect(nameFor(`http://files.test${path}`)).toBe(name);
  });

  test.runIf(process.platform === "linux")("that differ in case are two files where the disk says so", async () => {
    const [site, cwd] = [await serve(routes({ "/a": "1", "/A": "2" })), scratchFolder()];
    expect((await urllib(["download", `${site.url}/a`, `${site.url}/A`], { cwd })).status).toBe(0);
    expect(filesIn(cwd)).toEqual({ a: "1", A: "2" });
  });

  test.each([[["--overwrite"]], [["--clobber"]], [["-o", "x"]]])("a file is replaced only with %j", async (args) => {
    const site = await serve(routes({ "/": named("filename=x") }));
    const cwd = join(scratchFile("x", "older"), "..");
    expectFailure(await urllib(["download", site.url], { cwd }), 1, '"x" exists; replace it with --overwrite');
    expectFailure(await urllib(["download", "-C", site.url], { cwd }), 1, '"x" exists');
    expect(filesIn(cwd)).toEqual({ x: "older" });
    expect(await urllib(["download", "-s", ...args, site.url], { cwd })).toMatchObject({ status: 0, stdout: "" });
    expect(filesIn(cwd)).toEqual({ x: "new" });
  });

  test("two URLs never share a file", async () => {
    const site = await serve(routes({ "/1/x": "1", "/2/x": "2" }));
    const cwd = scratchFolder();
    const { status, stderr } = await urllib(["download", "--overwrite", `${site.url}/1/x`, `${site.url}/2/x`], { cwd });
    expect([status, stderr]).toEqual([1, expect.stringContaining('"x" is the file of another URL')]);
    expect(filesIn(cwd)).toEqual({ x: "1" });
  });

  test.runIf(onPosix)("a link is not followed out of the folder", async () => {
    const site = await serve();
    const [cwd, outside] = [scratchFolder(), scratchFile("outside", "old")];
    symlinkSync(outside, join(cwd, "x"));
    expectFailure(await urllib(["download", "--overwrite", `${site.url}/x`], { cwd }), 1, "not a plain file");
    expect(readFileSync(outside, "utf8")).toBe("old");
  });
});

test("the bytes are saved as the server holds them", async () => {
  const packed = gzipSync("text");
  const site = await serve(routes({ "/a.gz": [200, { "Content-Encoding": "gzip" }, packed] }));
  expect((await urllib(["download", "-o", "-", `${site.url}/a.gz`])).bytes).toEqual(packed);
});

describe("get, of a file that is labelled with its own compression,", () => {
  const packed = gzipSync("tar");
  const labelled = (headers = {}) => [200, { "Content-Encoding": "gzip", ...headers }, packed];
  const replies = {
    "/a.tar.gz": labelled(),
    "/page": labelled(),
    "/to-tgz": labelled({ "Content-Disposition": "attachment; filename=b.TGZ" }),
    "/to-txt": labelled({ "Content-Disposition": "attachment; filename=b.txt" }),
  };

  test.each([
    ["/a.tar.gz?v=1", ["-O"], "a.tar.gz", packed],
    ["/page", ["-o", "b.gz"], "b.gz", packed],
    ["/to-tgz", ["-OJ"], "b.TGZ", packed],
    ["/a.tar.gz", [], null, packed],
    ["/a.tar.gz", ["-O", "--compressed"], "a.tar.gz", "tar"],
    ["/a.tar.gz", ["-o", "a.tar"], "a.tar", "tar"],
    ["/to-txt", ["-OJ"], "b.txt", "tar"],
    ["/page", ["-O"], "page", "tar"],
  ])("saves %s with %j as what the name %s says", async (path, args, name, content) => {
    const [site, cwd] = [await serve(routes(replies)), scratchFolder()];
    const { bytes } = await urllib([...args, site.url + path], { cwd });
    expect(name ? readFileSync(join(cwd, name)) : bytes).toEqual(Buffer.from(content));
  });
});

test("an ftp: URL is saved too, with the login of -u", async () => {
  const files = { "/pub/a b.txt": "text" };
  const { port } = await start(createFtpServer(files, { login: "ada:p@:/$&" }));
  const [cwd, url] = [scratchFolder(), `ftp://files.test:${port}/pub/a%20b.txt`];
  const download = (...args) =>
    urllib(["download", "--resolve", `files.test:${port}:127.0.0.1`, ...args, url], { cwd });
  expect(await download("-u", "ada:p@:/$&")).toMatchObject({ status: 0, stdout: "a b.txt\n" });
  expect(filesIn(cwd)).toEqual({ "a b.txt": "text" });
  expect((await download("-u", "ada:p@:/$&", "-o", "-")).stdout).toBe("text");
  expectFailure(await download("-u", "ada:wrong", "-o", "x"), 1, /^(?!.*wrong).*530/);
  expectFailure(await download("--public-only"), 1, "--public-only refuses 127.0.0.1");
  expectFailure(await download("--cache", "cache", "--offline"), 1, "--offline allows no request");
});

test("a list goes on past a URL that fails, and repeats the failure at its end", async () => {
  const site = await serve(routes({ "/a": "1", "/c": "3" }));
  const cwd = scratchFolder();
  const input = Buffer.from(`\ufeff# papers\r\n${site.url}/a \r\n\r\n${site.url}/b\r\n${site.url}/c`, "utf16le");
  const failure = `line 4: HTTP Error 404: Not Found (${site.url}/b)`;
  expect(await urllib(["download", "--output-dir", "new/dir", "-"], { cwd, input })).toMatchObject({
    status: 1,
    stderr: `urllib: ${failure}\nurllib: 2 saved, 1 failed:\nurllib:   ${failure}\n`,
  });
  expect(filesIn(join(cwd, "new/dir"))).toEqual({ a: "1", c: "3" });
});

describe("a download that breaks off", () => {
  const BODY = "0123456789".repeat(1000);
  const HALF = BODY.length / 2;

  /** The first answer stops at half, and `atHalf` decides how. */
  async function serveHalf(atHalf, validator = { ETag: '"1"' }) {
    const site = await serve(({ headers }, response) => {
      const from = Number(/\d+/.exec(headers.range ?? "0")[0]);
      const range = from ? { "Content-Range": `bytes ${from}-${BODY.length - 1}/${BODY.length}` } : {};
      response.writeHead(from ? 206 : 200, { ...validator, ...range, "Content-Length": BODY.length - from });
      if (site.requests.length > 1) response.end(BODY.slice(from));
      else response.write(BODY.slice(0, HALF), () => atHalf(response));
    });
    return site;
  }
  const hangUp = (response) => response.socket.end();
  const halfSaved = (cwd) => vi.waitFor(() => expect(statSync(join(cwd, "x.urllib.part")).size).toBe(HALF), 20_000);

  test.runIf(onPosix).each([
    ["SIGINT", ["-C"]],
    ["SIGTERM", ["-C", "-"]],
    ["SIGHUP", ["-C-", "-o", "x"]],
    ["SIGINT", ["--continue-at", "-"]],
  ])("at %s is continued by %j", async (signal, args) => {
    const site = await serveHalf(() => {});
    const cwd = scratchFolder();
    const running = startCli(["download", `${site.url}/x`, `${site.url}/next`], { cwd });
    await halfSaved(cwd);
    running.signal(signal);
    expectFailure(await running.done, signal, "interrupted; run it again with -C");
    expect(await urllib(["download", ...args, `${site.url}/x`], { cwd })).toMatchObject({ status: 0, stderr: "" });
    expect(site.requests.at(-1).headers.range).toBe(`bytes=${HALF}-`);
    expect(filesIn(cwd)).toEqual({ x: BODY });
  });

  test("is continued from the name that an earlier release gave it", async () => {
    const [site, cwd] = [await serveHalf(hangUp), scratchFolder()];
    await urllib(["download", `${site.url}/caf%E9`], { cwd });
    for (const name of readdirSync(cwd)) renameSync(join(cwd, name), join(cwd, name.replace("%E9", "\ufffd")));
    await urllib(["download", "-C", `${site.url}/caf%E9`], { cwd });
    expect([site.requests.at(-1).headers.range, filesIn(cwd)]).toEqual([`bytes=${HALF}-`, { "caf%E9": BODY }]);
  });

  test("is continued by --retry", async () => {
    const site = await serveHalf(hangUp);
    const cwd = scratchFolder();
    expect(await urllib(["download", "--retry", "1", `${site.url}/x`], { cwd })).toMatchObject({
      status: 0,
      stderr: "",
    });
    expect([site.requests[1].headers.range, filesIn(cwd)]).toEqual([`bytes=${HALF}-`, { x: BODY }]);
  });

  test("leaves nothing, and promises nothing, if the server has no validator", async () => {
    const site = await serveHalf(hangUp, {});
    const cwd = scratchFolder();
    expectFailure(await urllib(["download", `${site.url}/x`], { cwd }), 1, /^(?!.*-C).*5000 of 10000 bytes/);
    expect(filesIn(cwd)).toEqual({});
  });

  test.runIf(onPosix)("on a full disk can be continued", async () => {
    const site = await serveHalf((response) => response.end(BODY.slice(HALF)));
    const cwd = scratchFolder();
    expectFailure(await shell(`ulimit -f 4; urllib download ${site.url}/x`, cwd), 1, /cannot save to "x".*with -C/);
    await urllib(["download", "-C", `${site.url}/x`], { cwd });
    expect(filesIn(cwd)).toEqual({ x: BODY });
  });

  test("-C passes over the files that were finished", async () => {
    const site = await serve((_request, response) => response.end("new"));
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "a"), "had");
    expect((await urllib(["download", "-C", `${site.url}/a`, `${site.url}/b`], { cwd })).status).toBe(0);
    expect(filesIn(cwd)).toEqual({ a: "had", b: "new" });
  });

  test("a terminal shows a bar while it stalls, and a clean line after it", async () => {
    let finish;
    const site = await serveHalf((response) => {
      finish = () => response.end(BODY.slice(HALF));
    });
    const { text, done } = startCli(["download", `${site.url}/x`], { cwd: scratchFolder(), terminal: true });
    await vi.waitFor(
      () => expect(text("stderr")).toMatch(/x \[#+-+\] +50% +5\.0 kB of 10\.0 kB .*B\/s +\S+ left/),
      20_000,
    );
    finish();
    const { stdout, stderr } = await done;
    expect([stdout, stderr.slice(-4)]).toEqual(["saved x (10.0 kB)\n", "\r\x1b[K"]);
  });
});

describe("a list whose URLs share a name", () => {
  const listOf = (site, ...paths) => paths.map((path) => `${site.url}${path}\n`).join("");
  const echo = ({ url }, response) => setTimeout(() => response.end(url), url === "/" ? 30 : 0);
  const unmarked = (folder) =>
    Object.entries(filesIn(folder)).map(([name, text]) => `${name.replace(/-[\da-f]{12}\b/, "-MARK")} ${text}`);

  test.each([[[]], [["-Z"]]])("loses no page with %j, and the first keeps the plain name", async (flags) => {
    const [site, cwd] = [await serve(echo), scratchFolder()];
    const input = listOf(site, "/", "/a.b/", "/?p=1", "/?p=2", "/a.b/#top", "/", "/1/x.tar.gz", "/2/x.tar.gz");
    const { status, stdout, stderr } = await urllib(["download", ...flags, "-"], { cwd, input });
    expect([status, stderr, stdout.trim().split("\n").sort()]).toEqual([0, "", readdirSync(cwd).sort()]);
    expect(unmarked(cwd).sort()).toEqual([
      "2-x-MARK.tar.gz /2/x.tar.gz",
      "a.b-index-MARK.html /a.b/",
      "index-MARK.html /?p=1",
      "index-MARK.html /?p=2",
      "index.html /",
      "x.tar.gz /1/x.tar.gz",
    ]);
  });

  test("can be run again, in another order and with more pages", async () => {
    const [site, cwd] = [await serve(echo), scratchFolder()];
    await urllib(["download", "-"], { cwd, input: listOf(site, "/a/", "/b/") });
    expect((await urllib(["download", "-C", "-"], { cwd, input: listOf(site, "/b/", "/a/", "/c/") })).status).toBe(0);
    expect((await urllib(["download", "-"], { cwd, input: listOf(site, "/a/", "/d/") })).stderr).toMatch(
      /line 1.*exists/,
    );
    expect(unmarked(cwd)).toEqual(
      [..."bcd"].map((name) => `${name}-index-MARK.html /${name}/`).concat("index.html /a/"),
    );
  });

  test("leaves the name of a URL that failed to the next", async () => {
    const [site, cwd] = [await serve(routes({ "/2/x": "2" })), scratchFolder()];
    await urllib(["download", "-"], { cwd, input: listOf(site, "/1/x", "/2/x") });
    expect(filesIn(cwd)).toEqual({ x: "2" });
  });
});

test("a part of a file on stdout is a failure, unless it was asked for", async () => {
  const part = (range) => [206, { "Content-Range": `bytes ${range}/10` }, "abcd"];
  const site = await serve(routes({ "/start": part("0-3"), "/middle": part("2-5") }));
  expectFailure(await urllib(["download", "-o", "-", `${site.url}/start`]), 1, "after 4 of 10 bytes");
  expect(await urllib(["download", "-o", "-", "-H", "Range: bytes=2-5", `${site.url}/middle`])).toMatchObject({
    status: 0,
    stdout: "abcd",
  });
});

test.each([
  ["get", "gzip, deflate, br, zstd, dcb", `gzip, deflate, br${process.versions.zstd ? ", zstd" : ""}`],
  ["get", "xz, *;q=0.5, GZIP;q=0.1", "GZIP;q=0.1"],
  ["get", "xz", "identity"],
  ["download", "gzip, deflate, br, zstd", "identity"],
])("%s --compressed narrows %j to what it undoes", async (command, typed, sent) => {
  const site = await serve();
  for (const flags of [["--compressed"], []]) {
    await urllib([command, ...flags, "-H", `Accept-Encoding: ${typed}`, "-o", "-", site.url]);
  }
  expect(site.requests.map(({ headers }) => headers["accept-encoding"])).toEqual([sent, typed]);
});
