import { checkOptionNames, wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/value-error.js";
import { checkPart, type PartName } from "./grammar.js";
import type { UriParts } from "./parse-uri.js";
import { readsAsScheme } from "./path.js";

const PART_NAMES: readonly PartName[] = ["scheme", "userinfo", "host", "port", "path", "query", "fragment"];

/** The inverse of `parseUri`. It encodes nothing: parts that would not be read back as given are a `ValueError`. */
export function formatUri(parts: Readonly<Partial<UriParts>>): string {
  if (typeof parts !== "object" || parts === null) throw wrongType("parts", "an object", parts);
  checkOptionNames(parts, PART_NAMES, "formatUri({ scheme, host, path })");
  for (const name of PART_NAMES) {
    const part = parts[name];
    if (part === undefined) continue;
    if (typeof part !== "string") throw wrongType(name, "a string or undefined", part);
    checkPart(name, part, 0, "the parts");
  }
  const conflict = findConflict(parts);
  if (conflict) throw new ValueError(conflict);
  return joinParts(parts);
}

function findConflict({ scheme, userinfo, host, port, path = "" }: Partial<UriParts>): string | undefined {
  if (host !== undefined) {
    return path === "" || path.startsWith("/") ? undefined : 'after a host, the path must be empty or begin with "/"';
  }
  if (userinfo !== undefined) return "a userinfo needs a host";
  if (port !== undefined) return "a port needs a host";
  if (path.startsWith("//")) return 'without a host, the path cannot begin with "//"';
  if (scheme === undefined && readsAsScheme(path)) {
    return 'without a scheme, the first segment of the path cannot hold ":"; begin the path with "./"';
  }
  return undefined;
}

/** RFC 3986, section 5.3, for parts that are known to be valid. */
export function joinParts({ scheme, userinfo, host, port, path = "", query, fragment }: Partial<UriParts>): string {
  let text = scheme === undefined ? "" : `${scheme}:`;
  if (host !== undefined) {
    text += userinfo === undefined ? `//${host}` : `//${userinfo}@${host}`;
    if (port !== undefined) text += `:${port}`;
  }
  text += path;
  if (query !== undefined) text += `?${query}`;
  if (fragment !== undefined) text += `#${fragment}`;
  return text;
}
