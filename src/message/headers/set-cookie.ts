import { parseHttpDate } from "../../text/dates.js";
import { fromHeaderBytes, splitPair, trimSpace } from "./syntax.js";

function isDeletion(attributes: readonly string[]): boolean {
  const last = (pattern: RegExp): string | undefined =>
    attributes.map((attribute) => pattern.exec(attribute)?.[1]).findLast((value) => value !== undefined);
  const maxAge = last(/^max-age\s*=\s*(-?\d+)$/i);
  if (maxAge !== undefined) return Number(maxAge) <= 0;
  return (parseHttpDate(last(/^expires\s*=(.*)/i)) ?? Infinity) <= Date.now();
}

/** The values that Set-Cookie headers give, by name, whatever a jar would make of them. Deletions are left out. */
export function cookieValues(setCookies: readonly string[]): Record<string, string> {
  const values = new Map<string, string>();
  for (const header of setCookies) {
    const [pair = "", ...attributes] = fromHeaderBytes(header).split(";").map(trimSpace);
    const [name, value] = splitPair(pair);
    if (name === "" || value === null) continue;
    if (isDeletion(attributes)) values.delete(name);
    else values.set(name, value);
  }
  return Object.fromEntries(values);
}
