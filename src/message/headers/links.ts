import { escapeHeaderUrl, resolveReference } from "../url/resolve.js";
import { extendedValue } from "./parameters.js";
import { splitOutsideQuotes, splitPair, trimSpace, unquoteString } from "./syntax.js";

/** One link of a Link header: its absolute URL, and its parameters by their names in lower case. */
export interface Link {
  readonly url: string;
  readonly [parameter: string]: string | undefined;
}

/** A comma inside the URL or a quoted string ends nothing. An unclosed quote runs to the end. */
const LINK = /<([^<>]*)>((?:[^,"]+|"(?:[^"\\]+|\\.)*"?)*)/gs;

function readParameters(text: string): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const [key, value] of splitOutsideQuotes(text, ";").filter(Boolean).map(splitPair)) {
    const name = key.toLowerCase();
    if (!parameters.has(name)) parameters.set(name, unquoteString(value ?? "").replace(/^'(.*)'$/s, "$1"));
  }
  for (const [name, value] of [...parameters]) {
    const decoded = /^(?!rel\*|anchor\*).+\*$/.test(name) && extendedValue(value);
    if (decoded) parameters.set(name.slice(0, -1), decoded);
  }
  return parameters;
}

/**
 * A Link header (RFC 8288) by relation; as in requests, the last one wins. A link goes by its URL if it has no relation,
 * or if its `anchor` makes it the link of another resource.
 */
export function readLinks(header: string, baseUrl: string): Record<string, Link> {
  const resolve = (reference: string): string => {
    const escaped = escapeHeaderUrl(trimSpace(reference));
    return baseUrl ? resolveReference({ url: baseUrl }, escaped) : escaped;
  };
  const entries = Array.from(header.matchAll(LINK), ([, reference = "", rest = ""]) => {
    const parameters = readParameters(rest);
    const link = { ...Object.fromEntries(parameters), url: resolve(reference) };
    const anchor = parameters.get("anchor");
    const isOurs = !anchor || resolve(anchor) === resolve(baseUrl.replace(/#.*/s, ""));
    const relations = (isOurs && parameters.get("rel")?.match(/\S+/g)) || [link.url];
    return relations.map((relation) => [relation.includes(":") ? relation : relation.toLowerCase(), link] as const);
  });
  return Object.fromEntries(entries.flat());
}
