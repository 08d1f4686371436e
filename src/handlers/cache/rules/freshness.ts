// How old a reply is, how long it stays fresh, and what a call may therefore do with it (RFC 9111, 4.2; RFC 5861; RFC 8246).

import type { Headers } from "../../../message/headers/headers.js";
import type { CacheMode } from "../../../opener/cache-mode.js";
import { CLOCK_TOLERANCE_MS } from "../../../text/dates.js";
import { type Directives, dateIn, directivesOf, durationMs, NO_DIRECTIVES } from "./directives.js";
import { allowsHeuristic, isKeptByTtl } from "./storing.js";

/** As much of a reply as the rules look at. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  /** When its head arrived, in milliseconds since 1970. */
  readonly receivedAt: number;
  /** How long the server took over it. */
  readonly delayMs: number;
}

export interface Freshness {
  readonly directives: Directives;
  readonly ageMs: number;
  /** How much longer it is fresh. Zero or less says for how long it has been stale. */
  readonly leftMs: number;
}

/** What to do with a stored reply: serve it, serve it and ask the server afterwards, or ask first. */
export type Verdict = "serve" | "serve-and-refresh" | "validate";

const HEURISTIC_SHARE = 0.1;
const MAX_HEURISTIC_MS = 24 * 3_600_000;
const UNKNOWN_AGE_MS = 2 ** 31 * 1000;
const FAILURES = new Set([500, 502, 503, 504]);

const onArrival = new WeakMap<Reply, Freshness>();

/** Section 4.2.1. A value that cannot be read makes the reply stale. `s-maxage` is for shared caches. */
function lifetimeMs({ status, headers }: Reply, directives: Directives, date: number): number {
  if (directives.has("no-cache")) return 0;
  if (directives.has("max-age")) return durationMs(directives.get("max-age")) ?? 0;
  if (headers.field("expires")) return (dateIn(headers, "expires") ?? date) - date;
  if (status === 301 || status === 308) return MAX_HEURISTIC_MS;
  const modified = allowsHeuristic(status, directives) ? dateIn(headers, "last-modified") : null;
  return modified === null ? 0 : Math.min((date - modified) * HEURISTIC_SHARE, MAX_HEURISTIC_MS);
}

/** Section 4.2.3. An Age that cannot be read makes the reply stale (4.2.1), though 5.1 would have it ignored. */
function ageOnArrivalMs({ headers, receivedAt, delayMs }: Reply, date: number): number {
  const age = headers.joined("age");
  const statedMs = age === null ? 0 : (durationMs(age.split(",", 1)[0]?.trimEnd()) ?? UNKNOWN_AGE_MS);
  // Date drops the fraction of its second.
  return Math.max(Math.floor((receivedAt - date) / 1000) * 1000, statedMs + delayMs);
}

/** What a reply's freshness was when it arrived. It is remembered, since hits ask about the same replies again and again. */
function freshnessOnArrival(reply: Reply): Freshness {
  const known = onArrival.get(reply);
  if (known) return known;
  const directives = directivesOf(reply.headers);
  const date = dateIn(reply.headers, "date") ?? reply.receivedAt;
  const ageMs = ageOnArrivalMs(reply, date);
  const freshness = { directives, ageMs, leftMs: Math.max(lifetimeMs(reply, directives, date), 0) - ageMs };
  onArrival.set(reply, freshness);
  return freshness;
}

export function freshnessOf(reply: Reply, now: number, ttlMs: number | null): Freshness {
  // Machines that share a store disagree a little. Beyond that the clock has been set back, and the age is unknown.
  const heldMs = reply.receivedAt > now + CLOCK_TOLERANCE_MS ? UNKNOWN_AGE_MS : Math.max(now - reply.receivedAt, 0);
  const isByTtl = ttlMs !== null && isKeptByTtl(reply.status);
  const { directives, ageMs, leftMs } = isByTtl
    ? { directives: NO_DIRECTIVES, ageMs: 0, leftMs: ttlMs }
    : freshnessOnArrival(reply);
  return { directives, ageMs: ageMs + heldMs, leftMs: leftMs - heldMs };
}

/** Section 4.2.4. */
const allowsStale = (directives: Directives): boolean =>
  !directives.has("must-revalidate") && !directives.has("no-cache");

/** Whether the reply is stale by no more than `seconds`, and allows being used when stale at all. */
function isWithinGrace({ directives, leftMs }: Freshness, seconds: string | undefined): boolean {
  const graceMs = durationMs(seconds);
  return graceMs !== null && -leftMs < graceMs && allowsStale(directives);
}

/** Whether a call wants the server's word even on a reply that has only just arrived. */
export function wantsValidation(asked: Directives, mode: CacheMode): boolean {
  return mode === "reload" || mode === "no-cache" || asked.has("no-cache") || durationMs(asked.get("max-age")) === 0;
}

/** `asked` holds the request's own directives (5.2.1). */
export function judge(freshness: Freshness, asked: Directives, mode: CacheMode): Verdict {
  if (mode === "force-cache" || mode === "only-if-cached") return "serve";
  if (mode === "reload" || asked.has("no-cache")) return "validate";
  const { directives, ageMs, leftMs } = freshness;
  if (mode === "no-cache" || ageMs >= (durationMs(asked.get("max-age")) ?? Infinity)) {
    return directives.has("immutable") && leftMs > 0 ? "serve" : "validate";
  }
  if (leftMs > (durationMs(asked.get("min-fresh")) ?? 0)) return "serve";
  if (asked.has("min-fresh")) return "validate";
  const maxStale = asked.get("max-stale");
  if (isWithinGrace(freshness, maxStale === "" ? String(Number.MAX_SAFE_INTEGER) : maxStale)) return "serve";
  const mayRefreshLater = !asked.has("max-age") && isWithinGrace(freshness, directives.get("stale-while-revalidate"));
  return mayRefreshLater ? "serve-and-refresh" : "validate";
}

/** Whether a reply with this status is a failure that `stale-if-error` covers. */
export const isServerFailure = (status: number): boolean => FAILURES.has(status);

/** Whether the stored reply may stand in for a failure. A call that insists on the server's word gets the failure. */
export function coversFailure(freshness: Freshness, asked: Directives, mode: CacheMode): boolean {
  if (isWithinGrace(freshness, asked.get("stale-if-error"))) return true;
  const insists = mode !== "default" || asked.has("no-cache");
  return !insists && isWithinGrace(freshness, freshness.directives.get("stale-if-error"));
}
