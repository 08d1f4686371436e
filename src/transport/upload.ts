// Sends a request's body over any protocol, a piece at a time, each after the last has left.

import { describeFailure } from "../error/failure.js";
import { URLError, ValueError } from "../error/index.js";
import { ChunkList } from "../message/body/bytes.js";
import type { RequestBody } from "../message/body/request-body.js";
import type { Request } from "../message/request.js";
import { startTimer, type Timer } from "../waiting/clock.js";
import { nextPoll } from "./next-poll.js";

/** What an upload waits for: the server's 100, a piece from its source, the connection to take one, or nothing more. */
export type UploadState = "permission" | "source" | "connection" | "over";

export interface UploadSink {
  /** Calls `done` when the piece has left, and never if it cannot. Only the last piece may be empty. */
  write(piece: Uint8Array, last: boolean, done: () => void): void;
}

export interface UploadObserver {
  onUploadState(): void;
  onUploadFailure(error: unknown): void;
}

/**
 * How long an upload waits for what may be waiting for it in turn, which no event tells: a server that ignores
 * `Expect: 100-continue` (curl waits as long), or a stream that ends or goes on only once it has the reply.
 */
export const DEADLOCK_MS = 1000;
/** Writes that finish at once never reach the event loop, where an early reply or an abort may be waiting. */
const WRITES_BETWEEN_POLLS = 64;

export function uploadError(reason: string, url: string, cause?: unknown): URLError {
  return new URLError(reason, { url, cause, code: "ERR_UPLOAD" });
}

export class Upload {
  state: UploadState = "permission";
  readonly #request: Request;
  readonly #body: RequestBody;
  readonly #length: number | null;
  readonly #sink: UploadSink;
  readonly #observer: UploadObserver;
  #sent = 0;
  #stopped = false;
  #timer: Timer | undefined;
  /** Ends the wait for a write. */
  #wake: (() => void) | undefined;

  /** `length` is what the head announced; null for chunks. */
  constructor(request: Request, body: RequestBody, length: number | null, sink: UploadSink, observer: UploadObserver) {
    this.#request = request;
    this.#body = body;
    this.#length = length;
    this.#sink = sink;
    this.#observer = observer;
  }

  /** Whether it waits for something other than the server, or for a 100 that it will soon do without. */
  get isIdle(): boolean {
    return !this.#stopped && (this.state === "permission" || this.state === "source");
  }

  awaitPermission(): void {
    this.#timer = startTimer(DEADLOCK_MS, () => this.start());
  }

  /** Does nothing once it has started or stopped. */
  start(): void {
    if (this.state !== "permission" || this.#stopped) return;
    this.#timer?.cancel();
    const bytes = this.#body.smallBytes;
    if (bytes) this.#write(bytes, true);
    else this.#pump().catch((cause) => this.#observer.onUploadFailure(this.#explain(cause)));
  }

  /** Sends no more, and ends a source that it has begun to read. */
  stop(): void {
    this.#stopped = true;
    this.#timer?.cancel();
    this.#body.abandon(this);
    this.#wake?.();
  }

  async #pump(): Promise<void> {
    const length = this.#length;
    // The last piece is held back, so that a stream that is too long does not arrive as a whole request. So is all
    // of a small body, to go in one packet.
    const held = new ChunkList();
    const sendLast = (): void => {
      if (this.state === "source" && !this.#stopped) this.#write(held.view(), true);
    };
    let taken = 0;
    if (length === 0) this.#timer = startTimer(DEADLOCK_MS, sendLast);
    let writes = 0;
    this.#enter("source");
    for await (const piece of this.#body[Symbol.asyncIterator](this)) {
      if (this.#stopped) return;
      taken += piece.length;
      if (length !== null && taken > length) break;
      if (taken === length || this.#body.isSmall) {
        // A stream may fill the same memory again.
        held.add(this.#body.isOneShot ? new Uint8Array(piece) : piece);
        if (taken === length) this.#timer = startTimer(DEADLOCK_MS, sendLast);
        continue;
      }
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#write(piece, false);
      });
      if (++writes % WRITES_BETWEEN_POLLS === 0) await nextPoll();
      if (this.#stopped) return;
      this.#enter("source");
    }
    this.#timer?.cancel();
    if (length !== null && taken !== length) {
      const given = taken > length ? "more than" : `${taken} of`;
      throw new ValueError(`data gave ${given} the ${length} bytes of its Content-Length`);
    }
    sendLast();
  }

  #write(piece: Uint8Array, last: boolean): void {
    this.#enter("connection");
    this.#sink.write(piece, last, () => {
      if (this.#stopped) return;
      this.#sent += piece.length;
      if (piece.length > 0) this.#report();
      if (last) this.#enter("over");
      else this.#wake?.();
    });
  }

  #report(): void {
    const { onUploadProgress } = this.#request.settings;
    try {
      onUploadProgress?.({ sent: this.#sent, total: this.#length ?? this.#body.length });
    } catch (error) {
      this.#observer.onUploadFailure(error);
    }
  }

  #enter(state: UploadState): void {
    this.state = state;
    this.#observer.onUploadState();
  }

  #explain(cause: unknown): Error {
    if (cause instanceof ValueError || cause instanceof TypeError) return cause;
    return uploadError(`cannot read the data to send: ${describeFailure(cause)}`, this.#request.fullUrl, cause);
  }
}
