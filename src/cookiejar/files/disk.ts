// Reading and replacing a file. A reader, or a crash, sees the old file or the new one, never a part of either.

import type { Stats } from "node:fs";
import { ifMissing, withDescriptor } from "../../descriptors/files.js";
import { IN_USE, isInUse, replaceFile } from "../../descriptors/replace-file.js";
import { codedError } from "../../error/failure.js";
import { printable } from "../../error/printable.js";
import { Semaphore } from "../../waiting/semaphore.js";

const fs = () => process.getBuiltinModule("node:fs");
const paths = () => process.getBuiltinModule("node:path");

const MAX_FILE_MIB = 64;
const MAX_LINKS = 40;
const STANDARD_STREAMS: ReadonlyMap<string, number> = new Map([
  ["/dev/stdout", 1],
  ["/dev/stderr", 2],
]);

/** This process works on a path in the order in which it was asked to, so that the last save is the one that stays. */
const locks = new Semaphore({ name: "the cookie file", perKey: 1 });

async function withLock<Result>(path: string, step: () => Promise<Result>): Promise<Result> {
  const permit = await locks.acquire(path, null);
  return withDescriptor(step).finally(() => permit.release());
}

/** The system's words for a failure, without the call and the temporary name that Node puts after them. */
export function reasonOf(error: unknown): string {
  return printable((error as Error).message.replace(/, \w+(?: '.*)?$/s, ""));
}

/** All of a file or a pipe, unless it is too large to be cookies. */
export async function readWhole(path: string, signal?: AbortSignal): Promise<Uint8Array> {
  const limit = MAX_FILE_MIB * 2 ** 20;
  const options = { end: limit, highWaterMark: 2 ** 20, signal };
  const bytes = Buffer.concat(await withLock(path, () => fs().createReadStream(path, options).toArray()));
  if (bytes.length > limit) throw new RangeError(`it is larger than ${MAX_FILE_MIB} MiB`);
  return bytes;
}

/** Where symbolic links lead, whether or not a file is there yet: a path, or a descriptor of this process. */
async function destinationOf(start: string): Promise<string | number> {
  let path = start;
  for (let links = 0; links < MAX_LINKS; links++) {
    // Replacing the file that the shell opened for `> out.txt` would cut it off from all later output.
    const descriptor = STANDARD_STREAMS.get(path) ?? /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path)?.[1];
    if (descriptor !== undefined) return Number(descriptor);
    const link = await fs()
      .promises.readlink(path)
      .catch(() => null);
    if (link === null) break;
    path = paths().resolve(await fs().promises.realpath(paths().dirname(path)), link);
  }
  return path;
}

function writeOpenFile(descriptor: number, bytes: Uint8Array): Promise<void> {
  return new Promise((done, fail) => {
    const settle = (error?: Error | null): void => (error ? fail(error) : done());
    // The standard streams may have output queued, and may not block.
    if (descriptor === 1 || descriptor === 2) process[descriptor === 1 ? "stdout" : "stderr"].write(bytes, settle);
    else fs().writeFile(descriptor, bytes, settle);
  });
}

async function writeAtomically(
  path: string,
  bytes: Uint8Array,
  old: Stats | null,
  signal?: AbortSignal,
): Promise<void> {
  const temporary = paths().join(paths().dirname(path), `.cookies-${crypto.randomUUID()}.tmp`);
  const file = await fs().promises.open(temporary, "wx", 0o600);
  try {
    try {
      // One run under sudo must not lock the owner out of a file that only its owner can read.
      if (old && process.geteuid?.() === 0) await file.chown(old.uid, old.gid).catch(() => {});
      await file.writeFile(bytes, { signal });
      await file.sync();
    } finally {
      await file.close();
    }
    signal?.throwIfAborted();
    await replaceFile(temporary, path, signal);
  } catch (error) {
    // They may hold a login that the process is about to take with it.
    if (isInUse(error)) throw codedError(error.code, `${IN_USE}; the new cookies are in "${temporary}"`);
    await fs().promises.rm(temporary, { force: true });
    throw error;
  }
}

async function write(path: string, bytes: Uint8Array, signal?: AbortSignal): Promise<void> {
  const destination = await destinationOf(path);
  signal?.throwIfAborted();
  if (typeof destination === "number") return writeOpenFile(destination, bytes);
  const old = await fs().promises.stat(destination).catch(ifMissing(null));
  return old && !old.isFile()
    ? fs().promises.writeFile(destination, bytes, { signal })
    : writeAtomically(destination, bytes, old, signal);
}

/** Replaces a file atomically, with mode 0600. A pipe or a device is written to, and a symbolic link is followed. */
export function writeWhole(path: string, bytes: Uint8Array, signal?: AbortSignal): Promise<void> {
  return withLock(path, () => write(path, bytes, signal));
}
