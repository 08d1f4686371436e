// Node fires a longer timer at once.
const MAX_TIMER_MS = 2 ** 31 - 1;

/** `setTimeout` for a delay that may be infinite, in which case there is no timer. */
export function startTimer(delayMs: number, onExpiry: () => void): NodeJS.Timeout | undefined {
  return delayMs === Infinity ? undefined : setTimeout(onExpiry, Math.min(Math.ceil(delayMs), MAX_TIMER_MS));
}
