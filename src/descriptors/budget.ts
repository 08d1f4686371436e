// Who may open a file descriptor. There is one budget for the process, and these are its rules:
// - Ours is a share of what the program leaves free. The rest is a reserve, for the files that it opens for responses.
// - Idle connections are closed to stay within the share. When all of it is in use, calls wait.
// - Each use may always have a few from the reserve, so whoever holds a descriptor can get the next one that it needs.
// - Streams may stay open for ever. So when a line stands still, what its use holds stops counting against those few;
//   and if the reserve would serve all who wait, they get it.
// - When the reserve is gone too, and mostly to responses that nobody reads, those who wait are refused.
import { ConnectionError, URLError } from "../error/url-error.js";
import { clock, defer, startTimer, type Timer } from "../waiting/clock.js";
import { Queue } from "../waiting/queue.js";
import { type Gate, Semaphore } from "../waiting/semaphore.js";
import type { Claimant } from "../waiting/wait.js";
import { Descriptor, type Owner, USES, type Use } from "./descriptor.js";
import { descriptorLimit, isShortage, openDescriptors } from "./limit.js";

const SHARE = 2 / 5;
/** How many each use may have from the reserve. */
const QUOTA = 8;
/** The part of the reserve that stays the program's, whoever waits. */
const LAST_RESERVE = 12;
/** A program that holds no more than this never pays for a measurement. */
const UNMEASURED = 4;
/** An idle TLS connection holds some 130 KB. */
const MAX_IDLE = 1024;
/** New connections in one pass of the event loop. A busy program so deals with its replies before it asks for more. */
const MAX_AT_ONCE = 64;
/** While calls wait, a connection stays with its origin for this many requests, and then gives way to the first in line. */
const MAX_HANDOVERS = 16;
const STANDSTILL_MS = 1000;

/** On whose behalf a descriptor is wanted. A Request is one. */
export interface Asker {
  readonly fullUrl?: string;
  readonly settings?: { readonly unreadMs: number };
  readonly call?: Claimant | null;
}

class Budget implements Owner {
  /** A key for each use, and one more for its descriptors that have outlasted a standstill. */
  readonly places = new Semaphore({ name: "a file descriptor" });
  readonly all = new Set<Descriptor>();
  readonly idle = new Queue<Descriptor>();
  /** The calls that wait, here or in a line that leads here. */
  waiting = 0;
  /** Held for responses that went unread while descriptors were short. */
  readonly #unread = new Set<Descriptor>();
  /** The uses whose lines have moved since the last check, and those whose lines never will. */
  readonly #moved = new Set<Use>();
  readonly #hopeless = new Set<Use>();
  #timer: Timer | undefined;
  #unreadMs = 5000;
  /** The limit, less what the rest of the program has open. */
  #room = Infinity;
  #untilMeasured = 0;
  #isReserveOpen = false;
  /** The system has refused one, and none has been closed since. */
  #isExhausted = false;
  #closings = 0;
  #justOpened = 0;
  #handovers = 0;

  /** The holder of an unread response may need another call to finish first, and that must not wait behind the burst. */
  get connectionUse(): Use {
    return this.#unread.size > 0 ? "later connection" : "connection";
  }

  get #share(): number {
    return Math.max(Math.floor(this.#room * SHARE), UNMEASURED);
  }

  get #ceiling(): number {
    return Math.max(this.#room - LAST_RESERVE, this.#share);
  }

  /**
   * Runs `open` once there is a descriptor for it, and again later if the system refuses one. If `open` succeeds, it
   * must see that the descriptor is released.
   */
  async open<Result>(
    use: Use,
    asker: Asker | null | undefined,
    open: (descriptor: Descriptor) => Promise<Result>,
  ): Promise<Result> {
    for (let goesFirst = asker?.call?.goesFirst; ; goesFirst = true) {
      const taking = this.#take(use, asker, goesFirst);
      const descriptor = taking instanceof Promise ? await taking : taking;
      const closings = this.#closings;
      try {
        return await open(descriptor);
      } catch (error) {
        const isRefusal = isShortage(error);
        this.#isExhausted ||= isRefusal;
        descriptor.release(isRefusal);
        if (!isRefusal) throw error;
        if (this.all.size === 0 && this.#closings === closings) throw this.#shortage(use, asker, error);
        this.#moved.delete(use);
        this.#room = this.#openCount();
        this.#untilMeasured = QUOTA;
        this.idle.first?.evict();
        // A socket gives up its descriptor only in the next pass of the event loop.
        await new Promise<void>((resolve) => defer(resolve));
      }
    }
  }

  /** One that is there without a wait, if any is. */
  tryTake(use: Use): Descriptor | undefined {
    return this.#hasRoom(use) ? new Descriptor(this, use, this.places.seize(use)) : undefined;
  }

  /** Whether a call may have a connection that has come free, without joining the line. */
  mayReuse(descriptor: Descriptor, use: Use): boolean {
    if (this.#hasRoom(use)) return true;
    const staysInShare = descriptor.use === use && this.places.held() <= this.#share;
    return staysInShare && ++this.#handovers % MAX_HANDOVERS !== 0;
  }

  onUse(): void {
    // The smallest share would keep the count too low ever to measure again, and so outlast the shortage.
    const isWorthMeasuring = this.all.size > UNMEASURED || this.#share === UNMEASURED;
    if (isWorthMeasuring && --this.#untilMeasured < 0) this.#measure();
    while (this.all.size > this.#share && this.idle.first) this.idle.first.evict();
  }

  onUnread(descriptor: Descriptor, isUnread: boolean): void {
    if (isUnread && this.waiting > 0 && this.places.held() + this.waiting > this.#share) this.#unread.add(descriptor);
    else if (this.#unread.size > 0) this.#unread.delete(descriptor);
  }

  onFree(state: "idle" | "closed" | "refused"): void {
    if (state === "idle" && this.all.size - this.places.held() > MAX_IDLE) this.idle.first?.evict();
    if (state === "closed") this.#closings++;
    if (state !== "refused") this.#isExhausted = false;
    if (this.#timer) this.#wake();
  }

  #take(use: Use, asker: Asker | null | undefined, goesFirst = false): Descriptor | Promise<Descriptor> {
    const gate: Gate = {
      opensAt: () => {
        const isPaced = this.#justOpened >= MAX_AT_ONCE && use.endsWith("connection");
        if (this.#hasRoom(use)) return isPaced ? Infinity : -Infinity;
        if (this.#hopeless.has(use)) throw this.#shortage(use, asker);
        return Infinity;
      },
      pass: () => this.#notePass(use),
    };
    const permit = this.places.acquire(use, asker?.call ?? null, gate, goesFirst);
    if (!(permit instanceof Promise)) return new Descriptor(this, use, permit);
    this.#unreadMs = asker?.settings?.unreadMs ?? this.#unreadMs;
    this.#timer ??= this.#watch();
    this.waiting++;
    return permit.then((given) => new Descriptor(this, use, given)).finally(() => this.#noteLeft());
  }

  #hasRoom(use: Use): boolean {
    const { places } = this;
    const inUse = places.held();
    if (this.#isExhausted && this.all.size > 0) return false;
    const isOutranked = this.#timer && USES.find((other) => other === use || places.hasWaiters(other)) !== use;
    if (inUse < this.#share && !isOutranked) return true;
    if (inUse >= this.#ceiling) return places.held(use) + places.held(`old ${use}`) === 0;
    return this.#isReserveOpen || places.held(use) < Math.min(QUOTA, this.#room / 16 + 1);
  }

  #notePass(use: Use): void {
    this.#moved.add(use);
    this.#hopeless.delete(use);
    if (!use.endsWith("connection") || this.#justOpened++ > 0) return;
    defer(() => {
      this.#justOpened = 0;
      this.#wake();
    });
  }

  #noteLeft(): void {
    this.waiting--;
    // Calls in a line that leads here may be about to join.
    defer(() => {
      if (USES.some((use) => this.places.hasWaiters(use))) return;
      this.#timer?.cancel();
      this.#timer = undefined;
      this.#isReserveOpen = false;
      this.#unread.clear();
      this.#hopeless.clear();
    });
    this.#wake();
  }

  #wake(): void {
    for (const use of USES) this.places.wake(use);
  }

  #watch(): Timer | undefined {
    this.#moved.clear();
    return startTimer(STANDSTILL_MS, () => {
      const stalled = USES.filter((use) => this.places.hasWaiters(use) && !this.#moved.has(use));
      this.#timer = this.#watch();
      if (stalled.length === 0) return;
      // The rest of the program may have closed some of its own.
      this.#isExhausted = false;
      this.#measure();
      for (const use of stalled) this.#endStandstill(use);
      this.#wake();
    });
  }

  #endStandstill(use: Use): void {
    const inUse = [...this.all].filter((descriptor) => descriptor.use !== null);
    const abandoned = inUse.filter(({ unreadSince }) => clock.now() - unreadSince >= this.#unreadMs);
    const isMostlyAbandoned = abandoned.length * 2 > inUse.length;
    const own = inUse.filter((descriptor) => descriptor.use === use);
    const isFull = inUse.length >= this.#ceiling || this.#room <= inUse.length;
    if (isMostlyAbandoned && isFull && own.every(({ hasResponse }) => hasResponse)) this.#hopeless.add(use);
    this.#isReserveOpen = isMostlyAbandoned || inUse.length + this.waiting <= this.#ceiling;
    for (const descriptor of own) descriptor.replacePlace(this.places.seize(`old ${use}`));
  }

  #openCount(): number {
    let count = 0;
    for (const { isOpen } of this.all) if (isOpen) count++;
    return count;
  }

  /** Counting takes longer the more there are, so it is done once for each sixteenth of them that is put to use. */
  #measure(): void {
    const limit = descriptorLimit();
    const open = limit === Infinity ? null : openDescriptors();
    // With nothing to go by but refusals, the room grows back until there is another.
    this.#room = open === null ? Math.min(limit, this.#room + 1) : limit - Math.max(open - this.#openCount(), 0);
    this.#untilMeasured = Math.max(this.#room, this.all.size) / 16;
  }

  #shortage(use: Use, asker: Asker | null | undefined, cause?: unknown): URLError {
    const limit = descriptorLimit();
    const reached = limit === Infinity ? "the system's limit" : `the process's limit of ${limit}`;
    const advice =
      this.all.size > 0
        ? `responses that nobody reads hold ${this.all.size}; read or close them, or raise the limit or timeoutMs.unread`
        : "none of them is ours to wait for; close some, or raise the limit";
    const reason = `too many open files [EMFILE]: ${reached} (ulimit -n) is reached, and ${advice}`;
    const Failure = use.endsWith("connection") ? ConnectionError : URLError;
    return new Failure(reason, { url: asker?.fullUrl, code: "EMFILE", cause });
  }
}

export const budget = /* @__PURE__ */ new Budget();
