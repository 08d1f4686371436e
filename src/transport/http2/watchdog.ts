// Finds out that a connection is dead, which no event tells. Each time that an awaited one falls silent it gets a PING:
// - While the answer is overdue, the connection takes no new stream. Those in flight go on, as the network may return.
// - Node 20 can give a session up for a fault in what it received, and stop reading and writing without a word. The one
//   sign is that the PING does not leave the queue, though the socket has nothing left to write.
import type { ClientHttp2Session } from "node:http2";
import type { Socket } from "node:net";
import { badReply } from "../../error/failure.js";
import { nextPoll } from "../next-poll.js";

/** How long a silence lasts before the PING, and then before its answer is overdue. */
const SILENCE_MS = 500;

/** Node's own, whatever a test runner or a DOM has put in place of the global ones. */
const timers = (): typeof import("node:timers") => process.getBuiltinModule("node:timers");

export class Watchdog {
  readonly #session: ClientHttp2Session;
  readonly #socket: Socket;
  readonly #onOverdue: () => void;
  #timer: NodeJS.Timeout | undefined;
  #awaited = false;
  /** Whether a call has waited since the last check. One that gave up has still had no answer. */
  #wasAwaited = false;
  #bytesRead = 0;
  #ping: "none" | "sent" | "overdue" | "answered" = "none";

  constructor(session: ClientHttp2Session, socket: Socket, onOverdue: () => void) {
    this.#session = session;
    this.#socket = socket;
    this.#onOverdue = onOverdue;
  }

  get isOverdue(): boolean {
    return this.#ping === "overdue";
  }

  /** It also holds the process, which a socket that is no longer read does not. */
  setAwaited(awaited: boolean): void {
    this.#awaited = awaited;
    this.#wasAwaited ||= awaited;
    if (awaited && !this.#timer) {
      this.#bytesRead = this.#socket.bytesRead;
      this.#timer = timers().setInterval(() => this.#check(), SILENCE_MS);
    }
    if (awaited) this.#timer?.ref();
    else this.#timer?.unref();
  }

  /** Some servers take a second PING for abuse, unless a request has come between. */
  noteRequest(): void {
    if (this.#ping === "answered") this.#ping = "none";
  }

  stop(): void {
    timers().clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #check(): void {
    const { bytesRead } = this.#socket;
    if (this.#session.destroyed || (!this.#wasAwaited && this.#ping !== "sent")) this.stop();
    else if (bytesRead !== this.#bytesRead) this.#ping = "none";
    else if (this.#ping === "none" && !this.#session.closed) this.#sendPing();
    else if (this.#ping === "sent") void nextPoll().then(() => this.#noteOverdue(bytesRead));
    this.#bytesRead = bytesRead;
    this.#wasAwaited = this.#awaited;
  }

  #sendPing(): void {
    const [session, socket] = [this.#session, this.#socket];
    this.#ping = "sent";
    session.ping(() => {
      this.#ping = "answered";
      this.#bytesRead = socket.bytesRead;
    });
    // Frames are written in the next turn of the event loop, unless an earlier write is still under way.
    const { bytesWritten, _handle: handle } = socket as Socket & { _handle?: { writeQueueSize?: number } };
    if (handle?.writeQueueSize !== 0) return;
    void nextPoll().then(() => {
      if (socket.bytesWritten !== bytesWritten || !session.state.outboundQueueSize) return;
      session.destroy(badReply("it breaks the rules of HTTP/2, or has a header too long to unpack"));
    });
  }

  /** After a poll, as timers run before sockets are read. */
  #noteOverdue(bytesRead: number): void {
    if (this.#ping !== "sent" || this.#socket.bytesRead !== bytesRead) return;
    this.#ping = "overdue";
    this.#onOverdue();
  }
}
