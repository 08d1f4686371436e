// HTTP/1.1 on one socket, one exchange at a time. It reads while it writes.
//
// No reply may reach the wrong caller. So the connection returns to the pool only after a reply that is beyond doubt,
// came after the whole request, and left no byte over; and a byte that arrives while it is idle closes it.

import type { Socket } from "node:net";
import { closedEarly } from "../../error/failure.js";
import { codeOf } from "../../error/url-error.js";
import { type Channel, type Exchange, type FailureKind, MAX_IDLE_MS, SAFE_IDLE_MS } from "../exchange.js";
import { endOfPoll, nextPoll } from "../next-poll.js";
import type { Pool, PooledConnection } from "../pool/pool.js";
import { ReadTimer } from "../read-timer.js";
import type { ReplyHead } from "../reply.js";
import type { WireRequest } from "../wire-request.js";
import { NotHttp } from "./head-reader.js";
import { announcedIdleMs, mayRefuseUnread } from "./persistence.js";
import { type ReplyListener, ReplyParser } from "./reply-parser.js";
import { formatHead, frameChunk } from "./request-writer.js";
import { holdBackWriteErrors } from "./write-errors.js";

/** A connection that was read from this recently is taken to be as it was then. */
const JUST_READ_MS = 2;

let exchangesUnderWay = 0;

export class Http1Connection implements PooledConnection, Channel, ReplyListener {
  readonly key: string;
  readonly shared = false;
  readonly remoteAddress: string | null;
  readonly timer = new ReadTimer();
  readonly #idleTimer = new ReadTimer();
  readonly #socket: Socket;
  readonly #pool: Pool;
  #exchange: Exchange | null = null;
  /** Null while no byte is due. */
  #parser: ReplyParser | null = null;
  /** The head of a request whose body is to share its packet. */
  #unsentHead = "";
  #requestWritten = false;
  #refusedUnread = false;
  #reusable = true;
  #reused = false;
  #announcedIdleMs: number | null = null;
  /** The last reply was to HEAD. A faulty server may yet send its body, which would spoil the next reply. */
  #mayGetStrayBody = false;
  #idleForMs = 0;
  #held = true;
  #guardsWrites = false;
  #writeError: Error | null = null;

  constructor(socket: Socket, key: string, pool: Pool) {
    this.key = key;
    this.remoteAddress = socket.remoteAddress ?? null;
    this.#socket = socket;
    this.#pool = pool;
    // A server that has finished its reply may still be reading the upload.
    socket.allowHalfOpen = true;
    // Paused until the first request is written: a server may answer before it is asked.
    socket.pause().on("data", (packet: Buffer) => this.#read(packet));
    socket.on("end", () => this.#onEnd());
    socket.on("error", (error) => this.#onBreak(error));
    socket.on("close", () => {
      if (this.#exchange) this.#onBreak(closedEarly());
      this.timer.dispose();
      this.#idleTimer.dispose();
      pool.forget(this);
    });
  }

  /** The idle timer cannot be relied on for the age, as it is late when the event loop was blocked. */
  claim(repeatable = false): boolean {
    this.#idleTimer.stop();
    this.#idleForMs = this.#idleTimer.elapsedMs;
    const limitMs = this.#announcedIdleMs ?? (repeatable ? MAX_IDLE_MS : SAFE_IDLE_MS);
    if (this.#idleForMs >= limitMs || (this.#mayGetStrayBody && !repeatable)) this.close();
    return !this.#socket.destroyed;
  }

  send(exchange: Exchange): void {
    this.hold(true);
    const wait = this.#reused && this.#waitBefore(exchange.wire);
    if (wait) void wait.then(() => this.#start(exchange));
    else this.#start(exchange);
  }

  close(): void {
    this.#detach();
    this.#parser = null;
    this.#socket.destroy();
  }

  write(piece: Uint8Array, last: boolean, done: () => void): void {
    const socket = this.#socket;
    const parts = this.#exchange?.wire.length === null ? frameChunk(piece, last) : [piece];
    const finalPart = parts.pop() ?? piece;
    this.#requestWritten = last;
    socket.cork();
    if (this.#unsentHead) socket.write(this.#unsentHead, "latin1");
    this.#unsentHead = "";
    for (const part of parts) socket.write(part);
    socket.write(finalPart, (error) => error || done());
    socket.uncork();
  }

  resume(): void {
    this.#socket.resume();
  }

  hold(held: boolean): void {
    if (held === this.#held) return;
    this.#held = held;
    if (held) this.#socket.ref();
    else this.#socket.unref();
  }

  abort(): void {
    this.close();
  }

  release(): void {
    if (!this.#reusable) {
      this.close();
      return;
    }
    this.#detach();
    this.#reused = true;
    this.#idleTimer.start(this.#announcedIdleMs ?? MAX_IDLE_MS, this);
    this.hold(false);
    this.#pool.offer(this);
  }

  /** The idle timer ran out. */
  onTimeout(): void {
    this.close();
  }

  onContinue(): void {
    this.#exchange?.receiveContinue();
  }

  onHead(head: ReplyHead): void {
    const exchange = this.#exchange;
    if (!exchange) return;
    this.#refusedUnread = mayRefuseUnread(exchange.wire, head);
    // A server that answers early may never read the body, and would then take it for further requests.
    this.#reusable &&= this.#requestWritten && !this.#refusedUnread;
    this.#announcedIdleMs = announcedIdleMs(head);
    this.#mayGetStrayBody = exchange.wire.method === "HEAD" && head.headers.joined("content-length") !== "0";
    exchange.receiveHead(head);
  }

  onBody(piece: Buffer): void {
    if (this.#exchange?.body.push(piece) === false) this.#socket.pause();
  }

  onBusy(): void {
    this.#socket.pause();
    void endOfPoll().then(() => this.#exchange?.body.isFull || this.resume());
  }

  #waitBefore({ repeatable }: WireRequest): Promise<void> | null {
    // A close or stray bytes may be waiting unread. Once the request is written, they would pass for its answer.
    if (this.#idleForMs > JUST_READ_MS || !repeatable) return nextPoll();
    // Busy callers get on faster if one poll's replies are all read first, and its requests all written after.
    return exchangesUnderWay > 0 ? endOfPoll() : null;
  }

  /** Returns the exchange that it had. */
  #detach(): Exchange | null {
    const exchange = this.#exchange;
    if (exchange) exchangesUnderWay--;
    this.#exchange = null;
    return exchange;
  }

  #start(exchange: Exchange): void {
    const socket = this.#socket;
    if (socket.destroyed) {
      exchange.fail(socket.errored ?? closedEarly(), this.#reused ? "unsent" : "unanswered");
      return;
    }
    const { wire } = exchange;
    this.#reusable = !wire.endsConnection;
    if (exchange.finished) {
      this.release();
      return;
    }
    this.#exchange = exchange;
    exchangesUnderWay++;
    this.#parser = new ReplyParser(wire.method, exchange.lenient, this);
    this.#requestWritten = wire.body === null;
    if (wire.body) this.#guardWrites();
    const head = formatHead(wire.method, wire.path, wire.headers);
    // Some devices read a request with a single call, and lose a body that comes after it.
    // And a head that announces no bytes is a whole request, before its stream has shown that it has none.
    if (wire.body && (wire.length === 0 || wire.body.isSmall) && !wire.expectsContinue) this.#unsentHead = head;
    else socket.write(head, "latin1");
    if (!this.#reused) socket.resume();
    exchange.begin(this);
  }

  #guardWrites(): void {
    if (this.#guardsWrites) return;
    this.#guardsWrites = true;
    holdBackWriteErrors(this.#socket, (error) => {
      this.#writeError = error;
      this.#reusable = false;
      if (!this.#parser || this.#socket.readableEnded) this.#onBreak(error);
    });
  }

  #read(packet: Buffer): void {
    const parser = this.#parser;
    if (!parser) {
      this.#onUnasked();
      return;
    }
    let isComplete: boolean;
    try {
      isComplete = parser.read(packet);
    } catch (error) {
      // On a reused connection, that is the tail of an earlier reply whose length was understated.
      this.#fail(error, error instanceof NotHttp && !parser.hasBegun ? "unanswered" : "broken");
      return;
    }
    if (isComplete) {
      this.#reusable &&= parser.allowsReuse;
      this.#endReply();
    } else this.timer.touch();
  }

  #endReply(): void {
    this.#parser = null;
    if (this.#socket.isPaused()) this.#socket.resume();
    this.#exchange?.receiveEnd();
    if (this.#writeError) this.#fail(this.#writeError, "broken");
  }

  /** Bytes or a close when no reply is due. An upload that outlasts its reply goes on. */
  #onUnasked(): void {
    this.#reusable = false;
    if (!this.#exchange) this.close();
  }

  #onEnd(): void {
    this.#reusable = false;
    if (!this.#parser) this.#onUnasked();
    else if (!this.#parser.endsAtClose || this.#writeError) this.#onBreak(this.#writeError ?? closedEarly());
    else if (this.#socket.writableLength > 0) this.#endReply();
    else {
      // Node reports a reset that comes with the last bytes as an orderly end. An empty write tells the two apart.
      this.#guardWrites();
      this.#socket.write("", (error) => error || this.#endReply());
    }
  }

  #onBreak(error: Error): void {
    this.#reusable = false;
    // What a paused socket has buffered may complete the reply.
    const buffered: Buffer | null = this.#socket.removeAllListeners("data").read();
    if (buffered) this.#read(buffered);
    // EPIPE follows an orderly close. A server that leaves a body unread can only close with a reset.
    const code = codeOf(error);
    const isClose = code === "EPIPE" ? this.#socket.readableEnded : code === "ECONNRESET" && this.#refusedUnread;
    if (isClose && this.#parser?.endsAtClose) this.#endReply();
    this.#fail(error, this.#parser?.hasBegun === false ? "unanswered" : "broken");
  }

  #fail(cause: unknown, kind: FailureKind): void {
    const exchange = this.#detach();
    this.close();
    exchange?.fail(cause, kind);
  }
}
