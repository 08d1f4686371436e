// One request's way through a Pacer: it waits as the gate of its line, and then holds a place until its work is done.

import { withAdvice } from "../../error/advice.js";
import { LimitError, URLError } from "../../error/index.js";
import type { Call, Place } from "../../message/call/call.js";
import { IS_SIGNED, signers } from "../../message/call/signers.js";
import type { Request } from "../../message/request.js";
import { clock, defer } from "../../waiting/clock.js";
import type { Gate, Permit } from "../../waiting/semaphore.js";
import { resumesBody } from "../resume/ask-again.js";
import type { Pace } from "./pace.js";
import type { Rule } from "./pacer.js";
import { releaseHolds, type SharedRule, sharedRules, takeSharedStart } from "./shared-pace.js";

export class Ticket implements Gate, Place {
  readonly rule: Rule;
  readonly #request: Request;
  readonly #pace: Pace;
  /** What robots.txt asks for besides. One wait for both lets the slower hold, where two would add up. */
  readonly #crawlDelay: Rule | null;
  /** Whether nothing was in flight or waiting. This request may have to load and connect much that the next will not. */
  readonly #isFirst: boolean;
  readonly #shared: readonly SharedRule[] | null;
  readonly #goesFirst: boolean;
  #state: "waiting" | "started" | "lending" | "sent" | "over" = "waiting";
  /** Whether other requests wait to hear that this one has gone out. */
  #isAwaited = false;
  #permit: Permit | null = null;
  /** One for the wait for the head, and one for each `hold`. */
  #holds = 1;

  constructor(request: Request, rule: Rule, crawlDelay: Rule | null = null) {
    const { pacer, key } = rule;
    this.rule = rule;
    this.#request = request;
    this.#crawlDelay = crawlDelay;
    this.#pace = pacer.paceOf(key);
    this.#isFirst = this.#pace.waiting === 0 && pacer.places.held(key) === 0;
    const [{ goesFirst, hops }, isSigned] = [request.call as Call, IS_SIGNED.get(request)];
    pacer.servesSigners ||= isSigned !== null;
    // What a signer may be waiting for, a retry or a robots.txt too, must get the place that the signer has lent.
    const isUrgent = pacer.servesSigners ? goesFirst || (!isSigned && signers.atWork > 0) : goesFirst && hops > 1;
    this.#goesFirst = isUrgent || resumesBody(request);
    const isShared = pacer.store || crawlDelay?.pacer.store;
    this.#shared = isShared ? sharedRules(crawlDelay ? [rule, crawlDelay] : [rule], this.#isFirst) : null;
  }

  /** Waits for a place, which the call then has until `endHop`. */
  enter(): Permit | Promise<Permit> {
    const call = this.#request.call as Call;
    this.#countWaiting(1);
    call.addPlace(this);
    this.#borrowFromUploads();
    return this.#shared
      ? this.#enterShared(call, this.#shared)
      : this.rule.pacer.places.acquire(this.rule.key, call, this, this.#goesFirst);
  }

  opensAt(): number {
    const pace = this.#pace;
    const { maxDelayMs } = this.rule.pacer;
    if (pace.refusals > 0 && pace.pausedUntil - clock.now() > maxDelayMs) {
      throw pausedTooLong(pace.pausedUntil - clock.now(), maxDelayMs, this.#request.fullUrl);
    }
    this.#borrowFromUploads();
    // Requests that started behind one whose hook is slow would all leave with it.
    const isHeldUp = pace.lending > 0 && this.rule.intervalMs > 0 && !this.#goesFirst;
    if (pace.isAsking || isHeldUp) return Infinity;
    return Math.max(
      pace.readyAt(this.rule.intervalMs),
      this.#crawlPace?.readyAt(this.#crawlDelay?.intervalMs ?? 0) ?? 0,
    );
  }

  pass(permit: Permit): void {
    this.#permit = permit;
    if (this.#shared) this.#pace.isAsking = true;
    else this.#start();
  }

  sent(): void {
    const now = clock.now();
    if (this.rule.intervalMs > 0) this.rule.pacer.paceOf(this.rule.key).sent(now, this.rule);
    if (this.#crawlDelay) this.#crawlPace?.sent(now, this.#crawlDelay);
    if (this.#state === "started") this.#state = "sent";
    this.#stopHoldingPace();
  }

  lend(): void {
    if (this.#state !== "started") return;
    this.#state = "lending";
    this.#pace.lending++;
    this.#permit?.lend();
  }

  reclaim(call: Call): void | Promise<void> {
    if (this.#state !== "lending") return;
    this.#state = "started";
    // The next start counts from now, as this request has still to go out.
    this.#pace.sent(clock.now(), this.rule);
    const reclaiming = this.#permit?.reclaim(call);
    this.#stopLending();
    return reclaiming;
  }

  hold(): () => void {
    let isHeld = true;
    this.#holds++;
    this.#permit ??= this.rule.pacer.places.seize(this.rule.key);
    return () => {
      if (isHeld) this.#dropHold();
      isHeld = false;
    };
  }

  endHop(): void {
    const state = this.#state;
    if (state === "over") return;
    this.#state = "over";
    if (state === "waiting") this.#countWaiting(-1);
    if (state === "lending") this.#stopLending();
    this.#stopHoldingPace();
    this.#dropHold();
  }

  /** The site does not answer, and the calls behind this one will share that failure unsent. They need not be paced. */
  giveBackStart(): void {
    this.#pace.takeBackStart();
    this.#crawlPace?.takeBackStart();
    this.rule.pacer.places.wake(this.rule.key);
  }

  get #crawlPace(): Pace | undefined {
    return this.#crawlDelay?.pacer.paceOf(this.#crawlDelay.key);
  }

  /** An upload may be waiting in its place for the very body that this request resumes. */
  #borrowFromUploads(): void {
    if (resumesBody(this.#request)) for (const permit of this.rule.pacer.uploads) permit.lend();
  }

  #countWaiting(change: number): void {
    this.#pace.waiting += change;
    this.#pace.intervalMs = this.rule.intervalMs;
    const crawlPace = this.#crawlPace;
    if (!crawlPace || !this.#crawlDelay) return;
    crawlPace.waiting += change;
    crawlPace.intervalMs = this.#crawlDelay.intervalMs;
  }

  #start(): void {
    const now = clock.now();
    const holdsPace = this.#isFirst && this.rule.intervalMs > 0;
    this.#state = "started";
    this.#countWaiting(-1);
    if (this.#request.body?.isOneShot) this.rule.pacer.uploads.add(this.#permit as Permit);
    this.#isAwaited = holdsPace || this.#shared !== null;
    this.#pace.start(now, this.rule, holdsPace);
    if (this.#crawlDelay) this.#crawlPace?.start(now, this.#crawlDelay, false);
  }

  #stopHoldingPace(): void {
    if (!this.#isAwaited) return;
    this.#isAwaited = false;
    if (this.#shared) releaseHolds(this.#pace, this.#shared);
    if (!this.#isFirst) return;
    this.#pace.stopHolding();
    this.rule.pacer.places.wake(this.rule.key);
  }

  #stopLending(): void {
    if (--this.#pace.lending === 0) this.rule.pacer.places.wake(this.rule.key);
  }

  #dropHold(): void {
    const permit = this.#permit;
    if (--this.#holds > 0 || !permit) return;
    this.#permit = null;
    const { places, uploads } = this.rule.pacer;
    uploads.delete(permit);
    // The reply's cookies are stored, and its follow-up joins the line, before the next call gets the place.
    if (places.hasWaiters(this.rule.key) || places.hasWaiters()) defer(permit.release);
    else permit.release();
  }

  /** The place is kept while the store is asked, so that a start which it gives can be used at once. */
  async #enterShared(call: Call, shared: readonly SharedRule[]): Promise<Permit> {
    const { key, pacer } = this.rule;
    const pace = this.#pace;
    for (let waiting = pacer.places.acquire(key, call, this, this.#goesFirst); ; ) {
      const permit = await waiting;
      try {
        const isGiven = await takeSharedStart(pace, key, shared).catch((cause: URLError) => {
          // One after another, each would take as long to find out.
          pacer.places.rejectWaiting(key, (other) => noSharedStart(cause, (other as Call).target.url));
          throw noSharedStart(cause, this.#request.fullUrl);
        });
        // Meanwhile the key may have been paused, or another key have used robots.txt's start.
        const crawlReadyAt = this.#crawlPace?.readyAt(this.#crawlDelay?.intervalMs ?? 0) ?? 0;
        if (isGiven && Math.max(pace.pausedUntil, crawlReadyAt) <= clock.now()) {
          this.#start();
          call.throwIfInterrupted();
          return permit;
        }
        if (isGiven) releaseHolds(pace, shared);
        waiting = pacer.places.acquire(key, call, this, true);
        this.#permit = null;
        permit.release();
      } finally {
        pace.isAsking = false;
        pacer.places.wake(key);
      }
    }
  }
}

function pausedTooLong(pausedMs: number, limit: number, url: string): LimitError {
  const advice = ": raise throttle.maxDelayMs";
  const reason = `the site has refused requests, and is paused for ${Math.ceil(pausedMs)} ms, more than ${limit}${advice}`;
  return withAdvice(new LimitError(reason, { limit, url }), "max-delay", advice);
}

function noSharedStart(cause: URLError, url: string): URLError {
  return new URLError(`cannot keep the shared pace: ${cause.reason}`, { url, cause });
}
