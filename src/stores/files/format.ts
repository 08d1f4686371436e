// The files of a FileStore. The manual describes them, and every later release must read them.
//
//   name    SHA-256 of the key in hex, then ".urllib"
//   0..7    "urllibS", then the version, 1
//   8..15   when the value expires, in milliseconds since 1970 (a big-endian double; Infinity for never)
//   16..23  the value's length (likewise)
//   24..27  CRC-32 of the value
//   28..31  CRC-32 of the name and bytes 0..27
//   32..    the value
import { crc32, sha256 } from "../digests.js";

export const HEADER_BYTES = 32;
export const VALUE_NAME = /^[0-9a-f]{64}\.urllib$/;
/** A value that is being written, by the process of that id. */
export const DRAFT_NAME = /^(\d+)-[0-9a-f]{32}\.urllib-draft$/;
export const TALLY_NAME = "size.urllib-tally";

const SIGNATURE = "urllibS";
const VERSION = 1;
const SUMMED_BYTES = 28;

export interface Header {
  readonly expiresAt: number;
  readonly length: number;
  readonly checksum: number;
}

export const valueName = (key: string): string => `${sha256(key)}.urllib`;

export const draftName = (): string => `${process.pid}-${crypto.randomUUID().replaceAll("-", "")}.urllib-draft`;

const sumOf = (name: string, header: Buffer): number => crc32(header.subarray(0, SUMMED_BYTES), crc32(name));

export function writeHeader(name: string, { expiresAt, length, checksum }: Header): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(SIGNATURE, "latin1");
  header[SIGNATURE.length] = VERSION;
  header.writeDoubleBE(expiresAt, 8);
  header.writeDoubleBE(length, 16);
  header.writeUInt32BE(checksum, 24);
  header.writeUInt32BE(sumOf(name, header), SUMMED_BYTES);
  return header;
}

/** Null unless `start` opens a whole file of this name and version, which is `fileSize` bytes long and has not expired. */
export function readHeader(name: string, start: Buffer, fileSize: number): Header | null {
  if (start.length < HEADER_BYTES || !isSigned(start) || start[SIGNATURE.length] !== VERSION) return null;
  const length = start.readDoubleBE(16);
  if (start.readUInt32BE(SUMMED_BYTES) !== sumOf(name, start) || length !== fileSize - HEADER_BYTES) return null;
  const expiresAt = start.readDoubleBE(8);
  return expiresAt > Date.now() ? { expiresAt, length, checksum: start.readUInt32BE(24) } : null;
}

/** Whether a file that starts so was written by a FileStore of any version, however short it has been cut since. */
export function isSigned(start: Buffer): boolean {
  return SIGNATURE.startsWith(start.toString("latin1", 0, SIGNATURE.length));
}
