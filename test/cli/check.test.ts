import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { scratchFile, scratchFolder } from "../support/scratch.js";
import { closedPort, routes, serve, serveRaw } from "../support/servers.js";
import { expectFailure, spawnCli, startCli, urllib } from "./support.js";

const HEADER = "url,ok,status,finalUrl,error,ms\n";
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });
const read = (path) => readFileSync(path, "utf8");
const linesOf = (text) => text.split("\n").slice(0, -1);
const rowsOf = (text) => linesOf(text).map((line) => JSON.parse(line));
const asked = (site) => site.requests.map(({ method, url }) => `${method} ${url}`);
const check = (flags, urls) => urllib(["check", "--parallel", "1", ...flags, "-"], { input: urls.join("\n") });

test.each(["check", "download"])("%s says how to give it a list, when it is given the list's name", async (command) => {
  const list = join(scratchFolder(), "urls.txt");
  writeFileSync(list, "");
  const stderr = expect.stringMatching(/urls\.txt" is a file, not a URL; .* - < FILE\n$/);
  expect(await urllib([command, list])).toMatchObject({ status: 1, stdout: "", stderr });
});

describe("a link", () => {
  test("is printed only if it is bad, and has a row either way", async () => {
    const site = await serve(routes({ "/a": "ok", "/moved": [301, { Location: "/gone" }] }));
    const [good, moved, refused] = [`${site.url}/a`, `${site.url}/moved`, `http://127.0.0.1:${await closedPort()}/`];
    const report = join(scratchFolder(), "links.jsonl");
    const result = await check(["--report", report], [good, moved, "mailto:ada@example.org", refused]);
    expect(result).toMatchObject({ status: 1, stderr: "urllib: 1 ok, 2 bad, 1 skipped\n" });
    expect(linesOf(result.stdout)).toEqual([
      `404    ${moved}  (at ${site.url}/gone)`,
      expect.stringMatching(`^error  ${refused}  .*(refused|ECONNREFUSED)`),
    ]);
    const ms = expect.any(Number);
    expect(rowsOf(read(report))).toEqual([
      { url: good, ok: true, status: 200, finalUrl: good, error: null, ms },
      { url: moved, ok: false, status: 404, finalUrl: `${site.url}/gone`, error: null, ms },
      { url: refused, ok: false, status: null, finalUrl: null, error: expect.any(String), ms },
    ]);
  });

  test("that is good costs one HEAD", async () => {
    const site = await serve();
    expect(await urllib(["check", site.url, "tel:+1"])).toMatchObject({ status: 0, stdout: "" });
    expect(asked(site)).toEqual(["HEAD /"]);
  });

  test.each([
    ["405", (socket) => socket.end("HTTP/1.1 405 No\r\nConnection: close\r\n\r\n")],
    ["500", (socket) => socket.end("HTTP/1.1 500 No\r\nConnection: close\r\n\r\n")],
    ["a redirect to itself", (socket) => socket.end("HTTP/1.1 302 -\r\nConnection: close\r\nLocation: /\r\n\r\n")],
    ["garbage", (socket) => socket.end("what?\r\n\r\n")],
    ["a reset", (socket) => socket.resetAndDestroy()],
  ])("is asked for with GET after %s, and its endless body is not read", async (_name, refuse) => {
    const endless = "HTTP/1.1 200 OK\r\nContent-Encoding: unheard-of\r\n\r\nand so on";
    const site = await serveRaw((socket, head) =>
      `${head}`.startsWith("HEAD") ? refuse(socket) : socket.write(endless),
    );
    expect(await urllib(["check", site.url])).toMatchObject({ status: 0, stderr: "urllib: 1 ok, 0 bad\n" });
  });

  test("is good where HEAD gets no answer, and the site is sent no more of them", async () => {
    const site = await serve(({ method }, response) => method === "GET" && response.end());
    expect(await check(["-m", "1"], [`${site.url}/a`, `${site.url}/b`])).toMatchObject({ status: 0 });
    expect(asked(site)).toEqual(["HEAD /a", "GET /a", "GET /b"]);
  });

  test("that robots.txt disallows is skipped", async () => {
    const site = await serve(routes({ "/robots.txt": "User-agent: *\nDisallow: /" }));
    expect(await check(["--robots"], [site.url])).toMatchObject({
      status: 0,
      stderr: "urllib: 0 ok, 0 bad, 1 skipped\n",
    });
  });

  test("is bad, and not skipped, where robots.txt cannot be had", async () => {
    const down = await serve(routes({ "/robots.txt": [503] }));
    const { status, stderr } = await check(["--robots"], [down.url, `http://127.0.0.1:${await closedPort()}/`]);
    expect({ status, stderr }).toEqual({ status: 1, stderr: "urllib: 0 ok, 2 bad\n" });
  });

  test("keeps its password out of the report and the output", async () => {
    const site = await serve(routes({}));
    const report = join(scratchFolder(), "links.csv");
    const { stdout } = await check(["--report", report], [site.url.replace("//", "//ada:secret@")]);
    expect(stdout).toMatch(/^404/);
    expect(stdout + read(report)).not.toContain("secret");
  });
});

test("a line that is no URL is named by its number, and the rest go on", async () => {
  const site = await serve();
  const { status, stderr } = await check(
    [],
    ["# links", `${site.url}/a`, "not a url", "localhost:80/a", `${site.url}/b`],
  );
  expect(linesOf(stderr)).toEqual([
    expect.stringMatching(/^urllib: line 3: .*"not a url"/),
    expect.stringMatching(/^urllib: line 4: .*start it with http/),
    "urllib: 2 ok, 2 bad",
  ]);
  expect(status).toBe(1);
});

test("the row of a line that cannot be read has its number", async () => {
  const { stdout } = await check(["--report", "-"], ["title,url", "Total,"]);
  expect(rowsOf(stdout)).toMatchObject([{ url: "", ok: false, error: expect.stringMatching(/^line 2: .*has no URL/) }]);
});

test("text from a server or a list is neither a formula nor a terminal's command", async () => {
  const location = "x-app:;=1+1,\x9b2J";
  const site = await serveRaw(Buffer.from(`HTTP/1.1 302 \x1b[2J\r\nLocation: ${location}\r\n\r\n`, "latin1"));
  const report = join(scratchFolder(), "links.csv");
  const { stdout, stderr } = await check(["--report", report], [site.url, "=1+1", "@SUM(A1)\x1b[2J"]);
  const text = read(report);
  expect(linesOf(text)).toHaveLength(4);
  expect(text).not.toMatch(/(?:^|;|^[^"]*,)"?[=+@-]/m);
  expect(text + stdout + stderr).not.toMatch(/[^\n\P{Cc}]/u);
});

test("a terminal shows the count, and is left with the summary alone", async () => {
  const site = await serve(({ url }, response) => url === "/a" && response.end());
  const command = startCli(["check", `${site.url}/a`, `${site.url}/b`], { terminal: true });
  await eventually(() => expect(command.text("stderr")).toMatch(/\[#+-+\] 1 of 2/));
  command.signal("SIGINT");
  const { stderr } = await command.done;
  expect(stderr.split("\r\x1b[K").at(-1)).toBe("urllib: interrupted after 1 ok, 0 bad\n");
});

describe("a report", () => {
  test("on stdout stands in for the bad links", async () => {
    const site = await serve(routes({}));
    expect(rowsOf((await check(["--report", "-"], [site.url])).stdout)).toMatchObject([{ status: 404 }]);
  });

  test("is replaced without -C, but not by a run that checks nothing before it is stopped", async () => {
    const [site, report] = [await serve(() => {}), scratchFile("links.csv", "earlier")];
    const command = startCli(["check", "--report", report, site.url]);
    await eventually(() => expect(site.requests).toHaveLength(1));
    command.signal("SIGINT");
    await command.done;
    expect(read(report)).toBe("earlier");
    await check(["--report", report], []);
    expect(read(report)).toBe(HEADER);
  });

  test.each([
    [["-C"], 2, "-C needs --report"],
    [["-C", "--report", "-"], 2, "a report that is a file"],
    [["--report", "."], 2, "is a folder"],
    [["--report", "no/links.csv"], 1, "links.csv"],
  ])("is refused with %j", async (flags, status, message) => {
    const site = await serve();
    expectFailure(await urllib(["check", ...flags, site.url], { cwd: scratchFolder() }), status, message);
  });
});

describe("-C", () => {
  test.each([
    ["SIGINT", "links.csv"],
    ["SIGKILL", "links.csv"],
    ["SIGKILL", "links.jsonl"],
  ])("after %s checks only what %s lacks or calls bad", async (signal, name) => {
    let isMended = false;
    const site = await serve(({ url }, response) => {
      if (isMended || url === "/good") response.end();
      else if (url === "/bad") response.writeHead(404).end();
    });
    const cwd = scratchFolder();
    const args = ["check", "-C", "--report", name, ...["good", "bad", "slow"].map((path) => `${site.url}/${path}`)];
    const { child, done } = spawnCli(args, { cwd });
    await eventually(() => expect(read(join(cwd, name)).match(/^.*127.*\n/gm)).toHaveLength(2));
    child.kill(signal);
    expect((await done).status).toBe(signal);
    expect(read(join(cwd, name))).not.toContain("slow");

    isMended = true;
    site.requests.length = 0;
    expect(await urllib(args, { cwd })).toMatchObject({
      status: 0,
      stderr: "urllib: 3 ok (1 from the report), 0 bad\n",
    });
    expect(asked(site).sort()).toEqual(["HEAD /bad", "HEAD /slow"]);
    expect(read(join(cwd, name)).match(/^.*127.*\n/gm)).toHaveLength(3);
    expect(readdirSync(cwd)).toEqual([name]);
  });

  test.each(["links.csv", "links.jsonl"])("reads %s cut off at any byte", { timeout: 120_000 }, async (name) => {
    const [site, report] = [await serve(), join(scratchFolder(), name)];
    const urls = [`${site.url}/?é,1`];
    await check(["--report", report], urls);
    const whole = readFileSync(report);
    const withoutTime = (text) => text.replace(/\d+(}?\n)$/, "$1");
    for (let length = 0; length <= whole.length; length++) {
      writeFileSync(report, whole.subarray(0, length));
      expect(await check(["-C", "--report", report], urls)).toMatchObject({ status: 0 });
      expect(withoutTime(read(report))).toBe(withoutTime(`${whole}`));
    }
  });

  test.each([
    ["links.csv", "url,title\nhttp://a.test/,A\n"],
    ["links.csv", '{"url":"http://a.test/","ok":true,"status":200,"finalUrl":null,"error":null,"ms":1}\n'],
    ["links.jsonl", HEADER],
    ["links.jsonl", '{"url":"http://a.test/","title":"A"}\n'],
    ["links.json", '{\n  "name": "mine"\n}\n'],
    ["links.json", '{"url":"a\n{"url":"b\n'],
    ["links.txt", "http://a.test/\n"],
  ])("refuses %s with %j, and leaves it", async (name, content) => {
    const report = scratchFile(name, content);
    expectFailure(await check(["-C", "--report", report], []), 1, "cannot continue the report");
    expect(read(report)).toBe(content);
    expect(readdirSync(join(report, ".."))).toEqual([name]);
  });

  test.each([
    [
      "with semicolons, in German",
      "\ufeffurl;ok;status;finalUrl;error;ms\r\n",
      "@/a;WAHR;200;@/a;;5\r\n",
      "@/b;FALSCH;404;@/b;;5\r\n",
      "@/b;true;200;@/b;;",
    ],
    [
      "with every cell quoted",
      '"url","ok","status","finalUrl","error","ms"\n',
      '"@/a","TRUE","200","@/a","","5"\n',
      ",,,,,\n",
      "@/b,true,200,@/b,,",
    ],
    [
      "with notes, and its columns moved",
      "Note,Status,OK,URL,finalUrl,error,ms\n",
      '"one\ntwo",200,TRUE,@/a,@/a,,5\n',
      "",
      ",200,true,@/b,@/b,,",
    ],
  ])("goes on with a CSV that was saved again %s", async (_name, header, good, other, added) => {
    const site = await serve();
    const filled = (text) => text.replaceAll("@", site.url);
    const report = scratchFile("links.csv", filled(header + other + good));
    await check(["-C", "--report", report], [`${site.url}/a`, `${site.url}/b`]);
    expect(asked(site)).toEqual(["HEAD /b"]);
    expect(read(report).replace(/\d+\n$/, "")).toBe(filled(header + good + added).replace(/[\r\ufeff]/g, ""));
  });

  // These files stand for what users have kept. They must never be written anew.
  test.each(["report-1.csv", "report-1.jsonl"])("reads the stored %s", async (name) => {
    const [stored, report] = [new URL(name, import.meta.url), join(scratchFolder(), name)];
    copyFileSync(stored, report);
    const urls = ["/a", "/moved", '/café?q=a,b;=c"d'].map((path) => `http://127.0.0.1:47811${path}`);
    const flags = ["--offline", "--cache", scratchFolder(), "-C", "--report", report];
    expect((await urllib(["check", ...flags, ...urls])).stderr).toBe("urllib: 3 ok (3 from the report), 0 bad\n");
    expect(linesOf(read(report))).toEqual(linesOf(read(stored)).filter((line) => !line.includes("false")));
  });
});
