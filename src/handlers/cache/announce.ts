import { type EventMessage, events } from "../../message/call/events.js";
import type { Request } from "../../message/request.js";

/** Says what the cache has done with a request, and why. */
export function announce(request: Request, outcome: EventMessage<"cache">["outcome"], reason: string): null {
  if (events.cache.hasSubscribers) events.cache.publish({ request, outcome, reason });
  return null;
}
