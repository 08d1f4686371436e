// An entry as a store holds it. The manual describes it, and every later release must read it.
//
//   0..7    "urllibC", then the version, 2
//   8..11   CRC-32 of the entry's key, bytes 12..15 and the head (big-endian)
//   12..15  the length of the head (likewise)
//   16..    the head, as JSON in UTF-8; then the body as it came, unless the head names another key for it
//
// In version 1 the sum also covers the body, which is decoded. Its head has no `codings`, and no `body` if that follows.
import { asBuffer } from "../../message/body/bytes.js";
import { type HeaderField, Headers } from "../../message/headers/headers.js";
import type { Response } from "../../message/response.js";
import { crc32 } from "../../stores/digests.js";
import type { Reply } from "./rules/freshness.js";

export interface Head extends Reply {
  readonly reason: string;
  readonly httpVersion: Response["httpVersion"];
  /** The names of the request headers that choose it. */
  readonly vary: readonly string[];
  /** It was stored by the rules of `ttlMs`, which HTTP's would not have allowed. */
  readonly forced: boolean;
  /** Stands for the TLS checks that its server passed; "" without TLS. */
  readonly checks: string;
}

export interface StoredBody {
  /** Null if it follows the head. */
  readonly key: string | null;
  readonly length: number;
  /** Null if another sum covers it. */
  readonly checksum: number | null;
}

export interface NewEntry extends Head {
  /** A digest of the URL, of who asked, and of the request headers in `vary`. */
  readonly variant: string;
  /** Shared by the entries of one URL, which all go out of date with the first. */
  readonly generation: string;
  /** What was applied to the body, in that order, and is undone for each reader. */
  readonly codings: readonly string[];
  readonly body: StoredBody;
}

export interface Entry extends NewEntry {
  /** Where it was found, and as much as was read of it, cut where the head ends. */
  readonly found: { readonly key: string; readonly start: Buffer; readonly rest: Buffer };
}

const SIGNATURE = "urllibC";
const VERSION = 2;
const PREFIX_BYTES = 16;
/** A shorter piece of a URL is no secret. */
const MIN_HIDDEN_LENGTH = 6;

/** The segments of the path, and the names and values of the query. */
const piecesOf = (url: string): string[] => url.split(/[/?&=]/).slice(3);

/**
 * Location and Link often repeat the request's URL, and a key in it. Each piece of the URL is written as its place there
 * between two line feeds, which no header holds. Whoever finds the entry has the same URL to fill in.
 */
function hideUrl(value: string, pieces: readonly string[]): string {
  return pieces.reduce(
    (hidden, piece, place) => (piece.length < MIN_HIDDEN_LENGTH ? hidden : hidden.replaceAll(piece, `\n${place}\n`)),
    value,
  );
}

function restoreUrl(value: string, url: string): string {
  return value.includes("\n") ? value.replace(/\n(\d+)\n/g, (_, place) => piecesOf(url)[place] ?? "") : value;
}

/** All that comes before the body. The head is filled up with spaces to the length that `sizeFor` gives, if it is longer. */
export function writeHead(key: string, url: string, entry: NewEntry, sizeFor: (needed: number) => number): Buffer {
  const pieces = piecesOf(url);
  const headers = entry.headers.fields.map(({ name, value }) => [name, hideUrl(value, pieces)]);
  const head = JSON.stringify({ ...entry, headers, found: undefined });
  const needed = PREFIX_BYTES + Buffer.byteLength(head);
  const bytes = Buffer.allocUnsafe(Math.max(sizeFor(needed), needed)).fill(" ", needed);
  bytes[bytes.write(SIGNATURE, "latin1")] = VERSION;
  bytes.write(head, PREFIX_BYTES);
  bytes.writeUInt32BE(bytes.length - PREFIX_BYTES, 12);
  bytes.writeUInt32BE(crc32(bytes.subarray(12), crc32(key)), 8);
  return bytes;
}

/** Null unless the value begins with an undamaged head of a known version, written under this key. */
export function readEntry(key: string, url: string, value: Uint8Array): Entry | null {
  const bytes = asBuffer(value);
  if (bytes.length < PREFIX_BYTES || bytes.toString("latin1", 0, SIGNATURE.length) !== SIGNATURE) return null;
  const version = bytes[SIGNATURE.length];
  const headEnd = PREFIX_BYTES + bytes.readUInt32BE(12);
  const summed = bytes.subarray(12, version === 1 ? bytes.length : headEnd);
  if ((version !== 1 && version !== VERSION) || bytes.readUInt32BE(8) !== crc32(summed, crc32(key))) return null;
  const entry = JSON.parse(bytes.toString("utf8", PREFIX_BYTES, headEnd));
  const toField = ([name, value]: [string, string]): HeaderField => ({
    name,
    key: name.toLowerCase(),
    value: restoreUrl(value, url),
    scope: "call",
  });
  entry.headers = Headers.of(entry.headers.map(toField));
  entry.codings ??= [];
  entry.body ??= { key: null, length: bytes.length - headEnd, checksum: null };
  entry.found = { key, start: bytes.subarray(0, headEnd), rest: bytes.subarray(headEnd) };
  return entry;
}
