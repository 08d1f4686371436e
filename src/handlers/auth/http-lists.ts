import { checkedList, checkedString, wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import { splitOutsideQuotes } from "../../message/headers/syntax.js";

/** Splits a header's comma-separated list. A quoted item keeps its quotes and loses its backslashes. */
export function parseHttpList(text: string): string[] {
  if (typeof text !== "string") throw wrongType("the argument of parseHttpList", "a string", text);
  const items = splitOutsideQuotes(text, ",").map((item) => {
    let quoted = false;
    const unescaped = item.replace(/\\.?|"/gs, (match) => {
      if (quoted && match !== '"') return match.slice(1);
      if (match.endsWith('"')) quoted = !quoted;
      return match;
    });
    return unescaped.trim();
  });
  return text === "" || (text.endsWith(",") && items.at(-1) === "") ? items.slice(0, -1) : items;
}

/** Reads `key=value` items into an object, without the quotes around a value. */
export function parseKeqvList(list: Iterable<string>): Record<string, string> {
  return Object.fromEntries(
    checkedList("the argument of parseKeqvList", list).map((item, index) => {
      const equals = checkedString("each item", item).indexOf("=");
      if (equals < 0) throw new ValueError(`item ${index} of the list has no "="`);
      return [item.slice(0, equals), item.slice(equals + 1).replace(/^"(.*)"$/s, "$1")];
    }),
  );
}
