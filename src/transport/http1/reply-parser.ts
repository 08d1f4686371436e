// Bytes in, events out, for one reply. grammar.ts says what is read. No event or error depends on where packets divide.

import type { ReplyHead } from "../reply.js";
import { type BodyFraming, type BodyListener, framingOf } from "./body-framing.js";
import { ByteFeed } from "./byte-feed.js";
import { Verdict } from "./grammar.js";
import { HeadReader, isInterim } from "./head-reader.js";

export interface ReplyListener extends BodyListener {
  onContinue(): void;
  /** The final head. */
  onHead(head: ReplyHead): void;
}

const CLOSE = /(?:^|[ \t,])close(?:$|[ \t,])/i;
const KEEP_ALIVE = /(?:^|[ \t,])keep-alive(?:$|[ \t,])/i;

/** Whether a Connection header ends the connection after this exchange. */
export function saysClose(connection: string): boolean {
  return connection !== "keep-alive" && CLOSE.test(connection);
}

export class ReplyParser {
  readonly #method: string;
  readonly #listener: ReplyListener;
  readonly #verdict: Verdict;
  readonly #feed = new ByteFeed();
  readonly #heads: HeadReader;
  #framing: BodyFraming | null = null;
  #persistent = true;

  /** `method` is the request's. */
  constructor(method: string, lenient: boolean | null, listener: ReplyListener) {
    this.#method = method;
    this.#listener = listener;
    this.#verdict = new Verdict(lenient);
    this.#heads = new HeadReader(this.#feed, this.#verdict);
  }

  /** Whether anything but stray bytes has come. */
  get hasBegun(): boolean {
    return this.#heads.hasBegun;
  }

  /** Whether the reply is whole if the connection closes now. */
  get endsAtClose(): boolean {
    return this.#framing?.endsAtClose === true;
  }

  /** Of a complete reply: whether another may follow it. */
  get allowsReuse(): boolean {
    return this.#persistent && this.#verdict.beyondDoubt && this.#feed.remaining === 0;
  }

  /**
   * Reads the next packet, which it may overwrite, and returns whether the reply is complete. After that, or an error,
   * it takes no more.
   */
  read(packet: Buffer): boolean {
    this.#feed.add(packet);
    while (!this.#framing) {
      const head = this.#heads.read();
      if (!head) return false;
      this.#takeHead(head);
    }
    return this.#framing.read(this.#feed, this.#listener);
  }

  #takeHead(head: ReplyHead): void {
    const framing = framingOf(head, this.#method, this.#verdict);
    const connection = head.headers.joined("connection") ?? "";
    if (head.status === 101 || saysClose(connection) || (head.version === "1.0" && !KEEP_ALIVE.test(connection))) {
      this.#persistent = false;
    }
    if (!isInterim(head)) {
      this.#framing = framing;
      this.#feed.lineBytes = 0;
      this.#listener.onHead(head);
    } else if (head.status === 100) {
      this.#listener.onContinue();
    }
  }
}
