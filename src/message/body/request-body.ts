// A body knows whether it can be sent again. One that cannot is never sent twice, and never sent empty.
// An HTTP/2 server may turn a request away unread after its body has left, as nginx does at every thousandth. So the
// start of a stream is kept, as far as such a server lets a client send before it has seen the request.
import { isBytes, wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import { bytesOf, isBlob, tagOf } from "./bytes.js";
import { encodeMultipart, formDataParts } from "./multipart.js";
import { type BodySource, toBodySource } from "./source.js";

/** What a request can carry. Text is sent as UTF-8. */
export type RequestData =
  | string
  | ArrayBufferView
  | ArrayBuffer
  | URLSearchParams
  | FormData
  | Blob
  | Iterable<string | Uint8Array>
  | AsyncIterable<string | Uint8Array>;

/** A piece of a body whose size is known and which can be read any number of times. */
export type Segment = Uint8Array | { readonly size: number; stream(): AsyncIterable<Uint8Array> };

export const FORM_CONTENT_TYPE = "application/x-www-form-urlencoded";

const SLICE_BYTES = 64 * 1024;
const MAX_KEPT_BYTES = 64 * 1024;
const startedStreams = new WeakSet<object>();

export class RequestBody implements AsyncIterable<Uint8Array> {
  /** Null when it is not known in advance. */
  readonly length: number | null;
  readonly contentType: string | null;
  readonly #segments: readonly Segment[];
  readonly #stream: object | null;
  /** A stream's one reading, and what it gave first. The last of those may still be waiting for the stream. */
  #source: BodySource | undefined;
  readonly #kept: Promise<Uint8Array | null>[] = [];
  #readBytes = 0;
  /** Stands for the try that reads the stream. Null after `rewind`. */
  #reader: object | null | undefined;

  constructor(content: Segment[] | { stream: object }, contentType: string | null = null) {
    this.#segments = Array.isArray(content) ? content : [];
    this.#stream = Array.isArray(content) ? null : content.stream;
    this.length = this.#stream
      ? null
      : this.#segments.reduce((sum, segment) => sum + (isBytes(segment) ? segment.length : segment.size), 0);
    this.contentType = contentType;
  }

  /** A stream has only one reading. */
  get isOneShot(): boolean {
    return this.#stream !== null;
  }

  /** Whether it can be sent now: a stream can until its first chunk is asked for. */
  get sendable(): boolean {
    const stream = this.#stream as { readableEnded?: boolean; locked?: boolean } | null;
    return !stream || this.#reader === null || !(startedStreams.has(stream) || stream.readableEnded || stream.locked);
  }

  /** Whether it is known to be small enough to write at once. */
  get isSmall(): boolean {
    return this.length !== null && this.length <= SLICE_BYTES;
  }

  /** The whole of a small body that is at hand in one piece. */
  get smallBytes(): Uint8Array | null {
    const [only] = this.#segments;
    return this.#segments.length === 1 && isBytes(only) && this.isSmall ? only : null;
  }

  /** The server has turned it away unread. A stream can be sent again if all that it has given was kept. */
  rewind(): void {
    if (this.#source && this.#readBytes <= MAX_KEPT_BYTES) this.#reader = null;
  }

  /** Ends the stream that `reader` has begun, even during a read, unless it is to be sent again. */
  abandon(reader: object): void {
    if (this.#reader === reader) this.#source?.close();
  }

  /** Large chunks come in slices, so that a slow upload shows progress and does not time out. */
  async *[Symbol.asyncIterator](reader: object = {}): AsyncGenerator<Uint8Array> {
    for await (const bytes of this.#stream ? this.#readStream(this.#stream, reader) : this.#readSegments()) {
      for (let start = 0; start < bytes.length; start += SLICE_BYTES) yield bytes.subarray(start, start + SLICE_BYTES);
    }
  }

  async *#readStream(stream: object, reader: object): AsyncGenerator<Uint8Array> {
    if (!this.sendable) throw usedStream();
    startedStreams.add(stream);
    this.#reader = reader;
    this.#source ??= toBodySource(stream, "data");
    try {
      for (let index = 0; ; index++) {
        const chunk = await (this.#kept[index] ?? this.#readOn(this.#source));
        if (!chunk) return;
        yield chunk;
      }
    } finally {
      this.abandon(reader);
    }
  }

  #readOn(source: BodySource): Promise<Uint8Array | null> {
    const read = Promise.resolve(source.pull()).then((chunk) => {
      this.#readBytes += chunk?.length ?? 0;
      // A stream may fill the same memory again.
      return chunk && this.#readBytes <= MAX_KEPT_BYTES ? new Uint8Array(chunk) : chunk;
    });
    if (this.#readBytes <= MAX_KEPT_BYTES) this.#kept.push(read);
    else this.#kept.length = 0;
    return read;
  }

  async *#readSegments(): AsyncGenerator<Uint8Array> {
    for (const segment of this.#segments) {
      if (isBytes(segment)) yield segment;
      else yield* segment.stream();
    }
  }
}

export function usedStream(): ValueError {
  return new ValueError("data is a stream that has already been read: pass text, bytes or a Blob to send it again");
}

export function toRequestBody(data: RequestData): RequestBody {
  if (data instanceof RequestBody) return data;
  const bytes = bytesOf(data);
  if (bytes) return new RequestBody([bytes]);
  if (typeof data !== "object") throw wrongType("data", "text, bytes, a form, a Blob or an iterable", data);
  if (data instanceof URLSearchParams) return new RequestBody([Buffer.from(data.toString())], FORM_CONTENT_TYPE);
  if (isBlob(data)) return new RequestBody([data], data.type || "application/octet-stream");
  if (tagOf(data) === "FormData") {
    const { segments, contentType } = encodeMultipart(formDataParts(data as FormData));
    return new RequestBody(segments, contentType);
  }
  if (Array.isArray(data) || data instanceof Set) {
    return new RequestBody(
      Array.from(data, (chunk: unknown) => {
        const segment = bytesOf(chunk);
        if (!segment) throw wrongType("each chunk of data", "text or bytes", chunk);
        return segment;
      }),
    );
  }
  if (data instanceof Map || !(Symbol.asyncIterator in data || Symbol.iterator in data)) {
    throw new TypeError("data cannot be a plain object: pass urlencode(data) for a form, or JSON.stringify(data)");
  }
  // A Node stream that fails while we connect would crash the process; reading it later reports the error.
  if ("on" in data && typeof data.on === "function") data.on("error", () => {});
  return new RequestBody({ stream: data });
}
