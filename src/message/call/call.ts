// One `open`, with all the follow-ups that handlers make for it. Its state lives here and not on the handlers, which
// many calls share at once.

import { LimitError, TimeoutError, withRequest } from "../../error/url-error.js";
import { clock, startTimer, type Timer } from "../../waiting/clock.js";
import type { Permit } from "../../waiting/semaphore.js";
import { type Claimant, waitFor } from "../../waiting/wait.js";
import type { Request } from "../request.js";
import type { Response } from "../response.js";
import type { Target } from "../url/target.js";
import { events } from "./events.js";
import type { Settings } from "./settings.js";

/** Follow-ups between one redirect or retry and the next. Those two have limits of their own. */
const FOLLOW_UP_BUDGET = 20;

type Interrupt = (reason: unknown) => void;

// One listener a signal, however many calls share it: Node warns at eleven, and adding one takes linear time.
const waitingOn = new WeakMap<AbortSignal, Set<() => void>>();

function notifyWaiting(this: AbortSignal): void {
  for (const notify of [...(waitingOn.get(this) ?? [])]) notify();
}

function onAbort(signal: AbortSignal, notify: () => void): () => void {
  const waiting = waitingOn.get(signal) ?? new Set();
  if (waiting.size === 0) {
    waitingOn.set(signal, waiting);
    signal.addEventListener("abort", notifyWaiting);
  }
  waiting.add(notify);
  return () => {
    if (waiting.delete(notify) && waiting.size === 0) signal.removeEventListener("abort", notifyWaiting);
  };
}

function nothingToStop(): void {}

/** What a handler holds for the present hop, such as a place in a throttle. */
export interface Place extends Pick<Permit, "lend" | "reclaim"> {
  /** The request is being written. */
  sent(): void;
  /** Keeps the place until the returned function is called, even if the body has arrived. */
  hold(): () => void;
  /** The hop has failed, or another has begun. A body that is still arriving may keep the place. */
  endHop(): void;
}

const NO_PLACES: readonly Place[] = [];

export class Call implements Claimant {
  /** The URL that the caller named. */
  readonly target: Target;
  /** The redirects followed so far. */
  readonly history: Response[] = [];
  /** Once the caller has its answer, opening one of the call's Requests starts a new call. */
  answered = false;
  /** Whether a signal or a timeout other than those for connecting and reading can end the call or a try. */
  readonly interruptible: boolean;
  /** False if nobody waits for the call, so that it must not keep the process alive. */
  readonly keepsAlive: boolean;
  /** Whether the present hop goes to the front of each line. */
  goesFirst = false;
  /** How many times a request of the call has been opened, the present time included. */
  hops = 0;
  /** When the present hop began, on the clock. */
  hopStartedAt = 0;
  /** How long the present hop has waited in all, and whether it has at all. */
  queuedMs = 0;
  hasWaited = false;
  /** What it is waiting for right now. */
  waitingFor: string | null = null;
  /** Set by a handler that will call `markSent` itself. With any other, a request counts as sent when it is handed over. */
  reportsSending = false;
  /** Whether any request of the call has been written. */
  wasSent = false;
  /** Runs before the caller hears of an abort or the deadline, which handlers may learn of only later. */
  onInterrupted: (() => void) | null = null;
  #hop: Request | null = null;
  #places = NO_PLACES;
  #waitingSince = 0;
  #isRetryNext = false;
  readonly #settings: Settings;
  readonly #deadline: number;
  #transferDeadline = Infinity;
  /** What the earlier hops of this try have left of its `transfer` timeout. */
  #transferLeftMs = Infinity;
  #followUpsLeft = FOLLOW_UP_BUDGET;

  constructor(target: Target, settings: Settings, keepsAlive = true) {
    const { signal, totalMs, transferMs } = settings;
    this.keepsAlive = keepsAlive;
    this.target = target;
    this.#settings = settings;
    this.#deadline = totalMs === Infinity ? Infinity : clock.now() + totalMs;
    this.interruptible = signal !== null || totalMs !== Infinity || transferMs !== Infinity;
  }

  /** Milliseconds until the deadline. */
  get remainingMs(): number {
    return this.#deadline === Infinity ? Infinity : this.#deadline - clock.now();
  }

  get aborted(): boolean {
    return this.#settings.signal?.aborted === true;
  }

  /** The time since the present hop began. */
  get hopElapsedMs(): number {
    return clock.now() - this.hopStartedAt;
  }

  /** Whether what was worked out for the request when the call began may be out of date. */
  get mayBeStale(): boolean {
    return this.hasWaited || this.hops > 1;
  }

  beginHop(request: Request): void {
    this.endHop();
    if (this.hops++ > 0) this.goesFirst = !this.#isRetryNext;
    this.#hop = request;
    this.hopStartedAt = clock.now();
    this.queuedMs = 0;
    const leftMs = Math.min(this.#transferLeftMs, this.#transferDeadline - this.hopStartedAt);
    this.#transferLeftMs = this.#isRetryNext ? Infinity : leftMs;
    this.hasWaited = this.#isRetryNext = false;
    this.#transferDeadline = Infinity;
  }

  endHop(): void {
    const places = this.#places;
    this.#places = NO_PLACES;
    for (const place of places) place.endHop();
  }

  /** The hop has got through the handlers' queues, and its `transfer` timeout runs on from now. */
  beginTransfer(): void {
    const { transferMs } = this.#settings;
    if (transferMs !== Infinity) this.#transferDeadline = clock.now() + Math.min(transferMs, this.#transferLeftMs);
    this.reportsSending = false;
  }

  /** The request is being written. */
  markSent(): void {
    this.wasSent = true;
    for (const place of this.#places) place.sent();
  }

  addPlace(place: Place): void {
    // Spreading would leave room for sixteen more.
    this.#places = this.#places.concat(place);
  }

  /** Keeps the hop's places until the returned function is called, as while its body is being stored. */
  holdPlace(): () => void {
    const releases = this.#places.map((place) => place.hold());
    return () => {
      for (const release of releases.splice(0)) release();
    };
  }

  /** Waits for a user's function that may itself make a call, and lends that call the hop's places meanwhile. */
  async lendPlaces(work: PromiseLike<unknown>, permit?: Permit): Promise<void> {
    const places = permit ? [...this.#places, permit] : this.#places;
    for (const place of places) place.lend();
    await this.raceTry(Promise.resolve(work));
    for (const place of places) await place.reclaim(this);
  }

  /** Has the handlers work out anew what goes on the wire, after the wait for `permit`. */
  refresh(request: Request, permit?: Permit): void | Promise<void> {
    return request.opener?.runBeforeSend(request, permit, true);
  }

  beginWait(what: string): void {
    this.waitingFor = what;
    this.#waitingSince = clock.now();
    this.hasWaited = true;
    if (events.wait.hasSubscribers && this.#hop) events.wait.publish({ request: this.#hop, what, waitedMs: null });
  }

  endWait(what: string, waitedMs: number): void {
    this.waitingFor = null;
    this.queuedMs += waitedMs;
    this.#transferDeadline += waitedMs;
    if (events.wait.hasSubscribers && this.#hop) events.wait.publish({ request: this.#hop, what, waitedMs });
  }

  /** Waits for work that is not this call's own, as queued time. `what` completes "waiting for". */
  waitFor<Result>(what: string, work: PromiseLike<Result>): Promise<Result> {
    return waitFor(what, this, work);
  }

  spendFollowUp(url: string): void {
    if (--this.#followUpsLeft >= 0) return;
    const reason = `handlers reopened the request more than ${FOLLOW_UP_BUDGET} times`;
    throw new LimitError(reason, { limit: FOLLOW_UP_BUDGET, url });
  }

  renewBudget(): void {
    this.#followUpsLeft = FOLLOW_UP_BUDGET;
  }

  /** The next hop is a retry, which joins the end of its line. */
  prepareRetry(): void {
    this.renewBudget();
    this.#isRetryNext = true;
  }

  throwIfInterrupted(): void {
    if (this.aborted) throw this.#settings.signal?.reason;
    if (this.remainingMs <= 0) throw this.#totalTimeout();
  }

  /**
   * Calls `interrupt` at an abort or at the deadline, never synchronously, until the returned function is called.
   * The deadline keeps the process alive only with `keepAlive`.
   */
  onInterrupt(interrupt: Interrupt, keepAlive = false): () => void {
    const { signal } = this.#settings;
    if (signal === null && this.#deadline === Infinity) return nothingToStop;
    const aborted = (): void => interrupt(signal?.reason);
    const stopListening = signal ? onAbort(signal, aborted) : nothingToStop;
    const holds = keepAlive && this.keepsAlive;
    const timer = signal?.aborted
      ? startTimer(0, aborted, holds)
      : startTimer(this.remainingMs, () => interrupt(this.#totalTimeout()), holds);
    if (!timer) return stopListening;
    return () => {
      stopListening();
      timer.cancel();
    };
  }

  /** `onInterrupt`, for the work of one try: its `transfer` timeout interrupts too. */
  watch(interrupt: Interrupt, keepAlive = false): () => void {
    const stop = this.onInterrupt(interrupt, keepAlive);
    if (this.#transferDeadline === Infinity) return stop;
    const { transferMs } = this.#settings;
    let timer: Timer | undefined;
    const allow = (delayMs: number): void => {
      timer = startTimer(delayMs, check, keepAlive && this.keepsAlive);
    };
    // A wait moves the deadline back once it is over.
    const check = (): void => {
      const leftMs = this.#transferDeadline - (this.waitingFor === null ? clock.now() : this.#waitingSince);
      if (leftMs >= 1) allow(leftMs);
      else interrupt(this.#timeout(`timed out after ${transferMs} ms of transfer`, "transfer"));
    };
    allow(this.#transferDeadline - clock.now());
    return () => {
      stop();
      timer?.cancel();
    };
  }

  /** Waits for `work`, but not past an abort or the deadline. `discard` gets a result that comes too late. */
  race<Result>(work: Promise<Result>, discard?: (late: Result) => void): Promise<Result> {
    return this.interruptible ? this.#race(work, this.onInterrupt, discard) : work;
  }

  /** `race`, and not past the try's `transfer` timeout either. */
  raceTry<Result>(work: Promise<Result>, discard?: (late: Result) => void): Promise<Result> {
    return this.interruptible ? this.#race(work, this.watch, discard) : work;
  }

  /** Pauses, but not past an abort or the deadline. */
  async sleep(delayMs: number): Promise<void> {
    let timer: Timer | undefined;
    try {
      await this.race(
        new Promise<void>((resolve) => {
          timer = startTimer(delayMs, resolve, this.keepsAlive);
        }),
      );
    } finally {
      timer?.cancel();
    }
  }

  #race<Result>(work: Promise<Result>, watch: Call["watch"], discard?: (late: Result) => void): Promise<Result> {
    return new Promise((resolve, reject) => {
      let interrupted = false;
      const fail = (reason: unknown): void => {
        interrupted = true;
        this.onInterrupted?.();
        stop();
        reject(reason);
      };
      const stop = watch.call(this, fail, true);
      work.then((result) => {
        stop();
        if (interrupted) discard?.(result);
        else resolve(result);
      }, fail);
    });
  }

  #totalTimeout(): TimeoutError {
    const unsent = this.wasSent ? "the next request was not sent" : "nothing was sent";
    const waiting = this.waitingFor === null ? "" : `, while waiting for ${this.waitingFor}; ${unsent}`;
    return this.#timeout(`timed out after ${this.#settings.totalMs} ms in total${waiting}`, "total");
  }

  #timeout(reason: string, phase: "total" | "transfer"): TimeoutError {
    return withRequest(new TimeoutError(reason, { phase, url: this.target.url }), this.#hop);
  }
}
