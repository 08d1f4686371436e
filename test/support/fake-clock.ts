import { setImmediate as nextLoop } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { replaceClock } from "../../src/waiting/clock.js";

/** Replaces the package's clock until the test ends. Sockets and Node's own timers stay real. */
export function useFakeClock() {
  let now = 0;
  const timers = new Set<{ at: number; run: () => void }>();
  const fake = {
    now: () => now,
    startTimer(delayMs, run) {
      const timer = { at: now + Math.ceil(delayMs), run };
      timers.add(timer);
      return { cancel: () => void timers.delete(timer) };
    },
    timerCount: () => timers.size,
    sleep: (delayMs) => new Promise<void>((resolve) => fake.startTimer(delayMs, resolve)),

    /** Runs the timers that are due within that time, in order, and lets what each sets off come to rest. */
    async advance(byMs, isDone = () => false) {
      for (const until = now + byMs; ; ) {
        const timer = await nextTimer();
        if (isDone()) return;
        if (!timer || timer.at > until) {
          now = until;
          return;
        }
        now = timer.at;
        timers.delete(timer);
        timer.run();
      }
    },

    /** Lets time pass until `work` is over. It must need no real I/O. */
    async finish(work) {
      let isDone = false;
      const done = () => {
        isDone = true;
      };
      work.then(done, done);
      while (!isDone) await fake.advance(0, () => isDone).then(() => isDone || skip());
      return work;
    },
  };

  function skip() {
    if (timers.size > 0) now = Math.min(...Array.from(timers, ({ at }) => at));
  }

  /** A place that is handed on takes one turn of the event loop, and may set off the next. */
  async function nextTimer() {
    for (let turns = 0; turns < 30; turns++) await nextLoop();
    return [...timers].reduce((first, timer) => (!first || timer.at < first.at ? timer : first), undefined);
  }

  replaceClock(fake);
  onTestFinished(() => replaceClock(null));
  return fake;
}
