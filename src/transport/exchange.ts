// One request and its reply, whatever the protocol: the read timeout, aborts, a reply that overtakes its upload, and
// the rule that a body cut short is an error. A connection reports to it, and is steered through a Channel.

import { BAD_REPLY, badReply, brokeOff, describeFailure, failure, readTimeout } from "../error/failure.js";
import { ConnectionError, codeOf, LimitError, SSLError, URLError } from "../error/url-error.js";
import { type BodyProducer, BodyQueue } from "../message/body/queue.js";
import { announcedLength } from "../message/headers/length.js";
import type { Request } from "../message/request.js";
import { startTimer, type Timer } from "../waiting/clock.js";
import { NotHttp } from "./http1/head-reader.js";
import type { ReadTimer } from "./read-timer.js";
import { HEAD_TOO_LARGE, hasRivalLocations, MAX_HEAD_BYTES, type ReplyHead } from "./reply.js";
import { DEADLOCK_MS, Upload, type UploadObserver, type UploadSink, uploadError } from "./upload.js";
import type { WireRequest } from "./wire-request.js";

/** An exchange ends with one call of `release` or `abort`, unless the connection has told it of a failure. */
export interface Channel extends UploadSink {
  readonly timer: ReadTimer;
  /** There is room again after `body.push` returned false. */
  resume(): void;
  /** Whether the connection keeps the process alive for this exchange. It does until told otherwise. */
  hold(held: boolean): void;
  /** Request and reply are both complete. */
  release(): void;
  /** One of them never will be. `stalled` says that the read timeout ran out. */
  abort(stalled: boolean): void;
}

export interface Connection {
  readonly remoteAddress: string | null;
  send(exchange: Exchange): void;
}

/** How long a connection is kept idle. Should it have died meanwhile, its next request is sent again. */
export const MAX_IDLE_MS = 60_000;
/** For a request that cannot be: less than the five seconds after which Apache and Node servers close a connection. */
export const SAFE_IDLE_MS = 4000;

/** The time that making a connection took. Each step adds to it. */
export interface SetupTimings {
  dnsMs: number;
  connectMs: number;
  tlsMs: number;
  /** The connection came from the pool, at once or after a wait. */
  reused: boolean;
}

/**
 * How a connection failed, for the transport to decide on another try: the server cannot have acted on the request;
 * it wants the request over HTTP/1.1; no byte of a reply came; or anything else.
 */
export type FailureKind = "unsent" | "needs HTTP/1.1" | "unanswered" | "broken";

export const isRefusal = (kind: FailureKind | null): boolean => kind === "unsent" || kind === "needs HTTP/1.1";

export class Exchange implements BodyProducer, UploadObserver {
  readonly wire: WireRequest;
  readonly body: BodyQueue = new BodyQueue(this);
  /** Resolves once there is a `head` or an `error`. */
  readonly answered: Promise<void>;
  head: ReplyHead | null = null;
  error: unknown;
  failureKind: FailureKind | null = null;
  finished = false;
  readonly #request: Request;
  readonly #stopWatching: (() => void) | undefined;
  #answer!: () => void;
  #channel: Channel | null = null;
  #awaited = true;
  #upload: Upload | null = null;
  /** A success that came before the upload was over. A caller who had it might leave, and cut the upload short. */
  #earlyHead: ReplyHead | null = null;
  #duplexTimer: Timer | undefined;
  #replyEnded = false;

  constructor(request: Request, wire: WireRequest) {
    this.#request = request;
    this.wire = wire;
    this.answered = new Promise((resolve) => {
      this.#answer = resolve;
    });
    if (request.call?.interruptible) this.#stopWatching = request.call.watch((reason) => this.#abort(reason));
  }

  get lenient(): boolean | null {
    return this.#request.settings.lenient;
  }

  get #keepsAlive(): boolean {
    return this.#request.call?.keepsAlive ?? true;
  }

  /** The connection has taken the request's head. The body, if there is one, follows through `channel`. */
  begin(channel: Channel): void {
    const { body, length, expectsContinue } = this.wire;
    this.#channel = channel;
    this.#request.call?.markSent();
    if (!this.#keepsAlive) channel.hold(false);
    if (body) {
      this.#upload = new Upload(this.#request, body, length, channel, this);
      if (expectsContinue) this.#upload.awaitPermission();
      else this.#upload.start();
    }
    this.#updateTimer();
  }

  receiveContinue(): void {
    this.#upload?.start();
  }

  receiveHead(head: ReplyHead): void {
    if (this.finished) return;
    if (hasRivalLocations(head)) {
      this.#abort(this.#explain(badReply("the redirect has conflicting Location headers")));
      return;
    }
    if (this.#upload?.state === "permission") this.#upload.stop();
    if (this.#owesUpload(head)) {
      this.#earlyHead = head;
      this.#watchEarlyHead();
    } else {
      this.#deliver(head);
    }
  }

  /** `declinesUpload` says that the server has asked for no more of it, as HTTP/2 can (RFC 9113, 8.1). */
  receiveEnd(declinesUpload = false): void {
    const head = this.head ?? this.#earlyHead;
    if (this.finished || !head) return;
    this.#replyEnded = true;
    if (!declinesUpload && this.#owesUpload(head)) {
      this.#watchEarlyHead();
      return;
    }
    if (this.#earlyHead) this.#deliver(head);
    const channel = this.#finish();
    if (this.#upload && this.#upload.state !== "over") channel?.abort(false);
    else channel?.release();
    this.body.end();
  }

  /** The connection failed, and has closed itself. */
  fail(cause: unknown, kind: FailureKind = "broken"): void {
    if (this.finished) return;
    if (isRefusal(kind)) this.wire.body?.rewind();
    this.#finish();
    this.failureKind = kind;
    this.#reject(this.#explain(cause));
  }

  onTimeout(): void {
    const timeout = readTimeout(this.#request.settings.readMs, this.#request.fullUrl);
    this.#abort(this.#replyEnded ? this.#explain(timeout) : timeout, true);
  }

  onUploadState(): void {
    if (this.finished) return;
    this.#channel?.timer.touch();
    this.#updateTimer();
    if (this.#upload?.state !== "over") this.#watchEarlyHead();
    else if (this.#replyEnded) this.receiveEnd();
    else if (this.#earlyHead) this.#deliver(this.#earlyHead);
  }

  onUploadFailure(error: unknown): void {
    this.#abort(error);
  }

  resume(): void {
    this.#channel?.resume();
  }

  setAwaited(awaited: boolean): void {
    if (this.finished) return;
    this.#awaited = awaited;
    this.#channel?.hold(awaited && this.#keepsAlive);
    this.#updateTimer();
  }

  cancel(): void {
    this.#finish()?.abort(false);
  }

  /** A server may say 2xx at once and go on reading. Any other status refuses the rest, as does one before the 100. */
  #owesUpload({ status }: ReplyHead): boolean {
    const state = this.#upload?.state;
    return (state === "source" || state === "connection") && status >= 200 && status < 300;
  }

  /** An upload that stands still may be waiting for its reply to be read. */
  #watchEarlyHead(): void {
    const head = this.#earlyHead;
    if (!head) return;
    this.#duplexTimer?.cancel();
    if (this.#replyEnded) return;
    this.#duplexTimer = startTimer(DEADLOCK_MS, () => {
      // A source may be waiting for the reply too, but only once there is something in it.
      if (this.#upload?.state === "connection" || this.body.received > 0) this.#deliver(head);
      else this.#watchEarlyHead();
    });
  }

  #deliver(head: ReplyHead): void {
    this.#duplexTimer?.cancel();
    this.#earlyHead = null;
    this.head = head;
    this.#awaited = false;
    this.#updateTimer();
    this.#answer();
  }

  /** Returns the channel, the first time. It may serve another exchange next, so nothing here touches it again. */
  #finish(): Channel | null {
    const channel = this.#channel;
    this.finished = true;
    this.#channel = null;
    channel?.timer.stop();
    this.#stopWatching?.();
    this.#upload?.stop();
    this.#duplexTimer?.cancel();
    return channel;
  }

  #abort(error: unknown, stalled = false): void {
    if (this.finished) return;
    this.#finish()?.abort(stalled);
    this.#reject(error);
  }

  #reject(error: unknown): void {
    this.error = error;
    this.body.fail(error);
    this.#answer();
  }

  /** The timeout is for waits on the server: not on a caller who is slow to read, or to supply the upload. */
  #updateTimer(): void {
    const timer = this.#channel?.timer;
    if (this.#awaited && !this.#upload?.isIdle) timer?.start(this.#request.settings.readMs, this);
    else timer?.stop();
  }

  #explain(cause: unknown): URLError {
    const url = this.#request.fullUrl;
    const code = codeOf(cause);
    if (code === HEAD_TOO_LARGE) return new LimitError((cause as Error).message, { limit: MAX_HEAD_BYTES, url });
    if (code === BAD_REPLY) {
      const Failure = cause instanceof NotHttp ? ConnectionError : URLError;
      return new Failure(`malformed reply: ${(cause as Error).message}`, { url, cause });
    }
    if (this.#replyEnded && code !== "ECONNRESET") {
      return uploadError("the server ended its reply before it had read all of the data", url, cause);
    }
    if (this.#replyEnded || this.#earlyHead) return failure("the upload broke off", cause, url);
    if (!this.head) {
      const from = this.#request.hasProxy() ? ` from the proxy ${this.#request.proxy?.label}` : "";
      // In TLS 1.3 a server's verdict on the client's certificate comes after the handshake.
      const Failure = code?.startsWith("ERR_SSL_") ? SSLError : ConnectionError;
      return new Failure(`no reply${from}: ${describeFailure(cause)}`, { url, cause });
    }
    return brokeOff(url, this.body.received, announcedLength(this.head.headers), cause);
  }
}
