import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { rate } from "../../src/cli/flags/values.js";
import { scratchFolder } from "../support/scratch.js";
import { routes, serve } from "../support/servers.js";
import { expectFailure, startCli, urllib } from "./support.js";

const urlsOf = (site, names) => [...names].map((name) => `${site.url}/${name}`);
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

/** Sends half of each body, and the rest when the test calls `finish[path]`. */
async function serveSlowly() {
  const finish = {};
  const site = await serve(({ url }, response) => {
    response.writeHead(200, { "Content-Length": 4, ETag: '"1"' }).write("ab");
    finish[url] = () => response.end("cd");
  });
  return Object.assign(site, { finish });
}

/** The lines that a terminal would show after this text. */
function screenOf(text) {
  const lines = [""];
  for (const [step] of text.matchAll(/\r\x1b\[K|\x1b\[A|\n|[^\r\n\x1b]+/g)) {
    if (step === "\n") lines.push("");
    else if (step === "\x1b[A") lines.pop();
    else lines.push(step[0] === "\r" ? lines.pop().slice(0, 0) : lines.pop() + step);
  }
  return lines;
}

describe("--parallel", () => {
  test.each([[["--parallel", "2"]], [["--parallel=2"]], [["-Z", "--parallel-max", "2"]]])(
    "%j starts the next URL when one is done",
    async (args) => {
      const [site, cwd] = [await serveSlowly(), scratchFolder()];
      const { stdin, text, done } = startCli(["download", ...args, "-"], { cwd });
      stdin.end(urlsOf(site, "abc").join("\n"));
      await eventually(() => expect(readdirSync(cwd)).toHaveLength(4));
      expect(site.requests).toHaveLength(2);
      site.finish["/b"]();
      await eventually(() => site.finish["/c"]());
      await eventually(() => expect(text("stdout")).toBe("b\nc\n"));
      site.finish["/a"]();
      expect(await done).toMatchObject({ status: 0, stdout: "b\nc\na\n", stderr: "" });
    },
  );

  test("shows a bar for each file that fits and the count, under the errors, and leaves a summary", async () => {
    const site = await serveSlowly();
    const args = ["download", "--parallel", ...urlsOf(site, ["a", "long", "c"]), "nowhere:"];
    const { text, done } = startCli(args, { cwd: scratchFolder(), terminal: { rows: 5 } });
    const [error, bar] = [expect.stringMatching(/^urllib: /), expect.stringMatching(/^[a-z ]{4} \[#+-+\] +50%/)];
    const [half, count] = [expect.stringMatching(/ 50%/), (done) => expect.stringContaining(`${done} of 4  1 failed`)];
    await eventually(() => expect(screenOf(text("stderr"))).toEqual([error, half, half, "1 more", count(1)]));
    site.finish["/c"]();
    await eventually(() => expect(screenOf(text("stderr"))).toEqual([error, bar, bar, count(2)]));
    for (const path of ["/a", "/long"]) site.finish[path]();
    expect(screenOf((await done).stderr)).toEqual([error, "urllib: 3 saved, 1 failed:", error, ""]);
  });

  test("does not count the wait for --rate towards -m", async () => {
    const [site, cwd] = [await serve(), scratchFolder()];
    const args = ["download", "--parallel", "--rate", "4", "-m", "1.2", ...urlsOf(site, "abcdefgh")];
    expect(await urllib(args, { cwd })).toMatchObject({ status: 0, stderr: "" });
    expect(readdirSync(cwd)).toHaveLength(8);
  });

  test("never gives two URLs one file", async () => {
    const [site, cwd] = [await serve(({ url }, response) => response.end(url)), scratchFolder()];
    const { status, stdout, stderr } = await urllib(
      ["download", "-Z", "--overwrite", ...urlsOf(site, ["1/x", "2/x", "3/x"])],
      { cwd },
    );
    expect([status, stdout, readdirSync(cwd)]).toEqual([1, "x\n", ["x"]]);
    expect(stderr).toMatch(/1 saved, 2 failed:\n(?:.*another URL.*\n){2}$/);
  });

  test("keeps every part at a signal, with the list still open", async () => {
    const [site, cwd] = [await serveSlowly(), scratchFolder()];
    const { stdin, signal, done } = startCli(["download", "--parallel", "-"], { cwd });
    stdin.write(`${urlsOf(site, "ab").join("\n")}\n`);
    const sizes = () => ["a", "b"].map((name) => statSync(join(cwd, `${name}.urllib.part`)).size);
    await eventually(() => expect(sizes()).toEqual([2, 2]));
    signal("SIGINT");
    expectFailure(await done, "SIGINT", "interrupted; run it again with -C");
    expect(sizes()).toEqual([2, 2]);
  });
});

test("--no-progress-meter drops the bar, and keeps the names", async () => {
  const site = await serve();
  const result = await urllib(["download", "--no-progress-meter", `${site.url}/a`], {
    cwd: scratchFolder(),
    terminal: true,
  });
  expect(result).toMatchObject({ stdout: "saved a (2 B)\n", stderr: "" });
});

test.each([
  ["2", 2],
  [".5", 0.5],
  ["2/s", 2],
  ["30/m", 0.5],
  ["3600/h", 1],
  ["864/d", 0.01],
  ["5/10s", 0.5],
])("--rate %s is %d a second", (text, perSecond) => {
  expect(rate(text)).toBe(perSecond);
});

test("--rate spaces the starts", async () => {
  const site = await serve();
  const startedAt = performance.now();
  await urllib(["download", "--parallel", "--rate", "10", ...urlsOf(site, "abcd")], { cwd: scratchFolder() });
  expect(site.requests[3].at - startedAt).toBeGreaterThan(295);
});

describe("--checksum", () => {
  const sumOf = (text) => `sha256:${createHash("sha256").update(text).digest("hex")}`;

  test.each([[[]], [["-o", "x"]], [["-o", "-"]]])("with %j fails for other bytes, and keeps none", async (args) => {
    const [site, cwd] = [await serve(), scratchFolder()];
    const fetch = (text) => urllib(["download", ...args, "--checksum", sumOf(text), `${site.url}/x`], { cwd });
    expectFailure(await fetch("no"), 1, new RegExp(`^(?!.*-C)(?=.*${sumOf("no").slice(7)}).*${sumOf("ok").slice(7)}`));
    expect(readdirSync(cwd)).toEqual([]);
    expect(await fetch("ok")).toMatchObject({ status: 0, stderr: "" });
  });

  test("with -C also holds for a file that is already there", async () => {
    const [site, cwd] = [await serve(), scratchFolder()];
    writeFileSync(join(cwd, "x"), "no");
    expectFailure(
      await urllib(["download", "-C", "--checksum", sumOf("ok"), `${site.url}/x`], { cwd }),
      1,
      sumOf("no").slice(7),
    );
    expect(readFileSync(join(cwd, "x"), "utf8")).toBe("no");
  });
});

test.each(["get", "download", "robots"])("%s --public-only does not connect to this machine", async (command) => {
  const site = await serve();
  const result = await urllib([command, "--public-only", `http://localhost:${site.port}/a`], { cwd: scratchFolder() });
  expectFailure(result, 1, /^(?!.*publicOnly).*--public-only/);
  expect(site.connections).toBe(0);
});

test("--cache answers a later run, and --offline sends nothing", async () => {
  const site = await serve(
    routes({ "/fresh": [200, { "Cache-Control": "max-age=60" }, "1"], "/stale": [200, { ETag: '"1"' }, "2"] }),
  );
  const cwd = scratchFolder();
  const get = (...args) => urllib(["--cache", "cache", ...args], { cwd });
  expect((await get(...urlsOf(site, ["fresh", "stale"]))).stdout).toBe("12");
  expect((await get(`${site.url}/fresh`)).stdout).toBe("1");
  expect((await get("--offline", `${site.url}/stale`)).stdout).toBe("2");
  expectFailure(await get("--offline", `${site.url}/new`), 1, /^(?!.*only-if-cached).*--offline/);
  expectFailure(await get("--offline", "--resolve", "*:80:127.0.0.1", `${site.url}/fresh`), 1, "not in the cache");
  expect(site.requests).toHaveLength(2);
});
