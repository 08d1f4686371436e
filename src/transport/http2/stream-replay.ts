// An HTTP/2 server may turn a request away unread after its body has left, as nginx does at every thousandth. A stream
// has only one reading, so its start is kept for the next try.
import { RequestBody } from "../../message/body/request-body.js";

/** What a server lets a client send on a stream before it has seen the request, unless it says otherwise. */
const MAX_KEPT_BYTES = 64 * 1024;

type Read = Promise<IteratorResult<Uint8Array>>;

export class StreamReplay {
  readonly #body: RequestBody;
  readonly #pieces: AsyncGenerator<Uint8Array>;
  /** The last of them may still be waiting for the stream. */
  readonly #reads: Read[] = [];
  #bytes = 0;

  constructor(body: RequestBody) {
    this.#body = body;
    this.#pieces = body[Symbol.asyncIterator]();
  }

  /** The body from its start, for one try; null once too much of it has been read. */
  rewind(): RequestBody | null {
    return this.#bytes > MAX_KEPT_BYTES ? null : new RequestBody({ stream: this.#replay() });
  }

  /** Ends the stream after the last try. One that was never read stays as it is, for a follow-up. */
  close(): void {
    if (this.#reads.length === 0) return;
    this.#body.abandon();
    this.#pieces.return(null).catch(() => {});
  }

  async *#replay(): AsyncGenerator<Uint8Array> {
    for (let index = 0; ; index++) {
      const { done, value } = await (this.#reads[index] ?? this.#read());
      if (done) return;
      yield value;
    }
  }

  #read(): Read {
    if (this.#bytes > MAX_KEPT_BYTES) return this.#pieces.next();
    const read = this.#pieces.next().then((result) => {
      if (result.done) return result;
      this.#bytes += result.value.length;
      // A stream may fill the same memory again.
      return { value: new Uint8Array(result.value) };
    });
    this.#reads.push(read);
    return read;
  }
}
