// Prints heads to stderr for `debuglevel`, with secrets masked and nothing that can drive a terminal.
import { maskPassword, printable } from "../error/printable.js";
import { events } from "../message/call/events.js";
import { isSecretHeader } from "../message/headers/syntax.js";
import type { ReplyHead } from "./reply.js";
import { headerPairs, type WireRequest } from "./wire-request.js";

const SECRET_PARAMETER = /([?&#][\w.-]{0,40}(?:token|secret|passw(?:or)?d|signature|credential|key)=)[^&#]*/gi;

/** Beside the log, as under `-v`, the log's stricter rule holds: no query or path parameter is shown at all. */
function maskUrl(url: string): string {
  if (!events.send.hasSubscribers) return maskPassword(url).replace(SECRET_PARAMETER, "$1***");
  return maskPassword(url).replace(/([?#]|;(?=[^\s/=]+=))[^\s>]+/g, "$1***");
}

function print(prefix: string, firstLine: string, headers: readonly (readonly [string, string])[]): void {
  const lines = headers.map(([name, value]) => {
    const isUrl = /^(?:location|content-location|referer|link|refresh)$/i.test(name);
    return `${name}: ${isSecretHeader(name) ? "***" : isUrl ? maskUrl(value) : value}`;
  });
  process.stderr.write([firstLine, ...lines, ""].map((line) => `${prefix} ${printable(line)}\n`).join(""));
}

export function logRequest(wire: WireRequest): void {
  print(">", `${wire.method} ${maskUrl(wire.path)}`, headerPairs(wire.headers));
}

export function logReply({ status, reason = "", headers }: ReplyHead): void {
  print("<", `${status} ${reason}`.trimEnd(), [...headers]);
}
