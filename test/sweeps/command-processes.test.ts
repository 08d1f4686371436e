// What only a real process can show of the command: its pipes, its limits, and the manual's examples in a shell.
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { expectFailure, shell, spawnCli } from "../cli/support.js";
import { scratchFolder } from "../support/scratch.js";
import { serve } from "../support/servers.js";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const hasShell = process.platform !== "win32";

test("a command that needs no network loads none of it", async () => {
  const report = "data:text/javascript,process.on('exit', () => console.error(process.moduleLoadList.join()))";
  const site = await serve();
  const loadedBy = async (...args) => (await spawnCli(args, { nodeFlags: ["--import", report] }).done).stderr;
  // Only the code for the network asks for this module. The command's parser loads node:net itself.
  expect(await loadedBy("get", site.url)).toMatch(/NativeModule timers\/promises\b/);
  expect(await loadedBy("quote", "a")).not.toMatch(/NativeModule timers\/promises\b/);
});

describe("output that cannot be written", () => {
  test("a closed pipe ends an endless input quietly", async () => {
    const { child, done } = spawnCli(["quote"]);
    child.stdout.destroy();
    child.stdin.write("a b\n");
    expect(await done).toMatchObject({ status: 0, stderr: "" });
  });

  test.each([[["get"]], [["download", "-o", "-"]]])("a closed pipe ends %j quietly", async (args) => {
    const site = await serve((_request, response) => response.write("endless"));
    const { child, done } = spawnCli([...args, site.url]);
    child.stdout.destroy();
    expect(await done).toMatchObject({ status: 0, stderr: "" });
  });

  test.runIf(existsSync("/dev/full")).each(["quote a", "--help", "get URL", "get -o /dev/full URL"])(
    "a full disk fails `urllib %s`",
    async (line) => {
      const site = await serve();
      expectFailure(await shell(`urllib ${line.replace("URL", site.url)} > /dev/full`), 1, "no space left");
    },
  );

  test.runIf(hasShell)("a last write that fits only in part is a failure", async () => {
    const result = await shell(`ulimit -f 1; urllib quote ${"a".repeat(3000)} > out`, scratchFolder());
    expectFailure(result, 1, "cannot write the output: file too large");
  });
});

describe.runIf(hasShell)("the manual", () => {
  const blocks = [...read("../../docs/reference/command.md").matchAll(/^```console\n(.*?)^```/gms)].map(([, block]) =>
    block
      .split(/^\$ /m)
      .slice(1)
      .map((step) => step.split(/\n(.*)/s)),
  );

  test.each(blocks.map((steps) => [steps[0][0], steps]))("$ %s", async (_first, steps) => {
    const folder = scratchFolder();
    for (const [command, output] of steps) expect((await shell(`exec 2>&1\n${command}`, folder)).stdout).toBe(output);
  });
});

test("a slow reader holds the input back, and a small heap serves for any amount", async () => {
  const { child, text, done } = spawnCli(["quote"], { nodeFlags: ["--max-old-space-size=24"] });
  child.stdin.write("first\n");
  await vi.waitFor(() => expect(text("stdout")).toBe("first\n"), 20_000);
  child.stdout.pause();
  const block = Buffer.from(`${"a".repeat(1023)}\n`.repeat(1024));
  let taken = 0;
  const feeding = (async () => {
    for (; taken < 48; taken++) await new Promise((resolve) => child.stdin.write(block, resolve));
    child.stdin.end();
  })();
  await sleep(700);
  expect(taken).toBeLessThan(4);
  child.stdout.resume();
  await feeding;
  const { status, bytes } = await done;
  expect([status, bytes.length]).toEqual([0, 6 + 48 * block.length]);
});
