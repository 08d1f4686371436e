/** Text as UTF-8, or a view of binary data; null for anything else. */
export function bytesOf(value: unknown): Uint8Array | null {
  if (typeof value === "string") return Buffer.from(value);
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) return plainView(value);
  return value instanceof ArrayBuffer ? new Uint8Array(value) : null;
}

/** Tells a Blob or FormData by its tag: those of other libraries pass, and Node does not load its `fetch` to answer. */
export const tagOf = (value: unknown): unknown => Object(value)[Symbol.toStringTag];

export const isBlob = (value: unknown): value is Blob => tagOf(value) === "Blob" || tagOf(value) === "File";

/** The same memory as a plain Uint8Array, so that callers never get a Buffer one time and not the next. */
export function plainView(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/** The same memory as a Buffer. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

// An `import` of a built-in module takes milliseconds, to wrap each of its exports.
const { isAscii, isUtf8, transcode } = process.getBuiltinModule("node:buffer");
/** Before Node 24, text that is not all ASCII is decoded up to three times as fast by way of UTF-16. */
const PREFERS_UTF16 = transcode !== undefined && Number.parseInt(process.versions.node, 10) < 24;

/** What `toString` gives: U+FFFD for what is not UTF-8, and a byte-order mark is kept. */
export function utf8Text(bytes: Buffer): string {
  // A short text does not repay the second step, and a long one would be in memory once more.
  const isPage = bytes.length > 4096 && bytes.length < 4 * 1024 * 1024;
  const goesByUtf16 = PREFERS_UTF16 && isPage && !isAscii(bytes) && isUtf8(bytes);
  return goesByUtf16 ? transcode(bytes, "utf8", "utf16le").toString("utf16le") : bytes.toString();
}

/** The chunks in an ArrayBuffer of their own, which shows nothing else that the socket read. */
export function joinChunks(chunks: readonly Uint8Array[], length: number): Uint8Array {
  return fill(new Uint8Array(length), chunks);
}

function fill(joined: Uint8Array, chunks: readonly Uint8Array[]): Uint8Array {
  let offset = 0;
  for (const chunk of chunks) {
    joined.set(chunk, offset);
    offset += chunk.length;
  }
  return joined;
}

/** The bytes as a plain Uint8Array whose `buffer` shows nothing else: not a head, nor another stream's data. */
export function isolated(bytes: Uint8Array): Uint8Array {
  return bytes.length === bytes.buffer.byteLength ? plainView(bytes) : new Uint8Array(bytes);
}

const MAX_LOOSE_CHUNKS = 256;
const SCRATCH_BYTES = 1024 * 1024;
let scratch: Buffer | undefined;

/** Gathers chunks. Small ones are joined as they pile up, since each takes a hundred bytes of heap however short it is. */
export class ChunkList {
  length = 0;
  readonly #chunks: Uint8Array[] = [];
  #looseCount = 0;
  #looseBytes = 0;

  add(chunk: Uint8Array): void {
    this.#chunks.push(chunk);
    this.length += chunk.length;
    this.#looseBytes += chunk.length;
    if (++this.#looseCount < MAX_LOOSE_CHUNKS) return;
    const areSmall = this.#looseBytes < MAX_LOOSE_CHUNKS * 4096;
    if (areSmall) this.#chunks.push(joinChunks(this.#chunks.splice(-MAX_LOOSE_CHUNKS), this.#looseBytes));
    this.#looseCount = 0;
    this.#looseBytes = 0;
  }

  clear(): void {
    this.length = 0;
    this.#chunks.length = 0;
    this.#looseCount = 0;
    this.#looseBytes = 0;
  }

  get chunks(): readonly Uint8Array[] {
    return this.#chunks;
  }

  /** All the bytes, in memory of their own. */
  copy(): Uint8Array {
    return joinChunks(this.#chunks, this.length);
  }

  /** All the bytes. They are joined once, and a lone chunk is not copied. */
  view(): Uint8Array {
    if (this.#chunks.length !== 1) {
      this.#chunks.splice(0, Infinity, this.copy());
      this.#looseCount = 0;
      this.#looseBytes = 0;
    }
    return this.#chunks[0] as Uint8Array;
  }

  /**
   * All the bytes, to be decoded at once: the next call overwrites them. New memory for each body would set off the
   * garbage collector, at a third of the cost of reading a page.
   */
  borrow(): Uint8Array {
    if (this.#chunks.length <= 1 || this.length > SCRATCH_BYTES) return this.view();
    scratch ??= Buffer.allocUnsafeSlow(SCRATCH_BYTES);
    return fill(scratch.subarray(0, this.length), this.#chunks);
  }
}
