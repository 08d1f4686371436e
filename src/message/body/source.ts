import { wrongType } from "../../error/arguments.js";
import { clock } from "../../waiting/clock.js";
import { bytesOf, isBlob } from "./bytes.js";

/** A body's next chunk, never empty, or null at its end. A chunk that is at hand comes without a promise. */
export type Pulled = Uint8Array | null | Promise<Uint8Array | null>;

/** Where a response's body comes from. It has one reader, which waits for each pull before it makes the next. */
export abstract class BodySource {
  /** Whether all of the body has arrived, so that it holds no connection or file. */
  abstract readonly settled: boolean;
  /** The bytes that have arrived from a connection so far, read or not. */
  received = 0;
  /** Set while the reader holds all that was pulled and has given none out. It drops that, so the source can start again. */
  rewind: (() => void) | null = null;
  /** With `wantsAll` the reader has no use for a part, so a source may wait for more before it gives any. */
  abstract pull(wantsAll?: boolean): Pulled;
  /** Gives up the rest. It never throws. */
  abstract close(): void;
  #listeners: (() => void)[] | null = null;

  /** Calls `listener` once: when the body has arrived, failed or been closed, or at once if that has happened. */
  onSettled(listener: () => void): void {
    if (this.settled) listener();
    else this.#listeners = [...(this.#listeners ?? []), listener];
  }

  /** When the last pull ended, on the clock: Infinity during one, and -Infinity before the first or if it cannot tell. */
  get unreadSince(): number {
    return -Infinity;
  }

  /** Why the bytes are still in a content coding, if they were to be decoded and cannot be. */
  get decodingError(): Error | null {
    return null;
  }

  /** A source calls this when `settled` turns true, or else overrides `onSettled`. */
  protected announceSettled(): void {
    const listeners = this.#listeners;
    this.#listeners = null;
    if (listeners) for (const listener of listeners) listener();
  }
}

/** A source that reads from another, whose events are its own. */
export abstract class BodyWrapper extends BodySource {
  protected source: BodySource;

  constructor(source: BodySource) {
    super();
    this.source = source;
  }

  get settled(): boolean {
    return this.source.settled;
  }

  override onSettled(listener: () => void): void {
    this.source.onSettled(listener);
  }

  override get unreadSince(): number {
    return this.source.unreadSince;
  }

  override get decodingError(): Error | null {
    return this.source.decodingError;
  }

  close(): void {
    this.source.close();
  }
}

class BytesSource extends BodySource {
  readonly settled = true;
  #bytes: Uint8Array | null;

  constructor(bytes: Uint8Array | null) {
    super();
    this.#bytes = bytes?.length ? bytes : null;
  }

  pull(): Uint8Array | null {
    const bytes = this.#bytes;
    this.#bytes = null;
    return bytes;
  }

  close(): void {}
}

interface ChunkIterator extends Pick<AsyncIterator<unknown> | Iterator<unknown>, "next" | "return"> {
  /** Ends a stream before its first read or during one, which its iterator cannot. */
  endStream?(): unknown;
}

class IteratorSource extends BodySource {
  settled = false;
  readonly #iterator: ChunkIterator;
  readonly #name: string;
  #unreadSince = -Infinity;

  constructor(iterator: ChunkIterator, name: string) {
    super();
    this.#iterator = iterator;
    this.#name = name;
  }

  override get unreadSince(): number {
    return this.#unreadSince;
  }

  async pull(): Promise<Uint8Array | null> {
    while (!this.settled) {
      this.#unreadSince = Infinity;
      const { done, value } = await this.#iterator.next();
      this.#unreadSince = clock.now();
      if (done) break;
      const bytes = bytesOf(value) ?? bytesOf(await value);
      if (!bytes) throw wrongType(`each chunk of ${this.#name}`, "text or bytes", value);
      if (bytes.length > 0) return bytes;
    }
    this.settled = true;
    this.announceSettled();
    return null;
  }

  close(): void {
    if (this.settled) return;
    this.settled = true;
    this.announceSettled();
    const iterator = this.#iterator;
    const isBetweenReads = Number.isFinite(this.#unreadSince);
    const end = isBetweenReads ? (iterator.return ?? iterator.endStream) : (iterator.endStream ?? iterator.return);
    (async () => end?.call(iterator))().catch(() => {});
  }
}

function iterate(body: object): ChunkIterator | null {
  if ("getReader" in body) {
    const reader = (body as ReadableStream<unknown>).getReader();
    return { next: () => reader.read() as Promise<IteratorResult<unknown>>, endStream: () => reader.cancel() };
  }
  if (!(Symbol.asyncIterator in body)) {
    return Symbol.iterator in body ? (body as Iterable<unknown>)[Symbol.iterator]() : null;
  }
  const iterator = (body as AsyncIterable<unknown>)[Symbol.asyncIterator]();
  if (!("destroy" in body && "on" in body)) return iterator;
  const stream = body as unknown as import("node:stream").Readable;
  // The first read reports an error that came before it.
  stream.on("error", () => {});
  return Object.assign(iterator, { endStream: () => stream.destroy() });
}

/** `name` is what an error calls the body. */
export function toBodySource(body: unknown, name = "a body"): BodySource {
  if (body instanceof BodySource) return body;
  const bytes = bytesOf(body);
  if (bytes || body === null || body === undefined) return new BytesSource(bytes);
  const iterator = typeof body === "object" ? iterate(isBlob(body) ? body.stream() : body) : null;
  if (!iterator) throw wrongType("body", "text, bytes, a Blob, a stream or an iterable", body);
  return new IteratorSource(iterator, name);
}
