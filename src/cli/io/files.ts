// The files and folders that flags name.
import { createReadStream, existsSync } from "node:fs";
import { access, constants, mkdir, stat } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import { withNullDevice } from "../../descriptors/paths.js";
import { excerpt } from "../../error/printable.js";
import { systemReason } from "../errors.js";
import type { Io } from "./io.js";

/** For a `catch`: throws `cannot read "a.txt": no such file or directory`. */
export function cannot(verb: string, path: string): (cause: unknown) => never {
  return (cause) => {
    throw new Error(`cannot ${verb} ${excerpt(path, 200)}: ${systemReason(cause)}`, { cause });
  };
}

/** The bytes of a file, or of stdin for `-`. It stops once it has more than `enough`. */
export async function readInput(io: Io, path: string, enough = Infinity): Promise<Buffer> {
  const stream = path === "-" || path === "/dev/stdin" ? io.openStdin() : createReadStream(withNullDevice(path));
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of stream) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > enough) break;
    }
    return Buffer.concat(chunks);
  } catch (cause) {
    io.interruption.throwIfAborted();
    return cannot("read", path)(cause);
  }
}

/** The size of a file that can be streamed from the disk, and again after a redirect; otherwise 0. */
export async function streamableSize(path: string): Promise<number> {
  if (path === "-") return 0;
  try {
    await access(path, constants.R_OK);
    const stats = await stat(path);
    return stats.isFile() ? stats.size : 0;
  } catch {
    // Reading it will say what is wrong.
    return 0;
  }
}

export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch(cannot("make the folder", path));
}

/** Where --output-dir puts a name. */
export function inFolder(folder: string | undefined, name: string): string {
  return folder && !isAbsolute(name) ? join(folder, name) : name;
}

export interface PlaceFlags {
  outputDir?: string;
  createDirs?: boolean;
}

/** The path for the name of -o or -O, with its folders made if that is asked for. */
export async function placeFile(name: string, { outputDir, createDirs }: PlaceFlags): Promise<string> {
  const path = inFolder(outputDir, name);
  if (createDirs && !existsSync(path)) await makeFolder(dirname(path));
  return path;
}
