import { hrefOf, wrongType } from "../../error/arguments.js";
import { unquotePlus } from "../unquote.js";
import { type QueryInput, urlencode } from "../urlencode.js";

const AROUND_QUERY = /^([^?#]*)(?:\?([^#]*))?(.*)$/s;

/**
 * Sets keys in the query of a URL, which may be relative; `null` or `undefined` removes one. A key keeps the place of
 * its first pair, new keys go last, and the other pairs keep their spelling.
 */
export function withQuery(url: string | URL, changes: QueryInput): string {
  const text = hrefOf(url);
  const replacements = encodeByKey(changes);
  const [, beforeQuery, query = "", fragment] = AROUND_QUERY.exec(text) as RegExpExecArray;
  const fields: string[] = [];
  const place = (key: string) => {
    const replacement = replacements.get(key);
    if (replacement) fields.push(replacement);
    replacements.set(key, "");
  };
  for (const field of query === "" ? [] : query.split("&")) {
    const key = keyOf(field);
    if (field !== "" && replacements.has(key)) place(key);
    else fields.push(field);
  }
  for (const key of replacements.keys()) place(key);
  const edited = fields.join("&");
  return edited === query ? text : `${beforeQuery}${edited && "?"}${edited}${fragment}`;
}

function keyOf(field: string): string {
  const equals = field.indexOf("=");
  return unquotePlus(equals < 0 ? field : field.slice(0, equals));
}

/** The encoded pairs of each key; "" for a key that has none. */
function encodeByKey(changes: QueryInput): Map<string, string> {
  if (typeof changes !== "object" || changes === null || ArrayBuffer.isView(changes)) {
    throw wrongType("changes", "an object, a Map, a URLSearchParams or pairs", changes);
  }
  const encoded = new Map<string, string>();
  const pairs = Symbol.iterator in changes ? (changes as Iterable<[unknown, unknown]>) : Object.entries(changes);
  for (const pair of pairs) {
    const fields = urlencode([pair]);
    const key = keyOf(fields || urlencode([[pair[0], ""]]));
    const earlier = encoded.get(key);
    encoded.set(key, earlier && fields ? `${earlier}&${fields}` : earlier || fields);
  }
  return encoded;
}
