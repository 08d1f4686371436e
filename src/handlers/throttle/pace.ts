// When the next request to one origin may start. Nothing is booked ahead: each start counts from the last real one, so
// requests that were held up for another reason do not leave in a bunch.

import { LONGEST_DELAY } from "../../waiting/clock.js";

const FIRST_BACKOFF_MS = 1000;
/** The longest that a request which has not gone out yet keeps the next one back. */
export const MAX_HOLD_MS = 1000;

/** How far apart requests start. */
export interface Spacing {
  readonly intervalMs: number;
  /** How much of a start's lateness the next interval may make up. */
  readonly slackMs: number;
}

export class Pace {
  /** How many calls are waiting to start, and the interval that the newest must keep. */
  waiting = 0;
  intervalMs = 0;
  /** How many have started, but are waiting for a hook and have lent their places. */
  lending = 0;
  /** Whether the shared store is being asked for the next start. */
  isAsking = false;
  /** Another worker has the next start until then. */
  takenUntil = 0;
  pausedUntil = 0;
  /** How many pauses there have been since the origin last answered well. */
  refusals = 0;
  #lastStart = -Infinity;
  #startBefore = -Infinity;
  #heldUntil = -Infinity;
  #id: string | undefined;

  /** Tells it from other workers' paces. */
  get id(): string {
    this.#id ??= crypto.randomUUID();
    return this.#id;
  }

  readyAt(intervalMs: number): number {
    const spaced = intervalMs > 0 ? Math.max(this.#lastStart, this.#heldUntil) + intervalMs : 0;
    return Math.max(spaced, this.pausedUntil, this.takenUntil);
  }

  /** Whether a new Pace would do the same. A refusal is remembered for `memoryMs` after its pause. */
  isSpent(now: number, memoryMs: number): boolean {
    if (this.waiting + this.lending > 0 || (this.refusals > 0 && now < this.pausedUntil + memoryMs)) return false;
    return now >= this.readyAt(this.intervalMs);
  }

  /** With `holds`, the next start also waits for `stopHolding`. */
  start(now: number, { intervalMs, slackMs }: Spacing, holds: boolean): void {
    this.#startBefore = this.#lastStart;
    this.#lastStart = Math.min(Math.max(this.#lastStart + intervalMs, now - slackMs), now);
    if (holds) this.#heldUntil = now + MAX_HOLD_MS;
  }

  /** A request has gone out, perhaps well after its start. The next may find a connection ready, and take no time. */
  sent(now: number, { intervalMs, slackMs }: Spacing): void {
    this.#startBefore = this.#lastStart = Math.max(this.#lastStart, now - slackMs);
    this.intervalMs = Math.max(this.intervalMs, intervalMs);
  }

  /** The request that started last has come to nothing, so the next need not wait for it. */
  takeBackStart(): void {
    this.#lastStart = this.#startBefore;
  }

  stopHolding(): void {
    this.#heldUntil = -Infinity;
  }

  /** Returns how long the pause lasts from now. Refusals of requests that were in flight together count as one. */
  pause(now: number, requestedMs: number | null): number {
    if (now >= this.pausedUntil) this.refusals++;
    const delayMs = requestedMs ?? FIRST_BACKOFF_MS * 2 ** Math.max(this.refusals - 1, 0);
    this.pausedUntil = Math.max(this.pausedUntil, now + Math.min(delayMs, LONGEST_DELAY));
    return this.pausedUntil - now;
  }
}
