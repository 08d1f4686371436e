// The time and the timers that all waiting goes by. They follow a test runner's fake timers, and tests can replace them.

export interface Timer {
  cancel(): void;
}

export interface Clock {
  /** Milliseconds from some fixed moment. */
  now(): number;
  startTimer(delayMs: number, onExpiry: () => void, keepsAlive: boolean): Timer;
}

/** Node fires a longer timer at once. */
export const LONGEST_DELAY = 2 ** 31 - 1;

/** How far fake timers have run ahead of `performance.now`, which node:test's leave as it is. */
let fakedTime = 0;

const systemClock: Clock = {
  now: () => performance.now() + fakedTime,

  startTimer(delayMs, onExpiry, keepsAlive) {
    // A test runner may swap these before the timer is over.
    const [start, clear] = [setTimeout, clearTimeout];
    const delay = Math.min(Math.ceil(delayMs), LONGEST_DELAY);
    const dueAt = systemClock.now() + delay;
    const timer = start(() => {
      const earlyBy = dueAt - systemClock.now();
      // A real timer is at most a millisecond early.
      if (earlyBy > 2 && start === setTimeout) fakedTime += earlyBy;
      onExpiry();
    }, delay);
    // A DOM's timer is a number.
    if (!keepsAlive) timer.unref?.();
    return { cancel: () => clear(timer) };
  },
};

export let clock = systemClock;

/** For tests. Null puts the system's back. */
export function replaceClock(replacement: Clock | null): void {
  clock = replacement ?? systemClock;
}

/** There is no timer for an infinite delay. */
export function startTimer(delayMs: number, onExpiry: () => void, keepsAlive = false): Timer | undefined {
  return delayMs === Infinity ? undefined : clock.startTimer(Math.max(delayMs, 0), onExpiry, keepsAlive);
}

/** Expires `limitMs` after the time that `idleSince` gives, which may move on, or be Infinity while there is activity. */
export function startIdleTimer(limitMs: number, idleSince: () => number, onExpiry: () => void): Timer {
  const check = (): void => {
    const leftMs = idleSince() + limitMs - clock.now();
    if (leftMs >= 1) timer = startTimer(Math.min(leftMs, limitMs), check);
    else onExpiry();
  };
  let timer = startTimer(limitMs, check);
  return { cancel: () => timer?.cancel() };
}

/** `setImmediate`, by a name that fake timers leave alone and that a DOM does not hide. */
export function defer(run: () => void): void {
  const scheduler = process.getBuiltinModule?.("node:timers/promises")?.scheduler;
  if (scheduler?.yield) void scheduler.yield().then(run);
  else setTimeout(run);
}
