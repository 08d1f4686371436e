// Finds the end of a body (RFC 9112, 6.3 and 7.1).

import { badReply } from "../../error/failure.js";
import { excerpt } from "../../error/printable.js";
import { isLength } from "../../message/headers/length.js";
import { trimSpace } from "../../message/headers/syntax.js";
import { MAX_HEAD_BYTES, type ReplyHead, tooLarge } from "../reply.js";
import { type ByteFeed, withoutLineEnd } from "./byte-feed.js";
import { CHUNK_LINE, FIELD_LINE, type Verdict } from "./grammar.js";

export interface BodyListener {
  /** `piece` is a view of the packet, and never empty. */
  onBody(piece: Buffer): void;
  /** Many chunks have been read, and the event loop should have a chance before the next packet. */
  onBusy?(): void;
}

export interface BodyFraming {
  /** Whether the body is whole if the connection closes now. */
  readonly endsAtClose: boolean;
  /** Passes on the body that is in `feed`, and returns whether it is complete. */
  read(feed: ByteFeed, listener: BodyListener): boolean;
}

class CountedBody implements BodyFraming {
  readonly endsAtClose: boolean;
  #due: number;

  constructor(length: number) {
    this.endsAtClose = length === Infinity;
    this.#due = length;
  }

  read(feed: ByteFeed, listener: BodyListener): boolean {
    if (this.#due > 0 && feed.remaining > 0) {
      const piece = feed.bytes(this.#due);
      this.#due -= piece.length;
      listener.onBody(piece);
    }
    return this.#due === 0;
  }
}

/** So many take a few milliseconds. Node reads megabytes from a socket in a row, which may hold a million. */
const CHUNKS_IN_A_ROW = 8192;
const ODD_CHUNK_LINE = /^[ \t]*([0-9a-f]+)[ \t]*(?:;|$)/i;
const STEERS_CONNECTION = /^(?:content-length|transfer-encoding|(?:proxy-)?connection):/i;

const isLineEnd = (packet: Buffer, at: number): boolean => packet[at] === 0x0d && packet[at + 1] === 0x0a;

class ChunkedBody implements BodyFraming {
  readonly #verdict: Verdict;
  #next: "size" | "end of chunk" | "trailer" = "size";
  #due = 0;
  #chunks = 0;

  constructor(verdict: Verdict) {
    this.#verdict = verdict;
  }

  get endsAtClose(): boolean {
    return this.#next === "trailer" && this.#verdict.lenient === true;
  }

  /** A packet's chunks are moved together within it and go on as one piece, as a piece costs the same however short. */
  read(feed: ByteFeed, listener: BodyListener): boolean {
    let [start, end] = [0, 0];
    try {
      while (feed.remaining > 0) {
        if (this.#due === 0 && this.#readFraming(feed)) return true;
        const count = Math.min(this.#due, feed.remaining);
        if (start === end) start = end = feed.offset;
        else feed.packet.copyWithin(end, feed.offset, feed.offset + count);
        end += count;
        feed.offset += count;
        this.#due -= count;
        if (++this.#chunks % CHUNKS_IN_A_ROW === 0) listener.onBusy?.();
      }
      return false;
    } finally {
      if (end > start) listener.onBody(feed.packet.subarray(start, end));
    }
  }

  /** Reads on to the next chunk's data, and returns whether the body has ended instead. */
  #readFraming(feed: ByteFeed): boolean {
    if (this.#next === "end of chunk" && feed.unfinished === "") this.#readPlainSize(feed);
    while (this.#due === 0) {
      if (this.#next === "end of chunk" && this.#overruns(feed)) {
        throw badReply("a chunk is longer than its announced size");
      }
      const line = feed.line();
      if (feed.lineBytes > MAX_HEAD_BYTES) throw this.#tooLong();
      if (line === null) break;
      const content = withoutLineEnd(line, this.#verdict);
      if (this.#next === "trailer") {
        if (content === "") return true;
        this.#checkTrailer(content);
        continue;
      }
      feed.lineBytes = 0;
      if (this.#next === "size") this.#readSize(content);
      else this.#next = "size";
    }
    return false;
  }

  /** A short cut, with no string made, for what stands between nearly all chunks: CR LF, a size, and CR LF. */
  #readPlainSize(feed: ByteFeed): void {
    const { packet, offset } = feed;
    let [index, size] = [offset + 2, 0];
    for (; index < offset + 10; index++) {
      const digit = "0123456789abcdefABCDEF".indexOf(String.fromCharCode(packet[index] ?? 0));
      if (digit < 0) break;
      size = size * 16 + (digit < 16 ? digit : digit - 6);
    }
    if (size === 0 || !isLineEnd(packet, offset) || !isLineEnd(packet, index)) return;
    feed.offset = index + 2;
    this.#due = size;
  }

  /** Whether anything but a line end follows a chunk's data. */
  #overruns({ packet, offset }: ByteFeed): boolean {
    let index = offset;
    while (packet[index] === 0x0d) index++;
    return index < packet.length && packet[index] !== 0x0a;
  }

  #readSize(line: string): void {
    const size = Number.parseInt(ODD_CHUNK_LINE.exec(line)?.[1] ?? "", 16);
    if (Number.isNaN(size)) throw badReply("a chunk's size is not a number");
    if (!Number.isSafeInteger(size)) throw badReply("a chunk's size is too large to be true");
    if (!CHUNK_LINE.test(line)) {
      // To some parsers a CR ends the line, and the chunk would then start elsewhere.
      if (line.includes("\r")) throw badReply("a chunk's size line holds a stray CR");
      if (/[^!-~]/.test(line)) this.#verdict.tolerate("a chunk's size line holds a space or a control byte");
      else this.#verdict.doubt();
    }
    this.#due = size;
    this.#next = size > 0 ? "end of chunk" : "trailer";
  }

  /** Trailers are dropped, as in Python. */
  #checkTrailer(line: string): void {
    if (!FIELD_LINE.test(line)) this.#verdict.tolerate("a trailer line is irregular");
    else if (STEERS_CONNECTION.test(line)) this.#verdict.doubt();
  }

  #tooLong(): Error {
    return this.#next === "trailer" ? tooLarge("trailers are") : badReply("a chunk's size line does not end");
  }
}

function isChunked(codings: string, verdict: Verdict): boolean {
  if (codings === "chunked") return true;
  const items = codings.toLowerCase().split(",").map(trimSpace);
  const first = items.findIndex((item) => item.includes("chunked"));
  if (first !== items.length - 1 || items.includes("")) verdict.doubt();
  if (first < 0) return false;
  if (items.slice(first).every((item) => /^(?:chunked|identity|)$/.test(item))) return true;
  throw badReply(`the Transfer-Encoding ${excerpt(codings, 40)} does not end in one plain "chunked"`);
}

function lengthOf(announced: string, verdict: Verdict): number {
  if (isLength(announced)) return Number(announced);
  const values = announced.replace(/,$/, "").split(",").map(trimSpace);
  const invalid = values.find((value) => !isLength(value));
  if (invalid !== undefined) throw badReply(`the Content-Length ${excerpt(invalid, 30)} is not a length`);
  if (new Set(values.map(Number)).size > 1) throw badReply("the reply has conflicting Content-Length headers");
  verdict.tolerate("the Content-Length is a list");
  return Number(values[0]);
}

/** How the body after `head` ends. `method` is the request's. */
export function framingOf({ version, status, headers }: ReplyHead, method: string, verdict: Verdict): BodyFraming {
  const codings = headers.joined("transfer-encoding");
  const length = headers.joined("content-length");
  if (codings !== null && length !== null && /[^, ]/.test(codings))
    verdict.tolerate("the reply has both Content-Length and Transfer-Encoding");
  if (status < 200 || status === 204 || status === 304) {
    // A body that is sent all the same could come late, and be taken for the next reply.
    if (codings !== null || (length !== null && length !== "0")) verdict.doubt();
    return new CountedBody(0);
  }
  if (codings !== null && version === "1.0") verdict.doubt();
  if (method === "HEAD") {
    // These describe the body that a GET would have.
    if ((codings !== null && codings !== "chunked") || (length !== null && !isLength(length))) verdict.doubt();
    return new CountedBody(0);
  }
  if (codings !== null && isChunked(codings, verdict)) return new ChunkedBody(verdict);
  return new CountedBody(length === null ? Infinity : lengthOf(length, verdict));
}
