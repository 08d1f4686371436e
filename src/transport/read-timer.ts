import { LONGEST_DELAY } from "../waiting/clock.js";
import { nextPoll } from "./next-poll.js";

interface Waiter {
  onTimeout(): void;
}

/**
 * A timer that is started and stopped at every request. Node's own is kept and restarted, which costs a fraction of
 * making a new one. It does not keep the process alive; the socket that is waited on does.
 */
export class ReadTimer {
  /** A DOM's timer is a number, which can be neither restarted nor told to let the process end. */
  #timer: NodeJS.Timeout | number | undefined;
  #delayMs = Infinity;
  /** A test runner may swap the timers between two requests, and a fake one that outlives its clock never fires. */
  #clear = clearTimeout;
  #waiter: Waiter | null = null;
  #startedAt = 0;

  get elapsedMs(): number {
    return performance.now() - this.#startedAt;
  }

  /** Does nothing if it is running. */
  start(delayMs: number, waiter: Waiter): void {
    if (this.#waiter) return;
    if (delayMs !== this.#delayMs || this.#clear !== clearTimeout) this.dispose();
    this.#waiter = waiter;
    this.#delayMs = delayMs;
    this.touch();
  }

  /** Starts the wait over, if it is running. */
  touch(): void {
    if (!this.#waiter || this.#delayMs === Infinity) return;
    this.#startedAt = performance.now();
    if (typeof this.#timer === "object") {
      this.#timer.refresh();
      return;
    }
    this.dispose();
    this.#clear = clearTimeout;
    this.#timer = setTimeout(() => this.#expire(), Math.min(Math.ceil(this.#delayMs), LONGEST_DELAY));
    this.#timer.unref?.();
  }

  stop(): void {
    this.#waiter = null;
    if (typeof this.#timer === "number") this.dispose();
  }

  /** For when its connection has closed. */
  dispose(): void {
    this.#clear.call(undefined, this.#timer);
    this.#timer = undefined;
  }

  /** Timers run before sockets are read, so after a busy spell what was waited for may be there already. */
  #expire(): void {
    const startedAt = this.#startedAt;
    const fire = (): void => {
      if (this.#startedAt === startedAt) this.#waiter?.onTimeout();
    };
    if (this.#waiter && this.elapsedMs > this.#delayMs) void nextPoll().then(fire);
    else fire();
  }
}
