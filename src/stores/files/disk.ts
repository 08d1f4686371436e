// Steps on the file system that the parts of a FileStore share. A trip to the thread pool costs more than most calls do,
// so those that only look a name up, or touch an open file's times or first block, are made at once.
import { withDescriptor } from "../../descriptors/files.js";
import { Semaphore } from "../../waiting/semaphore.js";

export const fs = (): typeof import("node:fs") => process.getBuiltinModule("node:fs");

export type Chunks = readonly Uint8Array[];

type Flag = "O_RDONLY" | "O_WRONLY" | "O_RDWR" | "O_CREAT" | "O_EXCL" | "O_APPEND";

/** Enough to keep the thread pool busy, and few enough that a name look-up does not queue behind them. */
const openFiles = /* @__PURE__ */ new Semaphore({ name: "the disk", total: 32 });

let lastUse = 0;

/** Node's callbacks cost half of what its FileHandles do. */
function inPool<Result>(start: (done: (error: Error | null, result?: Result) => void) => void): Promise<Result> {
  return new Promise((resolve, reject) =>
    start((error, result) => (error ? reject(error) : resolve(result as Result))),
  );
}

/** Node's own recursive `mkdir` never returns where a parent exists and refuses with ENOENT, as /proc does. */
export function makeFolder(path: string): void {
  const parent = process.getBuiltinModule("node:path").dirname(path);
  if (parent !== path && !fs().existsSync(parent)) makeFolder(parent);
  try {
    fs().mkdirSync(path, 0o700);
  } catch (error) {
    if (!(fs().existsSync(path) && fs().statSync(path).isDirectory())) throw error;
  }
}

/** With these a link is not followed, and a named pipe not waited for. */
export function plainFlags(flags: readonly Flag[]): number {
  const { constants } = fs();
  return flags.reduce((sum, flag) => sum | constants[flag], constants.O_NOFOLLOW | constants.O_NONBLOCK);
}

/** Opens a file, which is private if this makes it, for the time of `step`. That must not open another. */
export async function withFile<Result>(
  path: string,
  flags: readonly Flag[],
  step: (file: number) => Promise<Result>,
): Promise<Result> {
  const permit = await openFiles.acquire("", null);
  return withDescriptor(async () => {
    const file = flags.includes("O_CREAT")
      ? await inPool<number>((done) => fs().open(path, plainFlags(flags), 0o600, done))
      : fs().openSync(path, plainFlags(flags));
    try {
      return await step(file);
    } finally {
      // Closing what was written may wait for a virus scanner.
      if (process.platform === "win32" && flags[0] !== "O_RDONLY") await inPool((done) => fs().close(file, done));
      else fs().closeSync(file);
    }
  }).finally(permit.release);
}

/** Fills the buffers from the start of the file, and gives how many bytes it had for them. */
export const readInto = (file: number, buffers: Uint8Array[]): Promise<number> =>
  inPool((done) => fs().readv(file, buffers, 0, done));

/** A disk that is filling up takes part of a write, and fails only the next. */
export async function writeAt(file: number, parts: Chunks, position: number): Promise<void> {
  const written = await inPool<number>((done) => fs().writev(file, parts, position, done));
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  if (written < length) await writeAt(file, [Buffer.concat(parts).subarray(written)], position + written);
}

/** Sets the file's time, by which the longest unused is found. The system's own clock for files is too coarse. */
export function markUsed(file: number): void {
  lastUse = Math.max(Date.now(), lastUse + 0.005);
  try {
    fs().futimesSync(file, lastUse / 1000, lastUse / 1000);
  } catch {
    // A folder that is read-only, or another user's, can still be read.
  }
}
