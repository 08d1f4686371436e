// How much a server may send on a stream ahead of its reader. A download moves at one window a round trip at best, and
// a body that nobody reads holds a whole window in memory. Node sets one size for all the streams of a connection, so
// it is large only while a long body is being read, and the smaller the more streams are open.
import type { ClientHttp2Session } from "node:http2";

export const SMALL_WINDOW_BYTES = 1024 * 1024;
/** Twice what TCP has in flight at most on Linux, as a window is renewed only when half of it is used. */
const LARGE_WINDOW_BYTES = 16 * SMALL_WINDOW_BYTES;
/** For all the streams together, unless their small windows add up to more. */
const BUDGET_BYTES = 4 * LARGE_WINDOW_BYTES;

export class StreamWindow {
  readonly #session: ClientHttp2Session;
  #bytes = SMALL_WINDOW_BYTES;

  constructor(session: ClientHttp2Session) {
    this.#session = session;
  }

  /** `downloads` are those of the open `streams` whose body is long and being read. */
  fit(streams: number, downloads: number): void {
    const session = this.#session;
    let bytes = downloads > 0 ? LARGE_WINDOW_BYTES : SMALL_WINDOW_BYTES;
    while (bytes > SMALL_WINDOW_BYTES && bytes * streams > BUDGET_BYTES) bytes /= 2;
    // Node ends a session that has ten changes unconfirmed. Shrinking alone cannot make so many.
    if (bytes === this.#bytes || session.destroyed || (bytes > this.#bytes && session.pendingSettingsAck)) return;
    this.#bytes = bytes;
    session.settings({ initialWindowSize: bytes });
  }
}
