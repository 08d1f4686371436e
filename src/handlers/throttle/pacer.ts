// The limits of one ThrottleHandler or RobotsHandler: a semaphore for room, and a Pace for each key that is in use.

import type { Coordinator } from "../../stores/store.js";
import { clock, startTimer } from "../../waiting/clock.js";
import { type Permit, Semaphore, type SemaphoreOptions } from "../../waiting/semaphore.js";
import { MAX_HOLD_MS, Pace, type Spacing } from "./pace.js";
import { sharedName } from "./shared-pace.js";

/** A pace that a request must keep: a throttle's, or that of a robots.txt. */
export interface Rule extends Spacing {
  readonly pacer: Pacer;
  readonly key: string;
}

/** When a request that came now would go, as far as pace and pause decide it, and how soon the next would follow. */
export interface Pacing {
  readonly readyAt: number;
  readonly intervalMs: number;
}

export class Pacer {
  readonly places: Semaphore;
  /** The longest pause that calls wait out. */
  readonly maxDelayMs: number;
  /** Where workers share their paces. */
  readonly store: Coordinator | null;
  /** Whether a call that a function signs has come here. Until then, none is waited for by one. */
  servesSigners = false;
  /** The places of requests that are sending a stream, which may be another call's body. */
  readonly uploads = new Set<Permit>();
  readonly #paces = new Map<string, Pace>();

  constructor(places: SemaphoreOptions, maxDelayMs: number, store: Coordinator | null) {
    this.places = new Semaphore(places);
    this.maxDelayMs = maxDelayMs;
    this.store = store;
  }

  /** An idle pace is forgotten, so it must not be kept across a wait unless it counts the waiter. */
  paceOf(key: string): Pace {
    let pace = this.#paces.get(key);
    if (pace) return pace;
    if (this.#paces.size === 0) this.#forgetIdleLater();
    pace = new Pace();
    this.#paces.set(key, pace);
    return pace;
  }

  pacing(key: string): Pacing {
    const pace = this.#paces.get(key);
    // Past the longest pause, calls fail at once.
    if (!pace || pace.pausedUntil - clock.now() > this.maxDelayMs) return { readyAt: 0, intervalMs: 0 };
    const { intervalMs, waiting } = pace;
    const next = pace.readyAt(intervalMs);
    return { readyAt: waiting > 0 ? Math.max(next, clock.now()) + waiting * intervalMs : next, intervalMs };
  }

  /** Pauses a key, in all workers. It never rejects: if the store has failed, the next call to need it will say so. */
  async pause(key: string, requestedMs: number | null): Promise<void> {
    const pace = this.paceOf(key);
    const pausedMs = pace.pause(clock.now(), requestedMs);
    const sharing = this.store?.pause(sharedName(key), pausedMs, pace.refusals);
    this.places.wake(key);
    await sharing?.catch(() => {});
  }

  /** The origin has answered well, so its next pause starts short again. */
  forgive(key: string): void {
    const pace = this.#paces.get(key);
    if (!pace?.refusals || clock.now() < pace.pausedUntil) return;
    pace.refusals = 0;
    this.store?.pause(sharedName(key), 0, 0).catch(() => {});
  }

  #forgetIdleLater(): void {
    startTimer(MAX_HOLD_MS, () => {
      const now = clock.now();
      for (const [key, pace] of this.#paces) {
        if (this.places.held(key) === 0 && pace.isSpent(now, this.maxDelayMs)) this.#paces.delete(key);
      }
      if (this.#paces.size > 0) this.#forgetIdleLater();
    });
  }
}
