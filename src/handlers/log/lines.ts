// The wording of the log. No header value or body is ever written, and whatever may hold a URL or quote a server is masked.
import { HTTPError, RobotsDisallowedError, URLError } from "../../error/index.js";
import { codeOf, isError } from "../../error/url-error.js";
import type { EventMessage, EventName } from "../../message/call/events.js";
import { Response } from "../../message/response.js";

const MAX_URL_LENGTH = 200;

/** Leaves out a URL's login, path parameters such as `;jsessionid=`, query and fragment. */
export function shownUrl(url: string): string {
  if (/^data:/i.test(url)) return "data:***";
  const bare = url.replace(/^([^/?#]*\/\/)[^/?#]*@/, "$1").replace(/#.*/s, "");
  const masked = bare.replace(/\?.*/s, "?***").replace(/;[^/?]*=[^/?]*/g, ";***");
  return masked.length > MAX_URL_LENGTH ? `${masked.slice(0, MAX_URL_LENGTH)}...` : masked;
}

/** For text that is not ours. Our messages put in quotes what a server or a user wrote, such as a broken header. */
function masked(text: string): string {
  return text
    .replace(/".*"/s, '"***"')
    .replace(/\/\/[^\s/]*@/g, "//")
    .replace(/\?\S+/g, "?***");
}

/** Only a URLError's words are shown: a user's function, or the parser of a body, may have put anything in another's. */
function describe(cause: unknown): string {
  if (cause instanceof Response) return `status ${cause.status}`;
  if (cause instanceof HTTPError && cause.reason === cause.response.reason) return `status ${cause.status}`;
  if (cause instanceof RobotsDisallowedError) return cause.reason;
  if (cause instanceof URLError) return masked(cause.reason);
  const code = codeOf(cause);
  return `${isError(cause) ? cause.name : "a value that is no Error"}${code ? ` [${code}]` : ""} (its message is not logged)`;
}

const duration = (ms: number): string => (ms < 10_000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);

export const LINES: { readonly [Name in EventName]: (message: EventMessage<Name>) => string } = {
  wait: ({ what, waitedMs }) =>
    waitedMs === null ? `waiting for ${what}` : `waited ${duration(waitedMs)} for ${what}`,
  cache: ({ outcome, reason }) => `cache ${outcome}: ${reason}`,
  robots: ({ reason }) => reason,
  send: ({ proxy }) => (proxy ? `sending through the proxy ${proxy}` : "sending"),
  connection: ({ reused, protocol, address }) =>
    `${reused ? "reused" : "new"} ${protocol} connection${address ? ` to ${address}` : ""}`,
  response: ({ response, elapsedMs }) => `status ${response.status} after ${duration(elapsedMs)}`,
  redirect: ({ status, location }) => `following ${status} to ${shownUrl(location)}`,
  retry: ({ cause, delayMs, reason }) =>
    `retrying ${delayMs < 1 ? "now" : `in ${duration(delayMs)}`} (${reason}): ${describe(cause)}`,
  giveUp: ({ reason }) => `not retrying: ${reason}`,
  failure: ({ request: { settings }, error }) =>
    `failed: ${settings.signal?.aborted && settings.signal.reason === error ? "its signal was aborted" : describe(error)}`,
};
