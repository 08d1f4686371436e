import type { Response } from "../message/response.js";
import { parseHttpDate } from "../text/dates.js";

/** As seconds to wait it would be 31 years, so from here on a number is a Unix time; from a thousand times that, in ms. */
const FIRST_UNIX_TIME = 1e9;

/** The pause that Retry-After asks for, or a 429's RateLimit-Reset or X-RateLimit-Reset; null without a readable one. */
export function retryAfterMs(response: Response): number | null {
  const requestedMs = pauseIn(response, "retry-after");
  if (requestedMs !== null || response.status !== 429) return requestedMs;
  // A quota that is not used up is not what refused the request.
  const untilReset = (quota: string): number | null =>
    Number(response.headers.get(`${quota}-remaining`)) > 0 ? null : pauseIn(response, `${quota}-reset`);
  return untilReset("ratelimit") ?? untilReset("x-ratelimit");
}

/** Reads seconds to wait, a Unix time or a date. */
function pauseIn({ headers }: Response, name: string): number | null {
  const value = headers.field(name)?.value;
  if (value === undefined) return null;
  const now = Date.now();
  // The server's own clock, where it shows it, makes a skewed one harmless.
  const serverNow = parseHttpDate(headers.get("date")) ?? now;
  if (!/^\d+(?:\.\d+)?$/.test(value)) {
    const until = parseHttpDate(value);
    return until === null ? null : Math.max(until - serverNow, 0);
  }
  const number = Number(value);
  if (number < FIRST_UNIX_TIME) return number * 1000;
  const until = number < FIRST_UNIX_TIME * 1000 ? number * 1000 : number;
  // A Date has whole seconds. Where our clock agrees with it, ours is the more exact.
  const clocksAgree = now >= serverNow && now < serverNow + 1000;
  return Math.max(until - (clocksAgree ? now : serverNow), 0);
}
