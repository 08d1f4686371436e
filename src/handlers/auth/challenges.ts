// WWW-Authenticate and Proxy-Authenticate (RFC 9110, 11.6.1):
//
//   header    = #challenge
//   challenge = scheme [ 1*SP ( token68 / #( name BWS "=" BWS ( token / quoted-string ) ) ) ]
//
// Commas separate both challenges and parameters, so an item starts a challenge when its first word has no `=` after it.
// As in Python, a value may also stand in single quotes.
import { splitOutsideQuotes, splitPair, trimSpace, unquoteString } from "../../message/headers/syntax.js";

export interface Challenge {
  /** In lower case. */
  readonly scheme: string;
  /** By lower-case name. Values hold one character a byte, as they came. */
  readonly parameters: Map<string, string>;
}

export function addParameter(parameters: Map<string, string>, item: string): void {
  const [name, value] = splitPair(item);
  if (name === "" || value === null || parameters.has(name.toLowerCase())) return;
  parameters.set(name.toLowerCase(), unquoteString(value.replace(/^'(.*)'$/s, "$1")));
}

export function parseChallenges(headers: readonly string[]): Challenge[] {
  const challenges: Challenge[] = [];
  for (const item of headers.flatMap((header) => splitOutsideQuotes(header, ","))) {
    const word = /^[^\s="]*/.exec(item)?.[0] ?? "";
    const rest = trimSpace(item.slice(word.length));
    const startsChallenge = word !== "" && !rest.startsWith("=");
    if (startsChallenge) challenges.push({ scheme: word.toLowerCase(), parameters: new Map() });
    const current = challenges.at(-1);
    if (current) addParameter(current.parameters, startsChallenge ? rest : item);
  }
  return challenges;
}
