// JSON.parse rounds numbers before a reviver sees them, so each is set aside, and its place in a list is parsed instead.
import { readNumber } from "./numbers.js";
import { type JsonValue, MAX_DEPTH, tooDeep } from "./values.js";

/** An escape is passed over, so that its quote ends no string. */
const QUOTE_OR_NUMBER = /\\.|"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

function withNumbers(value: JsonValue, numbers: readonly string[], depth: number): JsonValue {
  if (typeof value === "number") return readNumber(numbers[value] as string);
  if (typeof value !== "object" || value === null) return value;
  if (depth === MAX_DEPTH) throw tooDeep();
  const members = value as Record<string, JsonValue>;
  for (const key of Object.keys(members)) members[key] = withNumbers(members[key] as JsonValue, numbers, depth + 1);
  return value;
}

/** Reads JSON with exact numbers. Returns undefined for text that is not JSON, and throws only past a limit. */
export function readJson(text: string): JsonValue | undefined {
  const numbers: string[] = [];
  let isInString = false;
  const numbered = text.replace(QUOTE_OR_NUMBER, (token) => {
    if (token === '"') isInString = !isInString;
    // The spaces keep what was malformed so, as in `01` or `1.2.3`.
    return isInString || /^["\\]/.test(token) ? token : ` ${numbers.push(token) - 1} `;
  });
  let value: JsonValue;
  try {
    value = JSON.parse(numbered);
  } catch {
    return undefined;
  }
  return withNumbers(value, numbers, 0);
}
