// The starts that workers take from a shared store. A pace asks for one at a time, and only when nothing in its own
// process stands in the way, so a start is used as soon as it is given.

import { sha256 } from "../../stores/digests.js";
import type { Coordinator } from "../../stores/store.js";
import { clock } from "../../waiting/clock.js";
import { MAX_HOLD_MS, type Pace, type Spacing } from "./pace.js";
import type { Rule } from "./pacer.js";

export interface SharedRule extends Spacing {
  readonly store: Coordinator;
  readonly name: string;
  /** How long other workers wait to hear that the request has gone out. */
  readonly holdMs: number;
}

const ORIGIN = /^[a-z]+:\/\/(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/;

/** A key that is no origin may be made of an API token, which must not reach a store. */
export function sharedName(key: string): string {
  return ORIGIN.test(key) ? key : sha256(key);
}

/** The slowest comes last, as a start that one gives is lost when the next gives none. */
export function sharedRules(rules: readonly Rule[], isFirst: boolean): readonly SharedRule[] {
  const shared = rules
    .flatMap(({ pacer: { store }, key, intervalMs, slackMs }) => {
      const holdMs = intervalMs > 0 && (isFirst || slackMs === 0) ? MAX_HOLD_MS : 0;
      return store ? [{ store, name: sharedName(key), intervalMs, slackMs, holdMs }] : [];
    })
    .sort((first, second) => first.intervalMs - second.intervalMs);
  // Two stores may be one Redis, where the second question would wait for the first answer for ever.
  const [faster, slower] = shared;
  return faster && slower && faster.name === slower.name ? [slower] : shared;
}

/** Tells the other workers that the request has gone out, or will not. If they never hear, the hold runs out. */
export function releaseHolds(pace: Pace, rules: readonly SharedRule[]): void {
  for (const { store, name, holdMs } of rules) if (holdMs > 0) store.markSent(name, pace.id).catch(() => {});
}

/** Whether this worker has the next start. If not, `pace`, which is that of `key`, knows when to ask again. */
export async function takeSharedStart(pace: Pace, key: string, rules: readonly SharedRule[]): Promise<boolean> {
  for (const [index, rule] of rules.entries()) {
    const { waitMs, pausedMs, refusals } = await rule.store.takeTurn(rule.name, pace.id, rule);
    const now = clock.now();
    if (rule.name === sharedName(key) && now >= pace.pausedUntil) pace.refusals = refusals;
    if (waitMs === 0) continue;
    releaseHolds(pace, rules.slice(0, index));
    pace.takenUntil = now + waitMs;
    if (pausedMs > 0) pace.pausedUntil = Math.max(pace.pausedUntil, now + pausedMs);
    return false;
  }
  return true;
}
