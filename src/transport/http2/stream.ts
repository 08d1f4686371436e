// One exchange on one HTTP/2 stream.
import type { ClientHttp2Stream, IncomingHttpStatusHeader } from "node:http2";
import { closedEarly, codedError } from "../../error/failure.js";
import { codeOf } from "../../error/url-error.js";
import type { Channel, Exchange, FailureKind } from "../exchange.js";
import { ReadTimer } from "../read-timer.js";
import { HEAD_TOO_LARGE, tooLarge } from "../reply.js";
import { replyHead } from "./heads.js";
import { SMALL_WINDOW_BYTES } from "./window.js";

const REFUSED_STREAM = 7;
export const HTTP_1_1_REQUIRED = 13;
/** nghttp2's code for a head in more frames than it reads. */
const TOO_MANY_CONTINUATIONS = -905;

function explain(error: NodeJS.ErrnoException | undefined, rstCode: number): Error {
  if (!error) return closedEarly();
  if (error.errno === TOO_MANY_CONTINUATIONS) return tooLarge("head is");
  if (rstCode !== HTTP_1_1_REQUIRED || !error.code) return error;
  return codedError(error.code, "the server requires HTTP/1.1 for this request; try http2: false");
}

/** What a stream needs of its connection. */
export interface StreamOwner {
  readonly usable: boolean;
  /** The last GOAWAY that the server sent. */
  readonly goaway: { code: number; lastStreamId: number } | null;
  /** One stream more, or one fewer, keeps the process alive. */
  hold(held: boolean): void;
  cancel(stream: ClientHttp2Stream): void;
  /** The stream's body is long, and being read. */
  onDownload(stream: Http2Stream): void;
  /** The stream no longer counts towards the server's limit. Node closes it a moment later. */
  onStreamComplete(stream: Http2Stream): void;
  onStreamClosed(stream: Http2Stream, wasComplete: boolean): void;
  close(): void;
}

export class Http2Stream implements Channel {
  readonly timer = new ReadTimer();
  readonly #stream: ClientHttp2Stream;
  readonly #exchange: Exchange;
  readonly #owner: StreamOwner;
  #held = false;
  #isComplete = false;
  #isDownload = false;
  #sawHead = false;
  #sawEndStream = false;

  constructor(stream: ClientHttp2Stream, exchange: Exchange, owner: StreamOwner) {
    this.#stream = stream;
    this.#exchange = exchange;
    this.#owner = owner;
    this.hold(true);
    // Node ends the readable side alike at END_STREAM and at a reset. They differ in one thing only: after a reset the
    // stream is closed already when its end is pushed.
    const { push } = stream;
    stream.push = (chunk, encoding) => {
      const hasRoom = push.call(stream, chunk, encoding);
      if (chunk === null && !stream.closed) {
        this.#sawEndStream = true;
        if (this.#sawHead) this.#endReply();
      }
      return hasRoom;
    };
    stream.on("response", (headers, _flags, raw?: string[]) => this.#onHead(headers, raw));
    stream.on("data", (chunk: Buffer) => this.#onData(chunk));
    stream.on("error", (error) => this.#onOver(error));
    stream.on("close", () => {
      this.#onOver();
      this.hold(false);
      this.timer.dispose();
      owner.onStreamClosed(this, this.#isComplete);
    });
    if (exchange.wire.expectsContinue) stream.on("continue", () => exchange.receiveContinue());
  }

  write(piece: Uint8Array, last: boolean, done: () => void): void {
    const stream = this.#stream;
    if (!stream.writable) return;
    const onWritten = (error?: Error | null): unknown => error || stream.aborted || done();
    if (last) stream.end(piece, onWritten);
    else stream.write(piece, onWritten);
  }

  resume(): void {
    this.#stream.resume();
  }

  hold(held: boolean): void {
    if (held === this.#held) return;
    this.#held = held;
    this.#owner.hold(held);
  }

  release(): void {
    this.hold(false);
    this.#isComplete = true;
    this.#owner.onStreamComplete(this);
  }

  abort(stalled: boolean): void {
    this.hold(false);
    this.#owner.cancel(this.#stream);
    // The connection itself may be dead, so later calls get a new one.
    if (stalled) this.#owner.close();
  }

  #onHead(headers: IncomingHttpStatusHeader, raw: string[] | undefined): void {
    if (this.#exchange.finished) return;
    const head = replyHead(Number(headers[":status"]), raw ?? []);
    if (!head) {
      this.#exchange.fail(tooLarge("head is"));
      this.abort(false);
      return;
    }
    this.#sawHead = true;
    this.timer.touch();
    this.#exchange.receiveHead(head);
    if (this.#sawEndStream) this.#endReply();
  }

  #onData(chunk: Buffer): void {
    if (this.#exchange.finished) return;
    this.timer.touch();
    const { body } = this.#exchange;
    if (!body.push(chunk)) {
      if (!this.#sawEndStream) this.#stream.pause();
    } else if (!this.#isDownload && body.received > SMALL_WINDOW_BYTES / 2) {
      // That is more than the queue takes without a reader.
      this.#isDownload = true;
      this.#owner.onDownload(this);
    }
  }

  /** Node drops what a paused stream has buffered when its connection closes. It is at most one window. */
  #takeBuffered(): void {
    const stream = this.#stream;
    if (stream.readableLength === 0) return;
    stream.removeAllListeners("data");
    for (let chunk = stream.read(); chunk !== null; chunk = stream.read()) this.#onData(chunk);
    stream.resume();
  }

  #endReply(): void {
    this.#takeBuffered();
    this.#exchange.receiveEnd();
  }

  #onOver(error?: Error): void {
    const exchange = this.#exchange;
    if (exchange.finished) return;
    this.#takeBuffered();
    const { rstCode } = this.#stream;
    if (this.#sawEndStream && !error && rstCode === 0) exchange.receiveEnd(true);
    const cause = explain(error, rstCode);
    exchange.fail(cause, this.#sawHead || codeOf(cause) === HEAD_TOO_LARGE ? "broken" : this.#failureKind());
  }

  /** A server can say that it did not act on the request (RFC 9113, 8.7). */
  #failureKind(): FailureKind {
    const { id = Infinity, rstCode } = this.#stream;
    const { goaway, usable } = this.#owner;
    const isLeftOut = goaway !== null && id > goaway.lastStreamId;
    // Node gives a GOAWAY's code to every stream, also to those that the server has taken on.
    const ownCode = rstCode === goaway?.code ? null : rstCode;
    if (ownCode === HTTP_1_1_REQUIRED) return "needs HTTP/1.1";
    if (goaway?.code === HTTP_1_1_REQUIRED && (isLeftOut || this.#exchange.wire.repeatable)) return "needs HTTP/1.1";
    if (isLeftOut || ownCode === REFUSED_STREAM) return "unsent";
    return usable ? "broken" : "unanswered";
  }
}
