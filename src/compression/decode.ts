// Undoes Content-Encoding as the body is read, so a reply that inflates to gigabytes takes no more memory than the
// reader keeps.

import { withAdvice } from "../error/advice.js";
import { describeFailure } from "../error/failure.js";
import { ContentTooShortError, URLError } from "../error/index.js";
import { codeOf } from "../error/url-error.js";
import { ChunkList } from "../message/body/bytes.js";
import { type BodySource, BodyWrapper, type Pulled } from "../message/body/source.js";
import type { Headers } from "../message/headers/headers.js";
import { gunzip, hasZlibWrapper, undeflate } from "./deflate.js";
import { CUT_SHORT, Input, inflate, STREAM_OPTIONS, zlib } from "./inflate.js";
import { unzstd } from "./zstd.js";

const DECODING_FAILED = "ERR_CONTENT_DECODING";
const MAX_CODINGS = 5;
/** Up to here the main thread inflates a body in less time than a trip to the thread pool takes. */
const MAX_SYNC_INPUT = 64 * 1024;
const SYNC_OPTIONS = { maxOutputLength: 1024 * 1024 };
const MAX_TRAILING_BYTES = 64 * 1024;

interface Coding {
  readonly name: string;
  decode(input: Input): AsyncGenerator<Uint8Array>;
  decodeAll?(body: Uint8Array): Buffer;
}

const GZIP: Coding = { name: "gzip", decode: gunzip, decodeAll: (body) => zlib().gunzipSync(body, SYNC_OPTIONS) };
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

/** Codings that do change the bytes, and that we cannot undo. */
const UNDECODABLE = /^(?:(?:x-)?(?:compress|bzip2)|zstd|dc[bz]|sdch|aes128gcm|exi|pack200-gzip|xz|lzma|lz4|snappy)$/;

const DECODABLE = /^(?:(?:x-)?gzip|deflate|br)$/;

/** What a body is decoded for. */
export interface DecodeOptions {
  readonly url: string;
  /** Also takes compressed data that was flushed but never finished. */
  readonly lenient: boolean;
  /** Hears that the data is damaged or cut short, which its source could not tell. */
  onInvalid?(): void;
}

function codingNamed(name: string, url: string): Coding {
  if (name === "gzip" || name === "x-gzip") return GZIP;
  if (name === "deflate") return DEFLATE;
  if (name === "br") return BROTLI;
  if (name === "zstd" && "createZstdDecompress" in zlib()) return { name, decode: unzstd };
  const advice = "; decompress: false gives it as it is";
  const reason = `the body is encoded with ${name}, which cannot be decoded here${advice}`;
  return {
    name,
    decode() {
      throw withAdvice(new URLError(reason, { url, code: DECODING_FAILED }), "coding", advice);
    },
  };
}

class Decoder extends BodyWrapper {
  readonly #coding: Coding;
  readonly #options: DecodeOptions;
  #chunks: AsyncGenerator<Uint8Array> | null = null;
  #done = false;
  #encodedBytes = 0;

  constructor(source: BodySource, coding: Coding, options: DecodeOptions) {
    super(source);
    this.#coding = coding;
    this.#options = options;
    Object.defineProperty(this, "received", { get: () => source.received });
  }

  get encoded(): EncodedBody {
    const { source, codings } = undecoded(this.source);
    return { source, codings: [this.#coding.name, ...codings] };
  }

  pull(): Pulled {
    if (this.#done) return null;
    if (this.#chunks) return this.#chunks.next().then(({ value }) => value ?? null);
    return this.#gather(new ChunkList());
  }

  override close(): void {
    this.#done = true;
    this.source.close();
    this.#chunks?.return(null).catch(() => {});
  }

  /** Takes in a small body that has all arrived. */
  #gather(chunks: ChunkList): Pulled {
    while (this.source.settled && chunks.length <= MAX_SYNC_INPUT) {
      const pulled = this.source.pull();
      if (pulled instanceof Promise) {
        return pulled.then((chunk) => {
          if (!chunk) return this.#decodeWhole(chunks.view());
          chunks.add(chunk);
          return this.#gather(chunks);
        });
      }
      if (!pulled) return this.#decodeWhole(chunks.view());
      chunks.add(pulled);
    }
    return this.#stream(chunks.view());
  }

  #decodeWhole(body: Uint8Array): Pulled {
    let decoded: Buffer | undefined;
    try {
      decoded = this.#coding.decodeAll?.(body);
    } catch {
      // It is too large, damaged or followed by something; the stream tells these apart.
    }
    if (!decoded) return this.#stream(body);
    this.#done = true;
    return decoded.length > 0 ? decoded : null;
  }

  #stream(start: Uint8Array): Pulled {
    const pull = async (): Promise<Uint8Array | null> => {
      const chunk = await this.source.pull();
      this.#encodedBytes += chunk?.length ?? 0;
      return chunk;
    };
    const input = new Input({ pull }, this.#options.lenient);
    input.unread(start);
    this.#encodedBytes = start.length;
    this.#chunks = this.#decode(input);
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
      throw this.#explain(cause);
    }
  }

  #explain(cause: unknown): URLError {
    const { url } = this.#options;
    const [{ name }, received] = [this.#coding, this.#encodedBytes];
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
  return source instanceof Decoder ? source.encoded : { source, codings: [] };
}

export function decode({ source, codings }: EncodedBody, options: DecodeOptions): BodySource {
  return codings.reduceRight((inner, name) => new Decoder(inner, codingNamed(name, options.url), options), source);
}

/** A reply's body, decoded as its headers say. */
export function decompress(source: BodySource, headers: Headers, url: string, lenient = false): BodySource {
  const ofContent = headers.joined("content-encoding") ?? "";
  const ofTransfer = headers.joined("transfer-encoding") ?? "chunked";
  if (ofContent === "" && ofTransfer === "chunked") return source;
  const names = `${ofContent},${ofTransfer}`.toLowerCase().match(/[^,\s]+/g) ?? [];
  // Servers also put labels there that change nothing, such as `UTF-8` or `aws-chunked`.
  const codings = names.filter((name) => DECODABLE.test(name) || UNDECODABLE.test(name));
  if (codings.length > MAX_CODINGS) {
    source.close();
    throw new URLError(`the body has more than ${MAX_CODINGS} content encodings`, { url, code: DECODING_FAILED });
  }
  return decode({ source, codings }, { url, lenient });
}
