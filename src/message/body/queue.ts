import { clock } from "../../waiting/clock.js";
import { BodySource, type Pulled } from "./source.js";

/** A body up to this size is taken in whether or not anyone reads it, which frees its connection for the next call. */
const HIGH_WATER_BYTES = 256 * 1024;

/** A chunk takes memory of its own, however short it is. */
const weightOf = (chunk: Uint8Array): number => Math.max(chunk.length, 128);

/** The network side of a BodyQueue. */
export interface BodyProducer {
  /** There is room again after `push` returned false. */
  resume(): void;
  /** Only while a reader waits does the read timeout run and the connection keep the process alive. */
  setAwaited(awaited: boolean): void;
  cancel(): void;
}

interface WaitingReader {
  resolve(chunk: Uint8Array | null): void;
  reject(error: unknown): void;
}

/** A body that arrives from a connection, with backpressure. */
export class BodyQueue extends BodySource {
  settled = false;
  /** Whether the producer has been told to pause. */
  isFull = false;
  readonly #producer: BodyProducer;
  #chunks: Uint8Array[] = [];
  #buffered = 0;
  #lastReadAt = -Infinity;
  #failure: { error: unknown } | null = null;
  #reader: WaitingReader | null = null;

  constructor(producer: BodyProducer) {
    super();
    this.#producer = producer;
  }

  /** Returns false when the producer should pause. */
  push(chunk: Uint8Array): boolean {
    if (this.settled || chunk.length === 0) return true;
    this.received += chunk.length;
    const reader = this.#takeReader();
    if (reader) {
      reader.resolve(chunk);
      return true;
    }
    this.#chunks.push(chunk);
    this.#buffered += weightOf(chunk);
    this.isFull = this.#buffered > HIGH_WATER_BYTES;
    return !this.isFull;
  }

  override get unreadSince(): number {
    return this.#reader ? Infinity : this.#lastReadAt;
  }

  end(): void {
    this.settled = true;
    this.#takeReader()?.resolve(null);
    this.announceSettled();
  }

  /** The reader gets what arrived before the failure, and then the error. */
  fail(error: unknown): void {
    if (this.settled) return;
    this.settled = true;
    this.#failure = { error };
    this.#takeReader()?.reject(error);
    this.announceSettled();
  }

  pull(): Pulled {
    if (this.#buffered === 0 && this.isFull && !this.settled) {
      this.isFull = false;
      this.#producer.resume();
    }
    const chunk = this.#chunks.shift();
    if (chunk) {
      this.#buffered -= weightOf(chunk);
      if (!this.settled) this.#lastReadAt = clock.now();
      return chunk;
    }
    if (this.#failure) throw this.#failure.error;
    if (this.settled) return null;
    this.#producer.setAwaited(true);
    return new Promise((resolve, reject) => {
      this.#reader = { resolve, reject };
    });
  }

  close(): void {
    this.#chunks = [];
    this.#buffered = 0;
    if (this.settled) return;
    this.end();
    this.#producer.cancel();
  }

  #takeReader(): WaitingReader | null {
    const reader = this.#reader;
    if (reader) {
      this.#reader = null;
      this.#lastReadAt = clock.now();
      this.#producer.setAwaited(false);
    }
    return reader;
  }
}
