import { existsSync, readdirSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { spooled } from "../../src/sitemap/spool.js";
import { scratchFolder } from "../support/scratch.js";

test.each([
  ["a temporary file", ""],
  ["memory, where there is no temporary folder", "missing"],
])("a body that is far ahead of its reader waits whole in %s", async (_name, subfolder) => {
  const folder = join(scratchFolder(), subfolder);
  for (const name of ["TMPDIR", "TEMP"]) vi.stubEnv(name, folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  const chunks = Array.from({ length: 8 }, (_, index) => Buffer.alloc(500_000, index));
  let isTakenIn = false;
  const response = {
    async *[Symbol.asyncIterator]() {
      yield* chunks;
      isTakenIn = true;
    },
    close() {},
  };
  const read = [];
  for await (const chunk of spooled(response, Infinity)) {
    await vi.waitUntil(() => isTakenIn, { interval: 5, timeout: 5000 });
    read.push(chunk);
  }
  expect(Buffer.concat(read).equals(Buffer.concat(chunks))).toBe(true);
  // Only a chunk that never left memory comes back as itself.
  expect(read.includes(chunks.at(-1))).toBe(subfolder !== "");
});

/** 4 MB that arrive at once, and then fail. */
function breakingResponse() {
  return {
    async *[Symbol.asyncIterator]() {
      yield Buffer.alloc(2_000_000);
      yield Buffer.alloc(2_000_000);
      throw new Error("reset");
    },
    close() {},
  };
}

test("a failure comes after all that arrived before it", async () => {
  let size = 0;
  const reading = async () => {
    for await (const chunk of spooled(breakingResponse(), Infinity)) size += chunk.length;
  };
  await expect(reading()).rejects.toThrow("reset");
  expect(size).toBe(4_000_000);
});

test.runIf(process.platform === "linux")("a reader who leaves within the file closes it", async () => {
  const folder = scratchFolder();
  vi.stubEnv("TMPDIR", folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  const isOpen = () =>
    readdirSync("/proc/self/fd")
      .map((fd) => `/proc/self/fd/${fd}`)
      .some((path) => existsSync(path) && readlinkSync(path).startsWith(folder));
  for await (const chunk of spooled(breakingResponse(), Infinity)) {
    await vi.waitUntil(isOpen);
    if (chunk.length < 2_000_000) break;
  }
  expect(isOpen()).toBe(false);
});
