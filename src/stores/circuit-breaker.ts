// Fails the requests to a store that has stopped answering. The rules:
// - When requests are open and none has been answered for `patienceMs`, they all fail, and so do later ones, at once.
// - One request at a time is then let through as a probe. Any success, however late, ends the outage.
// - A request that hangs while others are answered fails alone.
import { clock, startTimer, type Timer } from "../waiting/clock.js";

/** Time is counted in checks and not read from the clock, so that a stall of this process is not blamed on the store. */
const CHECK_EVERY_MS = 250;
const PATIENCE_MS = 2000;
export const MAX_REQUEST_MS = 30_000;
const PROBE_EVERY_MS = 5000;
/** A large value holds up the answers behind it, so it earns the time that it takes at 8 Mbit/s. */
const SLOWEST_BYTES_PER_MS = 1000;

/** What a request moves, once that is known. */
export interface Load {
  readonly bytes: number;
}

interface OpenRequest {
  readonly load: Load | undefined;
  waitedMs: number;
  reject(error: Error): void;
}

export class CircuitBreaker {
  readonly #toError: () => Error;
  readonly #patienceMs: number;
  readonly #open = new Set<OpenRequest>();
  #timer: Timer | undefined;
  #silentMs = 0;
  /** When the next probe may go. Null unless there is an outage. */
  #probeAt: number | null = null;

  constructor(toError: () => Error, patienceMs = PATIENCE_MS) {
    this.#toError = toError;
    this.#patienceMs = patienceMs;
  }

  async run<Result>(send: () => Result | PromiseLike<Result>, load?: Load): Promise<Result> {
    if (this.#patienceMs === Infinity) return send();
    if (this.#probeAt !== null) {
      if (clock.now() < this.#probeAt) throw this.#toError();
      this.#probeAt = clock.now() + PROBE_EVERY_MS;
    }
    const answer = Promise.resolve(send());
    return new Promise((resolve, reject) => {
      const request = { load, waitedMs: 0, reject };
      const settle = (probeAt: number | null): void => {
        this.#silentMs = 0;
        if (this.#probeAt !== null) this.#probeAt = probeAt;
        if (this.#open.delete(request) && this.#open.size === 0) this.#timer?.cancel();
      };
      if (this.#open.add(request).size === 1) this.#checkLater(0);
      answer.then(
        () => settle(null),
        () => settle(-Infinity),
      );
      answer.then(resolve, reject);
    });
  }

  #checkLater(silentMs: number): void {
    this.#silentMs = silentMs;
    this.#timer = startTimer(CHECK_EVERY_MS, () => this.#check(), true);
  }

  #check(): void {
    let earnedMs = 0;
    for (const { load } of this.#open) earnedMs = Math.max(earnedMs, (load?.bytes ?? 0) / SLOWEST_BYTES_PER_MS);
    const silentMs = this.#silentMs + CHECK_EVERY_MS;
    const isOutage = silentMs >= this.#patienceMs + Math.floor(earnedMs);
    if (isOutage) this.#probeAt = clock.now() + PROBE_EVERY_MS;
    for (const request of this.#open) {
      request.waitedMs += CHECK_EVERY_MS;
      if (!isOutage && request.waitedMs < MAX_REQUEST_MS + earnedMs) continue;
      this.#open.delete(request);
      request.reject(this.#toError());
    }
    if (this.#open.size > 0) this.#checkLater(silentMs);
  }
}
