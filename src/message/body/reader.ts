// Reads a response's body in every way a caller may ask, under the call's signal, deadline and size limit.
// A failure is final: each later read gets the same error, so a broken body never reads as a short one.

import { LimitError, URLError, ValueError } from "../../error/index.js";
import { isError, withRequest } from "../../error/url-error.js";
import type { Call } from "../call/call.js";
import { events } from "../call/events.js";
import type { Request } from "../request.js";
import { ChunkList, isolated, plainView } from "./bytes.js";
import type { BodySource, Pulled } from "./source.js";

const DEFAULT_MEMORY_LIMIT = 256 * 1024 * 1024;
const LINE_FEED = 0x0a;

// A response that is dropped unread gives back its connection or file.
const abandoned = new FinalizationRegistry<BodySource>((source) => source.close());

export class BodyReader {
  /** The source at the connection, before any decoding. */
  counted: BodySource | null = null;
  #source: BodySource;
  readonly #url: string;
  #request: Request | null = null;
  #call: Call | null = null;
  #maxBodySize: number | null = null;
  #pulledBytes = 0;
  /** What was pulled but not yet given out. */
  #pending: Uint8Array | ChunkList | null = null;
  #whole: ChunkList | null = null;
  #ended = false;
  #needsWatch = true;
  #failure: { error: unknown } | null = null;
  #rejectPull: ((error: unknown) => void) | null = null;
  /** The read in progress; the next one waits for it. */
  #reading: Promise<unknown> | null = null;

  constructor(source: BodySource, url: string) {
    this.#source = source;
    this.#url = url;
    if (!source.settled) this.#watch();
  }

  /** Puts a source that reads from the present one in its place. Nothing may have been read yet. */
  wrap(wrapper: (source: BodySource) => BodySource): void {
    const source = wrapper(this.#source);
    if (source === this.#source) return;
    this.#source = source;
    // A source that was closed behind its wrapper's back would read as one that had ended.
    abandoned.unregister(this);
    if (!source.settled) this.#watch();
  }

  /** The bytes that came from the connection; for a body that has none, those read so far. */
  get received(): number {
    return this.counted?.received ?? this.#pulledBytes;
  }

  /** The most that one read may hold in memory. */
  get memoryLimit(): number {
    return this.#maxBodySize ?? DEFAULT_MEMORY_LIMIT;
  }

  govern(request: Request): void {
    const { call, settings } = request;
    this.#request = request;
    this.#call = call?.interruptible ? call : null;
    this.#maxBodySize = settings.maxBodySize;
  }

  /** The body from where streaming reads left it. It is kept, and they can still go on from there. */
  load(): ChunkList | Promise<ChunkList> {
    if (this.#whole) return this.#whole;
    return this.#afterEarlierReads(() => {
      if (this.#whole) return this.#whole;
      if (this.#ended && !this.#pending && this.#pulledBytes > 0) {
        throw new ValueError("the body has already been streamed to its end, and was not kept");
      }
      return this.#collect();
    });
  }

  /** `load`, in one piece. */
  async whole(): Promise<Uint8Array> {
    return (await this.load()).view();
  }

  /** All that is left; empty the second time. */
  rest(): Uint8Array | Promise<Uint8Array> {
    return this.#afterEarlierReads(async () => {
      if (!this.#ended) await this.#collect();
      const rest = this.#pending ?? [];
      this.#pending = null;
      return rest instanceof ChunkList ? rest.copy() : new Uint8Array(rest);
    });
  }

  /** The next chunk, of whatever size it arrived in, in memory of its own. */
  chunk(): Pulled {
    const own = (chunk: Uint8Array | null): Uint8Array | null => chunk && isolated(chunk);
    return this.#afterEarlierReads(() => {
      const pulled = this.#next();
      return pulled instanceof Promise ? pulled.then(own) : own(pulled);
    });
  }

  /** `size` bytes, or fewer at the end of the body or, with `toLineEnd`, after a line feed. */
  take(size: number, toLineEnd = false): Uint8Array | Promise<Uint8Array> {
    return this.#afterEarlierReads(async () => {
      const chunks = this.#gather();
      for (let lineEnd = -1; chunks.length < size && lineEnd < 0; ) {
        const chunk = await this.#next();
        if (!chunk) break;
        if (toLineEnd) lineEnd = chunk.subarray(0, size - chunks.length).indexOf(LINE_FEED);
        const used = Math.min(size - chunks.length, lineEnd < 0 ? chunk.length : lineEnd + 1);
        if (used < chunk.length) this.#pending = chunk.subarray(used);
        this.#hold(chunks, chunk.subarray(0, used));
      }
      this.#source.rewind = null;
      return chunks.copy();
    });
  }

  /** Throws if the bytes are in a content coding that could not be undone, and so are no text. They stay readable. */
  checkDecoded(): Promise<void> | undefined {
    const error = this.#source.decodingError;
    if (!error) return undefined;
    return this.#afterEarlierReads(async () => {
      // Servers label an empty body with a coding too.
      if (this.#pulledBytes === 0) this.#pending = await this.#next();
      if (this.#pulledBytes > 0) throw withRequest(error, this.#request);
    }) as Promise<void>;
  }

  /** Fails the body if `length` bytes are too many to hold in memory. */
  checkHeld(length: number): void {
    const limit = this.memoryLimit;
    if (length <= limit) return;
    const advice = this.#maxBodySize === null ? "raise maxBodySize, or stream it" : "raise maxBodySize";
    throw this.#fail(new LimitError(`the body is larger than ${limit} bytes: ${advice}`, { limit, url: this.#url }));
  }

  close(): void {
    if (!this.#ended) this.#end(new ValueError("the response was closed before its body was read"));
  }

  /** Like `close`, but a body that has already arrived stays readable. */
  release(): void {
    // The registry holds the source, which leads through its call's history back to this reader.
    this.#needsWatch = false;
    abandoned.unregister(this);
    if (!this.#source.settled) this.close();
  }

  /** Registering is slow, and by the next tick most callers have asked for the whole body, which ends it either way. */
  #watch(): void {
    process.nextTick(() => this.#needsWatch && abandoned.register(this, this.#source, this));
  }

  #afterEarlierReads<Result>(read: () => Result | Promise<Result>): Result | Promise<Result> {
    const result = this.#reading ? this.#reading.then(read) : read();
    if (result instanceof Promise) {
      const done = (): void => {
        if (this.#reading === reading) this.#reading = null;
      };
      const reading = result.then(done, done);
      this.#reading = reading;
    }
    return result;
  }

  /** Takes chunks without a promise while they are at hand, as they are for most small bodies. */
  #collect(): ChunkList | Promise<ChunkList> {
    this.#needsWatch = false;
    const chunks = this.#gather();
    for (let chunk = this.#next(true); chunk; chunk = this.#next(true)) {
      if (chunk instanceof Promise) return this.#collectLater(chunks, chunk);
      this.#hold(chunks, chunk);
    }
    return this.#keep(chunks);
  }

  async #collectLater(chunks: ChunkList, first: Pulled): Promise<ChunkList> {
    for (let chunk = await first; chunk; chunk = await this.#next(true)) this.#hold(chunks, chunk);
    return this.#keep(chunks);
  }

  /** While a body's first bytes are only gathered, its source may take them back. */
  #gather(): ChunkList {
    const chunks = new ChunkList();
    if (this.#pulledBytes === 0) {
      this.#source.rewind = () => {
        chunks.clear();
        this.#pulledBytes = 0;
      };
    }
    return chunks;
  }

  #hold(chunks: ChunkList, chunk: Uint8Array): void {
    this.checkHeld(chunks.length + chunk.length);
    chunks.add(chunk);
  }

  #keep(chunks: ChunkList): ChunkList {
    this.#whole = chunks;
    if (chunks.length > 0) this.#pending = chunks;
    return chunks;
  }

  #next(wantsAll = false): Pulled {
    if (this.#failure) throw this.#failure.error;
    const pending = this.#pending;
    this.#pending = null;
    if (pending) return plainView(pending instanceof ChunkList ? pending.view() : pending);
    if (this.#ended) return null;
    let pulled: Pulled;
    try {
      this.#call?.throwIfInterrupted();
    } catch (reason) {
      // An abort always ends a read. A deadline that passed after the body had arrived was met.
      if (!this.#source.settled || this.#call?.aborted) throw this.#fail(reason);
    }
    try {
      // Under a limit of the caller's, what has come is decoded at once, as a few bytes may pass it.
      pulled = this.#source.pull(wantsAll && this.#maxBodySize === null);
    } catch (error) {
      throw this.#fail(this.#typed(error));
    }
    if (!(pulled instanceof Promise)) return this.#count(pulled);
    const waiting = new Promise<Uint8Array | null>((resolve, reject) => {
      this.#rejectPull = reject;
      pulled.then(resolve, reject);
    });
    return (this.#call?.race(waiting) ?? waiting).then(
      (chunk) => this.#count(chunk),
      (error) => {
        throw this.#fail(this.#typed(error));
      },
    );
  }

  #count(chunk: Uint8Array | null): Uint8Array | null {
    this.#rejectPull = null;
    if (this.#failure) throw this.#failure.error;
    if (chunk) this.#pulledBytes += chunk.length;
    else this.#ended = true;
    if (this.#maxBodySize !== null) this.checkHeld(this.#pulledBytes);
    return chunk;
  }

  #typed(error: unknown): unknown {
    if (error instanceof URLError || error instanceof TypeError || this.#call?.aborted) return error;
    return new URLError(isError(error) ? error : String(error), { url: this.#url });
  }

  #fail(error: unknown): unknown {
    const request = this.#request;
    if (events.failure.hasSubscribers && request && !this.#failure) events.failure.publish({ request, error });
    return this.#end(error);
  }

  #end(error: unknown): unknown {
    this.#failure ??= { error: withRequest(error, this.#request) };
    this.#rejectPull?.(error);
    this.#source.close();
    return this.#failure.error;
  }
}
