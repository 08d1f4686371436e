// What may be stored (RFC 9111, 3), and what an unsafe request makes out of date (4.4).
import { type HeaderField, Headers } from "../../../message/headers/headers.js";
import { mediaType } from "../../../message/headers/parameters.js";
import { escapeUnsendable, readTarget, type Target } from "../../../message/url/target.js";
import { urljoin } from "../../../parse/index.js";
import { type Directives, directivesOf, namesIn } from "./directives.js";

/** RFC 9110, 15.1. */
const CACHEABLE_BY_DEFAULT = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]);
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** These answer a range, a condition or a challenge that the next request may not have, or RFC 6585 forbids them. */
const NEVER_STORED = new Set([206, 304, 401, 407, 412, 416, 428, 429, 431, 511]);
/** Headers about one connection (3.1), and those that carry a credential. */
const UNSTORED_HEADER =
  /^(?:connection|keep-alive|te|transfer-encoding|upgrade|proxy-.*|set-cookie2?|cookie|authorization|authentication-info)$/;
const URL_WITH_USERINFO = /\/\/[^/?#]*@/;

/** The statuses that RFC 9110 defines, for `must-understand`. */
const isDefined = (status: number): boolean =>
  /^(?:20[0-5]|30[0-378]|40\d|41[0-7]|42[126]|50[0-5])$/.test(String(status));

export function allowsHeuristic(status: number, directives: Directives): boolean {
  return CACHEABLE_BY_DEFAULT.has(status) || directives.has("public") || directives.has("private");
}

export const isRedirect = (status: number): boolean => REDIRECTS.has(status);

export const isTemporaryRedirect = (status: number): boolean => isRedirect(status) && !CACHEABLE_BY_DEFAULT.has(status);

export const isKeptByTtl = (status: number): boolean => (status >= 200 && status < 300) || isRedirect(status);

/** Whether a reply to a GET is one that could serve another, whatever its server thinks of that. */
function isReusable(status: number, headers: Headers): boolean {
  if (status < 200 || NEVER_STORED.has(status)) return false;
  // A stream of events has no end to wait for, and a Location with a password may not be written down.
  return (
    mediaType(headers.joined("content-type")) !== "text/event-stream" &&
    !URL_WITH_USERINFO.test(headers.joined("location") ?? "")
  );
}

/** Whether the server allows a private cache to store its reply. */
function allowsStoring(status: number, headers: Headers): boolean {
  const directives = directivesOf(headers);
  if (directives.has("must-understand") ? !isDefined(status) : directives.has("no-store")) return false;
  if (namesIn(headers, "vary").includes("*")) return false;
  return allowsHeuristic(status, directives) || directives.has("max-age") || headers.has("expires");
}

/**
 * How a reply to a GET is stored, or null if it is not. `vary` names the request headers that choose it, and `forced` says
 * that only `ttlMs` allows this. That passes over Vary's `*`, and its Cookie: a hit sets no cookie, so a scraper's second
 * run never has those of its first.
 */
export function storageOf(
  status: number,
  headers: Headers,
  hasTtl: boolean,
): { vary: string[]; forced: boolean } | null {
  if (!isReusable(status, headers)) return null;
  // A gate that sets a cookie sends each visitor back to another page, and a hit would let nobody in.
  if (hasTtl && isTemporaryRedirect(status) && headers.has("set-cookie")) return null;
  const isAllowed = allowsStoring(status, headers);
  const names = [...new Set(namesIn(headers, "vary"))].sort();
  if (!hasTtl || !isKeptByTtl(status)) return isAllowed ? { vary: names, forced: false } : null;
  const vary = names.filter((name) => name !== "*" && name !== "cookie");
  return { vary, forced: !isAllowed || vary.length < names.length };
}

/** For the log, about a reply that is not stored. */
export function whyNotStored(status: number, headers: Headers): string {
  if (directivesOf(headers).has("no-store")) return "the server says no-store";
  if (namesIn(headers, "vary").includes("*")) return "the server says Vary: *";
  return `a reply with status ${status} and these headers is not one to reuse`;
}

/** Whether a reply shows that the one stored before it is out of date. A refusal or a failure does not. */
export function supersedes(status: number): boolean {
  return (status < 400 && !NEVER_STORED.has(status)) || status === 404 || status === 410;
}

export function storedHeaders(headers: Headers): Headers {
  const ofConnection = namesIn(headers, "connection");
  // Chunking overrides a length, which would be believed without it.
  if (headers.has("transfer-encoding")) ofConnection.push("content-length");
  const isStored = ({ key }: HeaderField): boolean => !UNSTORED_HEADER.test(key) && !ofConnection.includes(key);
  return Headers.of(headers.fields.filter(isStored));
}

function resolved({ origin, path }: Target, reference: string): Target | null {
  try {
    return readTarget(urljoin(origin + path, escapeUnsendable(reference, "latin1")));
  } catch {
    return null;
  }
}

/** The URLs that this reply to an unsafe request makes out of date. A site has no say over another's. */
export function outdatedBy(target: Target, status: number, headers: Headers): Target[] {
  if (status >= 400) return [];
  const named = [...headers.getAll("location"), ...headers.getAll("content-location")];
  const others = named.flatMap((reference) => resolved(target, reference) ?? []);
  return [target, ...others.filter(({ origin }) => origin === target.origin)];
}
