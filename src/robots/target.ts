import { hrefOf } from "../error/arguments.js";
import { excerpt, maskPassword } from "../error/printable.js";
import { ValueError } from "../error/value-error.js";
import { normalizeEscapes } from "./percent.js";

// Most URLs need no cleaning or respelling, and are read in this one step.
const PLAIN_URL = /^(?:https?:\/\/[\w.:-]*|(?!\/\/))(\/[!$&-;=?-[\]_a-z~]*)$/;
const ORIGIN = /^(?:[a-z][a-z\d+.-]*:)?\/\/[^/?#]*/i;
const IGNORED_IN_URLS = /^[\0- ]+|[\t\n\r]/g;

/**
 * The normalised path and query that rules are matched against. It reads a URL as `urlsplit` does, but keeps the `?`
 * of an empty query, which rules such as `/*?` look for.
 */
export function matchTarget(url: string | URL): string {
  const text = hrefOf(url);
  return PLAIN_URL.exec(text)?.[1] ?? readTarget(text.replace(IGNORED_IN_URLS, ""));
}

function readTarget(text: string): string {
  const start = ORIGIN.exec(text)?.[0].length ?? 0;
  const fragment = text.indexOf("#", start);
  const target = normalizeEscapes(text.slice(start, fragment < 0 ? text.length : fragment));
  if (target.startsWith("/")) return target;
  if (target === "" || target.startsWith("?")) return `/${target}`;
  // "example.org/private" could be a host or a folder, and the wrong guess would allow what is forbidden.
  throw new ValueError(`url must be absolute or a path that starts with "/", not ${excerpt(maskPassword(text))}`);
}
