// Which of a request's headers choose between the replies stored for one URL (RFC 9111, 4.1).
import type { Headers } from "../../../message/headers/headers.js";

/** Lists in which neither case nor space means anything. */
const CASELESS_LIST = /^accept-(?:charset|encoding|language)$/;

function normalised(name: string, value: string | null): string | null {
  if (value === null) return null;
  if (CASELESS_LIST.test(name)) return value.toLowerCase().replace(/[ \t]+/g, "");
  return name === "accept" && !value.includes('"') ? value.replace(/[ \t]+/g, "") : value;
}

/** Those that the cache adds itself. */
const OWN_HEADER = /^(?:if-none-match|if-modified-since|cache-control|pragma)$/;

/**
 * The request's headers as they choose an entry. The default Accept-Encoding differs from one Node to the next, and says
 * nothing about a body that is served decoded.
 */
export function selectingHeaders(request: Headers, decodes: boolean): Headers {
  const headers = request.copy();
  headers.retain(({ key, scope }) =>
    scope === "exchange" ? !OWN_HEADER.test(key) : !(decodes && key === "accept-encoding" && scope === "url"),
  );
  return headers;
}

/** The request's values for those names, in a form that is equal where their meaning is. */
export function selectingValues(names: readonly string[], request: Headers): (string | null)[] {
  // Authorization is part of who is asking, which is always compared, and in a way that also suits Digest.
  return names.map((name) => (name === "authorization" ? "" : normalised(name, request.joined(name))));
}
