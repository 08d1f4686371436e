// Reads a value's file. Whatever is not a whole, undamaged and unexpired value counts as none.
import type { FileHandle } from "node:fs/promises";
import type { Descriptor } from "../../descriptors/descriptor.js";
import { openFile } from "../../descriptors/files.js";
import { codeOf } from "../../error/url-error.js";
import { plainView } from "../../message/body/bytes.js";
import { CHUNK_BYTES, FileSource } from "../../message/body/file-source.js";
import type { BodySource } from "../../message/body/source.js";
import { crc32 } from "../digests.js";
import { fs, markUsed, plainFlags, readInto, withFile } from "./disk.js";
import { HEADER_BYTES, type Header, readHeader } from "./format.js";

const START_BYTES = 4000;
/** Nothing is there, or something that is not a file. */
const NO_FILE = new Set<unknown>(["ENOENT", "ENOTDIR", "EISDIR", "ELOOP", "ENXIO"]);

/** The bytes wanted of a value that has this length and checksum. */
export interface Excerpt extends Pick<Header, "length" | "checksum"> {
  readonly start: number;
  readonly end: number;
}

function ifNoFile(error: unknown): undefined {
  if (!NO_FILE.has(codeOf(error))) throw error;
}

export async function readValue(
  folder: string,
  name: string,
  wantsRest?: (start: Uint8Array) => boolean,
): Promise<Uint8Array | undefined> {
  const path = `${folder}/${name}`;
  // An error takes several times as long to make.
  if (!fs().existsSync(path)) return undefined;
  return withFile(path, ["O_RDONLY"], async (file) => {
    const stats = fs().fstatSync(file);
    if (!stats.isFile() || stats.size < HEADER_BYTES) return undefined;
    if (wantsRest && stats.size > 2 * START_BYTES) {
      const start = Buffer.allocUnsafe(START_BYTES);
      // One block costs the disk no more than opening the file did.
      const value = start.subarray(HEADER_BYTES, fs().readSync(file, start, 0, START_BYTES, 0));
      if (readHeader(name, start, stats.size) && !wantsRest(value)) {
        markUsed(file);
        return value;
      }
    }
    const [start, value] = [Buffer.allocUnsafe(HEADER_BYTES), Buffer.allocUnsafeSlow(stats.size - HEADER_BYTES)];
    // A reader may see half of a change that is made in place. That is over by the second look.
    for (let looks = 0; looks < 2; looks++) {
      const header = readHeader(name, start, await readInto(file, [start, value]));
      if (header?.length !== value.length || header.checksum !== crc32(value)) continue;
      markUsed(file);
      return plainView(value);
    }
  }).catch(ifNoFile);
}

async function readAt(file: FileHandle, into: Buffer, position: number): Promise<Buffer> {
  return into.subarray(0, (await file.read(into, 0, into.length, position)).bytesRead);
}

async function holds(file: FileHandle, name: string, { length, checksum }: Excerpt): Promise<boolean> {
  const header = readHeader(name, await readAt(file, Buffer.alloc(HEADER_BYTES), 0), fs().fstatSync(file.fd).size);
  if (header?.length !== length || header.checksum !== checksum) return false;
  const room = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  let sum = 0;
  for (let done = 0; done < length; done += room.length) {
    sum = crc32(await readAt(file, room, HEADER_BYTES + done), sum);
  }
  return sum === checksum;
}

/** Part of a value, as a stream. The whole value is checked first, as damage found halfway could not be taken back. */
export async function streamValue(folder: string, name: string, excerpt: Excerpt): Promise<BodySource | undefined> {
  let descriptor!: Descriptor;
  const open = (given: Descriptor): Promise<FileHandle> => {
    descriptor = given;
    return fs().promises.open(`${folder}/${name}`, plainFlags(["O_RDONLY"]));
  };
  const file = await openFile(open, null, "body file").catch(ifNoFile);
  if (!file) return undefined;
  if (await holds(file, name, excerpt).catch(() => false)) {
    markUsed(file.fd);
    // The open file is not disturbed when another process replaces or removes the value.
    const { start, end } = excerpt;
    const cutShort = (): Error => new Error("the cache's file was cut short while it was being read");
    return new FileSource(file, descriptor, { start: HEADER_BYTES + start, length: end - start, cutShort });
  }
  await file.close();
  return undefined;
}
