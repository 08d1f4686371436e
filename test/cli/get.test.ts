import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { routes, serve, serveRaw } from "../support/servers.js";
import { expectFailure, spawnCli, urllib } from "./support.js";

const FORM = "application/x-www-form-urlencoded";
const BINARY = Buffer.from([0xff, 0xfe, 0, 0x0d, 0x0a, 0x1b]);

/** The request that these flags make, in a folder of sample files. */
async function requestOf(args, input?) {
  const site = await serve();
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "form.txt"), "a=1\r\n&b=2\n");
  writeFileSync(join(cwd, "windows.json"), Buffer.from('\ufeff{"é": 1}\r\n', "utf16le"));
  writeFileSync(join(cwd, "image.png"), BINARY);
  writeFileSync(join(cwd, "headers.txt"), "\ufeffX-A: 1\r\n\r\nX-B: 2\r\n");
  expect(await urllib(["get", ...args, site.url], { cwd, input })).toMatchObject({
    status: 0,
    stdout: "ok",
    stderr: "",
  });
  return site.requests[0];
}

test("a coding that cannot be undone is passed on if it was asked for, and is otherwise an error", async () => {
  const site = await serve((_, response) => response.setHeader("Content-Encoding", "compress").end("packed"));
  const asking = ["-H", "Accept-Encoding: gzip, compress"];
  expect(await urllib(["get", ...asking, site.url])).toMatchObject({ status: 0, stdout: "packed" });
  for (const flags of [[], [...asking, "--compressed"]]) {
    const stderr = expect.stringContaining("cannot be decoded here; save it as it is with urllib download");
    expect(await urllib(["get", ...flags, site.url])).toMatchObject({ status: 1, stdout: "", stderr });
  }
});

describe("the request", () => {
  test.each([
    [[], "GET", undefined, ""],
    [["-sSL", "--compressed", "-X", "delete"], "DELETE", undefined, ""],
    [["-d", "a=1", "--data-raw", "@b", "-d", "c=é"], "POST", FORM, "a=1&@b&c=é"],
    [["-d", ""], "POST", FORM, ""],
    [["-XPUT", "-d", "@form.txt"], "PUT", FORM, "a=1&b=2"],
    [["-d", "@-", "-d", "z"], "POST", FORM, "fromstdin&z"],
    [["--data-binary", "@image.png", "-H", "content-type: image/png"], "POST", "image/png", BINARY],
    [["--data-binary", "@-", "-H", "Content-Type:"], "POST", undefined, "from\nstdin\n"],
    [
      ["--data-urlencode", "q=a&b c@", "--data-urlencode", "=x=", "--data-urlencode", "f@-"],
      "POST",
      FORM,
      "q=a%26b+c%40&x%3D&f=from%0Astdin%0A",
    ],
    [["--json", '{"n": 1.10,', "--json", '"m": 2}'], "POST", "application/json", '{"n": 1.10,"m": 2}'],
    [["--json", "@windows.json"], "POST", "application/json", '{"é": 1}\r\n'],
  ])("%j", async (args, method, type, body) => {
    const request = await requestOf(args, "from\nstdin\n");
    expect([request.method, request.headers["content-type"], request.body]).toEqual([method, type, Buffer.from(body)]);
  });

  test.each([
    [["--json", "1"], { accept: "application/json" }],
    [["-H", "X-A: 1", "-H", "x-a:2:3"], { "x-a": "1, 2:3" }],
    [
      ["-H", "Accept:", "-H", "User-Agent: ", "-H", "Accept-Encoding:"],
      { accept: undefined, "user-agent": undefined, "accept-encoding": undefined },
    ],
    [["-H", "X-Empty;", "-A", ""], { "x-empty": "", "user-agent": undefined }],
    [["-H", "X-Name: 雪à", "-A", "é"], { "x-name": "\xe9\x9b\xaa\xc3\xa0", "user-agent": "\xc3\xa9" }],
    [["-H", "@headers.txt"], { "x-a": "1", "x-b": "2" }],
  ])("%j", async (args, expected) => {
    const { headers } = await requestOf(args);
    expect(Object.fromEntries(Object.keys(expected).map((name) => [name, headers[name]]))).toEqual(expected);
  });

  test("-G puts the data in the query", async () => {
    const request = await requestOf(["-G", "-d", "a=1", "--data-urlencode", "b=# é"]);
    expect(request).toMatchObject({ method: "GET", url: "/?a=1&b=%23+%C3%A9" });
  });

  test("-F sends fields and files in order", async () => {
    const fields = [
      "a=x;y",
      "b=@image.png",
      'c=@form.txt;type=text/x;charset=utf-8;filename="n;1"',
      "d=<form.txt",
      "e=@-",
      "f={};type=application/json",
    ];
    const { body, headers } = await requestOf(
      [...fields.flatMap((field) => ["-F", field]), "--form-string", "g=@x;type=y"],
      "piped",
    );
    const parts = body
      .toString("latin1")
      .split(`--${headers["content-type"].split("boundary=")[1]}`)
      .slice(1, -1);
    expect(parts.map((part) => part.slice("\r\nContent-Disposition: form-data; ".length, -2))).toEqual([
      'name="a"\r\n\r\nx;y',
      `name="b"; filename="image.png"\r\nContent-Type: image/png\r\n\r\n${BINARY.toString("latin1")}`,
      'name="c"; filename="n;1"\r\nContent-Type: text/x; charset=utf-8\r\n\r\na=1\r\n&b=2\n',
      'name="d"\r\n\r\na=1\r\n&b=2\n',
      'name="e"; filename="-"\r\nContent-Type: application/octet-stream\r\n\r\npiped',
      'name="f"\r\nContent-Type: application/json\r\n\r\n{}',
      'name="g"\r\n\r\n@x;type=y',
    ]);
  });

  test("a body from stdin and a file survives a 307", async () => {
    const site = await serve(routes({ "/": [307, { Location: "/new" }], "/new": "ok" }));
    await urllib(["get", "-d", "@-", "--data-binary", `@${scratchFile("b", "b=2")}`, site.url], { input: "a=1" });
    expect(site.requests.map(({ body }) => String(body))).toEqual(["a=1&b=2", "a=1&b=2"]);
  });

  test.each([
    ["-d", "@absent"],
    ["--data-binary", "@absent"],
    ["-F", "f=@absent"],
    ["-H", "@absent"],
    ["-b", "absent"],
    ["--cacert", "absent"],
    ["-o", "absent/x"],
  ])("%s %s fails before anything is sent", async (...args) => {
    const site = await serve();
    expectFailure(await urllib(["get", ...args, site.url], { cwd: scratchFolder() }), 1, /absent.*no such file/);
    expect(site.connections).toBe(0);
  });
});

describe("the output", () => {
  test("is the decoded body, byte for byte", async () => {
    const site = await serve(routes({ "/": [200, { "Content-Encoding": "gzip" }, gzipSync(BINARY)] }));
    const cwd = scratchFolder();
    expect((await urllib(["get", "-o", "-", site.url], { cwd })).bytes).toEqual(BINARY);
    expect(await urllib(["get", "-o", "out", site.url], { cwd })).toMatchObject({ status: 0, stdout: "" });
    expect([readdirSync(cwd), readFileSync(join(cwd, "out"))]).toEqual([["out"], BINARY]);
  });

  test("-i has the head of each hop, and -I only those", async () => {
    const moved = "HTTP/1.1 302 Moved\r\nLocation: /b\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
    const found = "HTTP/1.1 200 Fine\r\nx-Name: é\r\nContent-Length: 2\r\nConnection: close\r\n\r\n";
    const site = await serveRaw((socket, head) =>
      socket.end(head.includes(" /b ") ? found + (head[0] === "G" ? "hi" : "") : moved),
    );
    expect((await urllib(["get", "-i", site.url])).stdout).toBe(`${moved}${found}hi`);
    expect((await urllib(["get", "-I", site.url])).stdout).toBe(moved + found);
    const file = scratchFile("out", "old");
    await urllib(["get", "-i", "-o", file, site.url]);
    expect(readFileSync(file, "utf8")).toBe(`${moved}${found}hi`);
  });

  test.each([
    [[], "gone"],
    [["-f"], ""],
  ])("an error status with %j", async (args, stdout) => {
    const site = await serve(routes({ "/": [404, {}, "gone"] }));
    const result = await urllib(["get", ...args, site.url]);
    expectFailure(result, 1, "HTTP Error 404: Not Found");
    expect(result.stdout).toBe(stdout);
  });

  test("a body that is cut short fails, and -o keeps the earlier file", async () => {
    const site = await serveRaw("HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\nhalf");
    const file = scratchFile("out", "old");
    expectFailure(await urllib(["get", site.url]), 1, /4 of 10 bytes/);
    expectFailure(await urllib(["get", "-o", file, site.url]), 1, /4 of 10 bytes/);
    expect([readdirSync(join(file, "..")), readFileSync(file, "utf8")]).toEqual([["out"], "old"]);
  });

  test.skipIf(process.platform === "win32")("a signal leaves no temporary file", async () => {
    const site = await serve((_request, response) => response.write("start"));
    const cwd = scratchFolder();
    const { child, done } = spawnCli(["get", "-o", "out", site.url], { cwd });
    await vi.waitFor(() => expect(readdirSync(cwd)).toHaveLength(1), 20_000);
    child.kill("SIGTERM");
    expect(await done).toMatchObject({ status: "SIGTERM", stderr: "" });
    expect(readdirSync(cwd)).toEqual([]);
  });

  test.each([
    ["text/plain", "a\x1b[2J\tb\r\nc\r\x07", "a\\x1b[2J\tb\nc\\x0d\\x07\n"],
    ["text/plain; charset=iso-8859-1", Buffer.from([0xe9, 0x80, 0x0a]), "é€\n"],
    ["text/plain", Buffer.from("\ufeff雪\n", "utf16le"), "雪\n"],
    ["text/plain", "", ""],
  ])("a terminal gets %s as harmless text", async (type, body, stdout) => {
    const site = await serve(routes({ "/": [200, { "Content-Type": type }, body] }));
    expect(await urllib(["get", site.url], { terminal: true })).toMatchObject({ status: 0, stdout });
  });

  test.each(["get", "download"])("%s gives a terminal no binary body", async (command) => {
    const site = await serve(routes({ "/": gzipSync("x") }));
    const result = await urllib([command, "-o", "-", site.url], { terminal: true });
    expectFailure(result, 1, "the body is binary");
    expect(result.stdout).toBe("");
  });
});
