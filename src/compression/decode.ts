// Undoes Content-Encoding as the body is read, so a reply that inflates to gigabytes takes no more memory than the
// reader keeps.

import { withAdvice } from "../error/advice.js";
import { describeFailure } from "../error/failure.js";
import { ContentTooShortError, codeOf, URLError } from "../error/url-error.js";
import { asBuffer, ChunkList } from "../message/body/bytes.js";
import { type BodySource, BodyWrapper, type Pulled } from "../message/body/source.js";
import type { Headers } from "../message/headers/headers.js";
import { gunzip, hasZlibWrapper, undeflate } from "./deflate.js";
import { CUT_SHORT, Input, inflate, STREAM_OPTIONS, zlib } from "./inflate.js";
import { unzstd } from "./zstd.js";

const DECODING_FAILED = "ERR_CONTENT_DECODING";
const MAX_CODINGS = 5;
/** A page is decoded in one call on the main thread, at half the cost of a stream. So much takes a few milliseconds. */
const MAX_SYNC_OUTPUT = 1024 * 1024;
/** As gzip, so little cannot pass the default limit on a body, so waiting for it puts off no refusal. */
const MAX_SYNC_INPUT = 224 * 1024;
const SYNC_OPTIONS = { maxOutputLength: MAX_SYNC_OUTPUT };
const MAX_TRAILING_BYTES = 64 * 1024;

interface Coding {
  readonly name: string;
  decode(input: Input): AsyncGenerator<Uint8Array>;
  decodeAll?(body: Uint8Array): Buffer | undefined;
}

/** The trailer tells the size, so the output needs no joining. A false one only costs time. */
function gunzipAll(body: Uint8Array): Buffer | undefined {
  const size = asBuffer(body).readUInt32LE(body.length - 4);
  if (size > MAX_SYNC_OUTPUT) return undefined;
  // Node takes another chunk as soon as one is full.
  const chunkSize = Math.max(size + 1, body.length, zlib().constants.Z_MIN_CHUNK);
  return zlib().gunzipSync(body, { maxOutputLength: MAX_SYNC_OUTPUT, chunkSize });
}

/** Nothing if it is too large, damaged or followed by something; the stream tells these apart. */
function decodeAll(coding: Coding, body: Uint8Array): Buffer | undefined {
  try {
    return coding.decodeAll?.(body);
  } catch {
    return undefined;
  }
}

const GZIP: Coding = { name: "gzip", decode: gunzip, decodeAll: gunzipAll };
const DEFLATE: Coding = {
  name: "deflate",
  decode: undeflate,
  decodeAll: (body) => (hasZlibWrapper(body) ? zlib().inflateSync : zlib().inflateRawSync)(body, SYNC_OPTIONS),
};
const BROTLI: Coding = {
  name: "br",
  decode: (input) => inflate(zlib().createBrotliDecompress(STREAM_OPTIONS), input, Uint8Array.of(3)),
  decodeAll: (body) => zlib().brotliDecompressSync(body, SYNC_OPTIONS),
};
const ZSTD: Coding = { name: "zstd", decode: unzstd };

/** Codings that do change the bytes, and that we may be unable to undo. */
const OTHER_CODINGS = /^(?:(?:x-)?(?:compress|bzip2)|zstd|dc[bz]|sdch|aes128gcm|exi|pack200-gzip|xz|lzma|lz4|snappy)$/;

/** What a body is decoded for. */
export interface DecodeOptions {
  readonly url: string;
  /** Also takes compressed data that was flushed but never finished. */
  readonly lenient: boolean;
  /** Hears that the data is damaged or cut short, which its source could not tell. */
  onInvalid?(): void;
}

function codingNamed(name: string): Coding | null {
  if (name === "gzip" || name === "x-gzip") return GZIP;
  if (name === "deflate") return DEFLATE;
  if (name === "br") return BROTLI;
  return name === "zstd" && "createZstdDecompress" in zlib() ? ZSTD : null;
}

/** A body that cannot be decoded is given as it came, since its caller may have asked for that coding. */
class Undecodable extends BodyWrapper {
  readonly encoded: EncodedBody;
  readonly #url: string;

  constructor(encoded: EncodedBody, url: string) {
    super(encoded.source);
    this.encoded = encoded;
    this.#url = url;
  }

  override get decodingError(): URLError {
    const name = this.encoded.codings.findLast((coding) => !codingNamed(coding));
    const advice = "; bytes() or decompress: false gives it as it is";
    const reason = `the body is encoded with ${name}, which cannot be decoded here${advice}`;
    return withAdvice(new URLError(reason, { url: this.#url, code: DECODING_FAILED }), "coding", advice);
  }

  pull(): Pulled {
    return this.source.pull();
  }
}

class Decoder extends BodyWrapper {
  readonly #coding: Coding;
  readonly #options: DecodeOptions;
  #chunks: AsyncGenerator<Uint8Array> | null = null;
  #done = false;

  constructor(source: BodySource, coding: Coding, options: DecodeOptions) {
    super(source);
    this.#coding = coding;
    this.#options = options;
  }

  get encoded(): EncodedBody {
    const { source, codings } = undecoded(this.source);
    return { source, codings: [this.#coding.name, ...codings] };
  }

  pull(wantsAll = false): Pulled {
    if (this.#done) return null;
    if (this.#chunks) return this.#chunks.next().then(({ value }) => value ?? null);
    return this.#begin(wantsAll);
  }

  override close(): void {
    this.#done = true;
    this.source.close();
    this.#chunks?.return(null).catch(() => {});
  }

  /** A small body that has all arrived, or of which the reader wants no part, is decoded at once. Any other is streamed. */
  async #begin(wantsAll: boolean): Promise<Uint8Array | null> {
    const start = new ChunkList();
    while ((wantsAll || this.source.settled) && this.#coding.decodeAll && start.length <= MAX_SYNC_INPUT) {
      const chunk = await this.source.pull();
      if (this.#done) return null;
      if (chunk) {
        start.add(chunk);
        continue;
      }
      const decoded = decodeAll(this.#coding, start.borrow());
      if (!decoded) break;
      this.#done = true;
      return decoded.length > 0 ? decoded : null;
    }
    this.#chunks = this.#decode(new Input(this.source, this.#options.lenient, start.view()));
    return this.pull();
  }

  async *#decode(input: Input): AsyncGenerator<Uint8Array> {
    try {
      // Servers label an empty body with a coding too.
      if ((await input.peek(1)).length > 0) yield* this.#coding.decode(input);
      // Reading on shows whether the reply itself was whole, and frees its connection.
      await input.peek(MAX_TRAILING_BYTES);
      this.source.close();
    } catch (cause) {
      if (cause instanceof URLError) throw cause;
      if (!this.#done) this.#options.onInvalid?.();
      throw this.#explain(cause, input.received);
    }
  }

  #explain(cause: unknown, received: number): URLError {
    const { url } = this.#options;
    const { name } = this.#coding;
    if (codeOf(cause) === CUT_SHORT) {
      const reason = `the ${name} data broke off after ${received} bytes`;
      return new ContentTooShortError(reason, { expected: null, received, url, cause });
    }
    const reason = `the body is not valid ${name}: ${describeFailure(cause)}`;
    return new URLError(reason, { url, code: DECODING_FAILED, cause });
  }
}

/** A body as it came, and the codings that were applied to it, in that order. */
export interface EncodedBody {
  readonly source: BodySource;
  readonly codings: readonly string[];
}

/** Takes the decoding off a source that nobody has read from. Any other source comes back with no codings. */
export function undecoded(source: BodySource): EncodedBody {
  return source instanceof Decoder || source instanceof Undecodable ? source.encoded : { source, codings: [] };
}

export function decode(encoded: EncodedBody, options: DecodeOptions): BodySource {
  const codings = encoded.codings.map(codingNamed);
  if (!codings.every((coding) => coding !== null)) return new Undecodable(encoded, options.url);
  return codings.reduceRight((inner, coding) => new Decoder(inner, coding, options), encoded.source);
}

/** A reply's body, decoded as its headers say. */
export function decompress(source: BodySource, headers: Headers, url: string, lenient = false): BodySource {
  const ofContent = headers.joined("content-encoding") ?? "";
  const ofTransfer = headers.joined("transfer-encoding") ?? "chunked";
  if (ofContent === "" && ofTransfer === "chunked") return source;
  const names = `${ofContent},${ofTransfer}`.toLowerCase().match(/[^,\s]+/g) ?? [];
  // Servers also put labels there that change nothing, such as `UTF-8` or `aws-chunked`.
  const codings = names.filter((name) => codingNamed(name) || OTHER_CODINGS.test(name));
  if (codings.length > MAX_CODINGS) {
    source.close();
    throw new URLError(`the body has more than ${MAX_CODINGS} content encodings`, { url, code: DECODING_FAILED });
  }
  return decode({ source, codings }, { url, lenient });
}
