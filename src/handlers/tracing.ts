// Publishes each HTTP exchange: on a tracing channel, for OpenTelemetry and the like, and as events for the log.
import { events } from "../message/call/events.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { clock } from "../waiting/clock.js";

type Send = (request: Request) => Promise<Response>;

// A runtime that has only `fetch` may have no channels.
const channel = process.getBuiltinModule?.("node:diagnostics_channel")?.tracingChannel?.("urllib-ts:exchange");
const phases = channel ? [channel.start, channel.end, channel.asyncStart, channel.asyncEnd, channel.error] : [];

/** The channel's context holds `request`, and then `result` or `error`. A `start` subscriber may still add headers. */
export function traced(request: Request, send: Send): Promise<Response> {
  if (!channel || !phases.some((phase) => phase.hasSubscribers)) return announced(request, send);
  const exchange = async (): Promise<Response> => (await announced(request, send)).answer(request);
  return channel.tracePromise(exchange, { request }) as unknown as Promise<Response>;
}

function announced(request: Request, send: Send): Promise<Response> {
  if (events.send.hasSubscribers) events.send.publish({ request, proxy: request.proxy?.label ?? null });
  if (!events.response.hasSubscribers) return send(request);
  const startedAt = clock.now();
  return send(request).then((response) => {
    events.response.publish({ request, response, elapsedMs: clock.now() - startedAt });
    return response;
  });
}
