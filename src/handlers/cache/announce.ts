import { type EventMessage, events } from "../../message/call/events.js";
import type { Request } from "../../message/request.js";
import type { Freshness } from "./rules/freshness.js";

/** Says what the cache has done with a request, and why. */
export function announce(request: Request, outcome: EventMessage<"cache">["outcome"], reason: string): null {
  if (events.cache.hasSubscribers) events.cache.publish({ request, outcome, reason });
  return null;
}

export function describeAge({ ageMs, leftMs }: Freshness): string {
  const left = Math.round(Math.abs(leftMs) / 1000);
  return `${Math.round(ageMs / 1000)} s old, ${leftMs > 0 ? `fresh for ${left} s more` : `expired ${left} s ago`}`;
}
