// A body as it came, on its way to the decoder and into the cache. The rules:
// - It moves at the pace of its reader and of the store. It is read ahead once it has all arrived, or while others wait.
// - The reader is told of its end only when the entry is stored, so that the next call finds it.
// - Its call keeps its place until then, which is how a slow store slows the fetching.
// - A body that stands still for `timeoutMs.unread` holds up nobody any more, and is still stored if it goes on.
import { type BodySource, BodyWrapper, type Pulled } from "../../message/body/source.js";
import type { Call } from "../../message/call/call.js";
import type { Request } from "../../message/request.js";
import { atMost, patienceOf } from "../../stores/guarded-store.js";
import { clock, startIdleTimer, type Timer } from "../../waiting/clock.js";
import type { EntryWriter } from "./entry-writer.js";
import type { Flight } from "./flights.js";

/** The most that is held for a reader who is not reading. */
const MAX_AHEAD_BYTES = 16 * 1024 * 1024;
/** A chunk takes memory of its own, however short it is. */
const weightOf = (chunk: Uint8Array): number => Math.max(chunk.length, 2048);

export type Outcome = "stored" | "closed" | "broken" | "refused";

export class Recording extends BodyWrapper {
  readonly #call: Call;
  readonly #flight: Flight | null;
  readonly #onEnd: (outcome: Outcome) => Promise<void> | undefined;
  readonly #releasePlace: () => void;
  /** Null once the entry is being stored, or is given up. */
  #writer: EntryWriter | null;
  #ahead: Uint8Array[] = [];
  #aheadBytes = 0;
  #isOver = false;
  #failure: { error: unknown } | null = null;
  #step: Promise<void> | null = null;
  /** Infinity while it is the store that is waited for. */
  #movedAt = clock.now();
  #timer: Timer | undefined;

  constructor(
    source: BodySource,
    request: Request,
    writer: EntryWriter,
    flight: Flight | null,
    onEnd: (outcome: Outcome) => Promise<void> | undefined,
  ) {
    super(source);
    this.#call = request.call as Call;
    this.#writer = writer;
    this.#flight = flight;
    this.#onEnd = onEnd;
    this.#releasePlace = this.#call.holdPlace();
    if (!source.settled) this.#watch(request.settings.unreadMs);
    if (flight) flight.onAwaited = () => this.#keepMoving();
    // The connection is in the middle of its work when it says so.
    source.onSettled(() => queueMicrotask(() => this.#keepMoving()));
    if (flight?.isAwaited) this.#keepMoving();
  }

  pull(): Pulled {
    const chunk = this.#ahead.shift();
    if (chunk) {
      this.#aheadBytes -= weightOf(chunk);
      this.#keepMoving();
      return chunk;
    }
    if (this.#failure) throw this.#failure.error;
    if (this.#isOver) return null;
    return this.#writer || this.#step ? this.#advance().then(() => this.pull()) : this.source.pull();
  }

  override close(): void {
    this.#isOver = true;
    this.#ahead = [];
    this.#aheadBytes = 0;
    if (this.#writer && this.settled) this.#keepMoving();
    else {
      void this.#end("closed");
      this.source.close();
    }
  }

  /** Reads on without the reader, until the entry is stored or too much is held. It never rejects. */
  async readAhead(): Promise<void> {
    while (this.#step || (this.#writer && this.#aheadBytes < MAX_AHEAD_BYTES)) await this.#advance();
  }

  #watch(unreadMs: number): void {
    const letOthersGo = (): void => {
      this.#flight?.end(true);
      this.#releasePlace();
    };
    this.#timer = startIdleTimer(unreadMs, () => this.#movedAt, letOthersGo);
  }

  #keepMoving(): void {
    if (!this.#writer || !(this.settled || this.#flight?.isAwaited)) return;
    if (this.#aheadBytes < MAX_AHEAD_BYTES) void this.#advance();
    else this.#flight?.end(false);
  }

  #advance(): Promise<void> {
    this.#step ??= this.#takeChunk().then(() => {
      this.#step = null;
      if (this.#isOver && !this.#writer) this.source.close();
      this.#keepMoving();
    });
    return this.#step;
  }

  async #takeChunk(): Promise<void> {
    let chunk: Uint8Array | null;
    try {
      chunk = await this.source.pull();
    } catch (error) {
      await this.#end(this.#call.aborted ? "closed" : "broken");
      this.#failure = { error };
      return;
    }
    if (!chunk) {
      // A source that has been closed seems to end, but then there is no writer any more.
      await this.#end(null);
      this.#isOver = true;
      return;
    }
    this.#movedAt = Infinity;
    const adding = this.#writer?.add(chunk);
    if (adding !== true && !(adding && (await atMost(patienceOf(this.#call), adding)))) await this.#end("refused");
    this.#movedAt = clock.now();
    if (this.#isOver) return;
    this.#ahead.push(chunk);
    this.#aheadBytes += weightOf(chunk);
  }

  /** Without a `failure` the body is whole. The work goes on when the reader has no time left for it. */
  #end(failure: Outcome | null): Promise<void> | undefined {
    const writer = this.#writer;
    if (!writer) return undefined;
    this.#writer = null;
    this.#timer?.cancel();
    const end = async (): Promise<void> => {
      const outcome = failure ?? ((await writer.finish()) ? "stored" : "refused");
      await Promise.all([this.#onEnd(outcome), outcome !== "stored" && writer.discard()]);
      this.#releasePlace();
    };
    return atMost(patienceOf(this.#call), end());
  }
}
