// HTTP/2 on node:http2 directly: one connection, and how many streams it can take.

import type { ClientHttp2Session, ClientHttp2Stream } from "node:http2";
import type { Socket } from "node:net";
import { closedEarly } from "../../error/failure.js";
import { defer } from "../../waiting/clock.js";
import type { Attempt } from "../connect/attempt.js";
import { type Exchange, MAX_IDLE_MS, SAFE_IDLE_MS } from "../exchange.js";
import { nextPoll } from "../next-poll.js";
import type { Pool, PooledConnection } from "../pool/pool.js";
import { ReadTimer } from "../read-timer.js";
import { MAX_HEAD_BYTES } from "../reply.js";
import { requestHead } from "./heads.js";
import { HTTP_1_1_REQUIRED, Http2Stream, type StreamOwner } from "./stream.js";
import { Watchdog } from "./watchdog.js";
import { SMALL_WINDOW_BYTES, StreamWindow } from "./window.js";

/** As large as the protocol allows, so that unread bodies cannot stall the other streams. */
const CONNECTION_WINDOW_BYTES = 2 ** 31 - 1;
/** Past this Node resets the stream with a code that a server may send too, so it is set well above our own limit. */
const NODE_HEAD_BYTES = 16 * MAX_HEAD_BYTES;
/** Node would silently drop a header whose value begins or ends with a space. Node 20 lacks the option, and does. */
const KEEP_PADDED_HEADERS = { strictFieldWhitespaceValidation: false };
const [WITH_BODY, WITHOUT_BODY] = [{ endStream: false }, { endStream: true }];

export class Http2Connection implements PooledConnection, StreamOwner {
  readonly key: string;
  readonly shared = true;
  readonly remoteAddress: string | null;
  goaway: StreamOwner["goaway"] = null;
  readonly #socket: Socket;
  readonly #session: ClientHttp2Session;
  readonly #pool: Pool;
  readonly #watchdog: Watchdog;
  readonly #window: StreamWindow;
  readonly #idleTimer = new ReadTimer();
  readonly #toCancel = new Set<ClientHttp2Stream>();
  #streams = 0;
  #completeStreams = 0;
  readonly #downloads = new Set<Http2Stream>();
  /** One, until the server has said. */
  #maxStreams = 1;
  /** Streams promised to calls that have yet to send; the first is for the call that made the connection. */
  #claims = 1;
  #holds = 0;
  #error: Error | null = null;

  constructor(socket: Socket, origin: string, key: string, pool: Pool) {
    this.key = key;
    this.remoteAddress = socket.remoteAddress ?? null;
    this.#socket = socket;
    this.#pool = pool;
    const session = process.getBuiltinModule("node:http2").connect(origin, {
      createConnection: () => socket,
      maxHeaderListPairs: NODE_HEAD_BYTES / 32,
      // In megabytes. Node refuses streams past it, and what unread bodies hold counts.
      maxSessionMemory: 1024,
      ...KEEP_PADDED_HEADERS,
      settings: { enablePush: false, initialWindowSize: SMALL_WINDOW_BYTES, maxHeaderListSize: NODE_HEAD_BYTES },
    });
    this.#session = session;
    this.#watchdog = new Watchdog(session, socket, () => this.#noteRoom());
    this.#window = new StreamWindow(session);
    session.on("localSettings", () => this.#fitWindow());
    session.on("error", (error) => {
      this.#error = error;
      this.#destroy();
    });
    session.on("remoteSettings", ({ maxConcurrentStreams = Infinity }) => {
      this.#maxStreams = maxConcurrentStreams;
      this.#noteRoom();
    });
    session.on("goaway", (code, lastStreamId) => {
      this.goaway = { code, lastStreamId };
    });
    session.once("connect", () => this.usable && session.setLocalWindowSize(CONNECTION_WINDOW_BYTES));
    session.once("close", () => this.#destroy());
  }

  get usable(): boolean {
    return !this.#session.closed && !this.#session.destroyed;
  }

  get busy(): boolean {
    return this.#streams + this.#claims > 0;
  }

  /** Whether it can take one more stream. */
  get hasRoom(): boolean {
    return !this.#watchdog.isOverdue && this.#hasRoomFor(this.#claims + 1);
  }

  claim(repeatable = false): boolean {
    // The idle timer is late when the event loop was blocked.
    const limitMs = repeatable ? MAX_IDLE_MS : SAFE_IDLE_MS;
    if (!this.busy && this.#idleTimer.elapsedMs >= limitMs) this.#session.destroy();
    if (!this.hasRoom) return false;
    this.#claims++;
    this.#idleTimer.stop();
    return true;
  }

  /** Resolves when the server has said how many streams it takes, or the session has closed. */
  async settled(attempt: Attempt): Promise<void> {
    try {
      await attempt.step((resolve) => this.#session.once("remoteSettings", resolve).once("close", resolve));
    } catch (reason) {
      this.#destroy();
      throw reason;
    }
  }

  /** Streams in flight go on to their end. */
  close(): void {
    if (this.#streams === 0) this.#destroy();
    else this.#session.close();
  }

  /** The idle timer ran out. */
  onTimeout(): void {
    this.close();
  }

  send(exchange: Exchange): void {
    const { wire } = exchange;
    let stream: ClientHttp2Stream;
    this.#claims--;
    this.#fitWindow(1);
    try {
      if (!this.#hasRoomFor(1)) throw this.#error ?? closedEarly();
      stream = this.#session.request(requestHead(wire), wire.body ? WITH_BODY : WITHOUT_BODY);
    } catch (error) {
      if (this.goaway?.code === HTTP_1_1_REQUIRED) exchange.fail(error, "needs HTTP/1.1");
      else exchange.fail(error, this.#hasRoomFor(1) ? "broken" : "unsent");
      if (this.#holds === 0) this.#session.unref();
      this.#noteRoom();
      return;
    }
    this.#streams++;
    this.#watchdog.noteRequest();
    exchange.begin(new Http2Stream(stream, exchange, this));
  }

  hold(held: boolean): void {
    this.#holds += held ? 1 : -1;
    if (this.#holds !== (held ? 1 : 0)) return;
    this.#watchdog.setAwaited(held);
    if (held) this.#session.ref();
    else this.#session.unref();
  }

  cancel(stream: ClientHttp2Stream): void {
    if (this.#toCancel.add(stream).size === 1) void this.#sendCancels();
  }

  onDownload(stream: Http2Stream): void {
    this.#downloads.add(stream);
    this.#fitWindow();
  }

  onStreamComplete(stream: Http2Stream): void {
    this.#downloads.delete(stream);
    this.#completeStreams++;
  }

  onStreamClosed(stream: Http2Stream, wasComplete: boolean): void {
    this.#streams--;
    if (wasComplete) this.#completeStreams--;
    this.#downloads.delete(stream);
    this.#fitWindow();
    this.#noteRoom();
  }

  /**
   * One at a time, with a poll before each. Node writes each at once, and after two writes to a peer that has reset the
   * connection, it stops reading and never reports the failure.
   */
  async #sendCancels(): Promise<void> {
    for (const stream of this.#toCancel) {
      if (!stream.destroyed) await nextPoll();
      // Only this sends a bare CANCEL: `close` would first end an unfinished upload as if it were whole, and `destroy`
      // sends INTERNAL_ERROR for any error but Node's own AbortError.
      process.getBuiltinModule("node:stream").addAbortSignal(AbortSignal.abort(), stream);
      this.#toCancel.delete(stream);
    }
  }

  #fitWindow(newStreams = 0): void {
    this.#window.fit(this.#streams + newStreams, this.#downloads.size);
  }

  #noteRoom(): void {
    if (this.#watchdog.isOverdue && !this.busy) this.#session.destroy();
    if (!this.usable) {
      if (this.#streams === 0) this.#destroy();
      return;
    }
    if (!this.busy) this.#idleTimer.start(MAX_IDLE_MS, this);
    this.#pool.announceRoom(this);
  }

  /** Past the server's limit Node would queue a stream, and its timeout would run while it waits. */
  #hasRoomFor(streams: number): boolean {
    return this.usable && this.#streams - this.#completeStreams + streams <= this.#maxStreams;
  }

  /** Node only ends the socket, and then waits for a peer that may be gone. */
  #destroy(): void {
    this.#pool.forget(this);
    this.#watchdog.stop();
    this.#idleTimer.dispose();
    this.#session.destroy();
    defer(() => this.#socket.destroy());
  }
}
