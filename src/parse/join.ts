// RFC 3986 section 5.2 as Python has it: only for listed schemes, a reference may repeat the base's scheme, an empty
// netloc is inherited, and merging two paths drops their empty segments.
import { checkOptionNames } from "../error/arguments.js";
import { isOrdinary, readComponents, writeComponents } from "./components.js";
import { SchemeFlag, schemeFlags, usesNetloc, usesRelative } from "./schemes.js";
import { stringBytes, type TextOrBytes, urlText } from "./text-or-bytes.js";

/** Options of `urljoin`. */
export interface JoinOptions {
  /** With `false`, a `#` is part of the path or query. */
  allowFragments?: boolean | undefined;
  /** `SchemeFlag.RELATIVE | SchemeFlag.NETLOC`, or `UNIVERSAL`, joins a scheme that is not on the lists. */
  flags?: number | undefined;
}

const OPTIONS = ["allowFragments", "flags"];
const SLASH = 0x2f;
/** May also match where nothing is to be removed, as in `/.hidden`. */
const DOT_OR_EMPTY_SEGMENT = /^\.|\/[./]/;

function removeDots(path: string, dropEmpty: boolean): string {
  const kept: string[] = [];
  for (let start = 0; start <= path.length; ) {
    const slash = path.indexOf("/", start);
    const end = slash < 0 ? path.length : slash;
    const segment = path.slice(start, end);
    if (segment === "." || segment === "..") {
      if (segment === "..") kept.pop();
      if (slash < 0) kept.push("");
    } else if (!dropEmpty || segment !== "" || start === 0 || slash < 0) {
      kept.push(segment);
    }
    start = end + 1;
  }
  return kept.join("/") || "/";
}

/** The position just after the last `/` that stands before `end`, or 0. */
function directoryEnd(path: string, end: number): number {
  while (end > 0 && path.charCodeAt(end - 1) !== SLASH) end--;
  return end;
}

function resolvePath(basePath: string, path: string): string {
  if (path.charCodeAt(0) === SLASH) return DOT_OR_EMPTY_SEGMENT.test(path) ? removeDots(path, false) : path;
  const directory = basePath === "" ? "/" : basePath.slice(0, directoryEnd(basePath, basePath.length));

  // Dots nearly always stand at the start of the reference, where they only shorten the directory.
  let end = directory.length;
  let start = 0;
  for (; path.startsWith("../", start); start += 3) end = directoryEnd(directory, Math.max(end - 1, 0));
  const rest = path.slice(path.startsWith("./", start) ? start + 2 : start);
  if (rest.startsWith("/") || DOT_OR_EMPTY_SEGMENT.test(rest) || DOT_OR_EMPTY_SEGMENT.test(directory)) {
    return removeDots(directory + path, true);
  }
  return directory.slice(0, end) + rest || "/";
}

function join(baseUrl: string, url: string, allowFragments: boolean, flags: number): string {
  if (baseUrl === "" || url === "") return baseUrl || url;
  if (isOrdinary(url) && isOrdinary(baseUrl)) return url;
  const base = readComponents(baseUrl, allowFragments);
  let { scheme, netloc, path, query, fragment } = readComponents(url, allowFragments);
  if (scheme !== null && scheme !== base.scheme) return url;
  scheme = base.scheme ?? "";
  // Spares the commonest schemes a search of both lists.
  if (scheme === "https" || scheme === "http") flags = SchemeFlag.UNIVERSAL;
  if (!(flags & SchemeFlag.RELATIVE || usesRelative.includes(scheme))) return url;
  if (flags & SchemeFlag.NETLOC || usesNetloc.includes(scheme)) {
    if (netloc) return writeComponents({ scheme, netloc, path, query, fragment });
    netloc = base.netloc;
  }
  if (path === "") {
    path = base.path;
    query ??= base.query;
  } else {
    path = resolvePath(base.path, path);
  }
  return writeComponents({ scheme, netloc, path, query, fragment });
}

/** Resolves `url` against `base`, as a link on that page. An absolute `url` replaces the base, host included. */
export function urljoin(base: string, url: string, options?: JoinOptions): string;
export function urljoin(base: Uint8Array, url: Uint8Array, options?: JoinOptions): Uint8Array;
export function urljoin(base: TextOrBytes, url: TextOrBytes, options?: JoinOptions): TextOrBytes {
  if (options !== undefined) checkOptionNames(options, OPTIONS, "urljoin(base, url, { allowFragments: false })");
  const allowFragments = options?.allowFragments ?? true;
  const flags = schemeFlags(options?.flags);
  if (typeof base === "string" && typeof url === "string") return join(base, url, allowFragments, flags);
  const inBytes = typeof base !== "string" || base === "";
  const joined = join(urlText("base", base, inBytes), urlText("url", url, inBytes), allowFragments, flags);
  return inBytes ? stringBytes(joined) : joined;
}
