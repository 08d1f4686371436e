// What every wait has in common: its call can end it, it counts as queued time, and it keeps the process alive.

import { clock, LONGEST_DELAY } from "./clock.js";

/** What waiting needs of a Call. */
export interface Claimant {
  readonly keepsAlive: boolean;
  /** Whether it goes to the front of a line, as a follow-up does. */
  readonly goesFirst: boolean;
  /** Calls `interrupt` at an abort or the deadline, never synchronously, until the returned function is called. */
  onInterrupt(interrupt: (reason: unknown) => void): () => void;
  /** `what` completes "waiting for". */
  beginWait(what: string): void;
  endWait(what: string, waitedMs: number): void;
}

/** A call may be waiting behind one whose connection nobody reads, and nothing else would hold the process then. */
let waitsKeepingAlive = 0;
let letProcessEnd: (() => void) | undefined;

/** Whether so many calls wait that their size matters more than a little time. */
export const manyAreWaiting = (): boolean => waitsKeepingAlive > 1000;

function keepProcessAlive(): () => void {
  const { setInterval, clearInterval } = process.getBuiltinModule?.("node:timers") ?? globalThis;
  const timer = setInterval(() => {}, LONGEST_DELAY);
  return () => clearInterval(timer);
}

/** One wait, from when it is made until `end`. Work that belongs to no call waits with a null claimant. */
export abstract class Wait {
  readonly #what: string;
  readonly claimant: Claimant | null;
  readonly #since = clock.now();
  readonly #stopWatching: (() => void) | undefined;
  #isOver = false;

  constructor(what: string, claimant: Claimant | null) {
    this.#what = what;
    this.claimant = claimant;
    if (claimant?.keepsAlive !== false && waitsKeepingAlive++ === 0) letProcessEnd = keepProcessAlive();
    claimant?.beginWait(what);
    this.#stopWatching = claimant?.onInterrupt((reason) => this.#isOver || this.interrupt(reason));
  }

  /** The call was aborted, or its deadline has passed. */
  protected abstract interrupt(reason: unknown): void;

  /** True the first time. */
  protected end(): boolean {
    if (this.#isOver) return false;
    this.#isOver = true;
    this.#stopWatching?.();
    this.claimant?.endWait(this.#what, clock.now() - this.#since);
    if (this.claimant?.keepsAlive !== false && --waitsKeepingAlive === 0) letProcessEnd?.();
    return true;
  }
}

class PromiseWait<Result> extends Wait {
  readonly result: Promise<Result>;
  #reject!: (reason: unknown) => void;

  constructor(what: string, claimant: Claimant, work: PromiseLike<Result>) {
    super(what, claimant);
    this.result = new Promise((resolve, reject) => {
      this.#reject = reject;
      work.then(
        (result) => this.end() && resolve(result),
        (error) => this.interrupt(error),
      );
    });
  }

  protected interrupt(reason: unknown): void {
    if (this.end()) this.#reject(reason);
  }
}

/** Waits for work that is not the call's own, such as a fetch that many calls share. The work goes on if the call leaves. */
export function waitFor<Result>(what: string, claimant: Claimant, work: PromiseLike<Result>): Promise<Result> {
  return new PromiseWait(what, claimant, work).result;
}
