// Reads bracketed keys back into nested data.
//
//   key = name *( "[" [ name ] "]" )     ; any other key, such as "a[b" or "a[b]c", is a plain name
//
// Whether a branch is an array is decided last, from all its keys, so that an index is never a size to allocate.
import { wrongType } from "../error/arguments.js";
import { excerpt } from "../error/printable.js";
import { ValueError } from "../error/value-error.js";
import { parseQsl } from "../parse/parse-qs.js";
import { type QuerySource, queryText } from "./fields.js";
import { MAX_LEVELS, tooManyLevels } from "./flatten.js";

/** A value that `nestQuery` gives. */
export type NestedValue = string | NestedValue[] | NestedQuery;

/** What `nestQuery` gives. */
export interface NestedQuery {
  [key: string]: NestedValue;
}

/** One name's content: values, which come from its own key or from `[]`, or members. */
interface Branch {
  /** The first key that reached it, for the message about a clash. */
  readonly key: string;
  readonly members: Map<string, Branch>;
  /** What a repeated key or `[]` added. */
  readonly items: (string | Branch)[];
  kind: "unknown" | "text" | "array" | "object";
}

const INDEX = /^(?:0|[1-9]\d*)$/;
/** Up to here an index is a row of a form, whatever rows were left out. `qs` draws the line at the same place. */
const MAX_SMALL_INDEX = 20;
/** Each object, array or member takes about 400 bytes of the heap while it is read, and three of the query. */
const MAX_BRANCHES = 250_000;

function pathOf(key: string): string[] {
  const start = key.indexOf("[");
  const names = start > 0 && key.endsWith("]") ? key.slice(start + 1, -1).split("][") : [];
  if (names.length === 0 || names.some((name) => /[[\]]/.test(name))) return [key];
  if (names.length > MAX_LEVELS) throw tooManyLevels(key);
  return [key.slice(0, start), ...names];
}

function clash(key: string, branch: Branch): ValueError {
  return new ValueError(`the key ${excerpt(key)} clashes with ${excerpt(branch.key)}: they give one name two shapes`);
}

/** Whether the rest of a key names something that `branch` has already, so that it must begin a new item. */
function holds(branch: Branch | undefined, path: readonly string[], from: number): boolean {
  if (!branch || from === path.length) return branch !== undefined;
  return (
    path[from] !== "" && (branch.kind === "text" || holds(branch.members.get(path[from] as string), path, from + 1))
  );
}

/** As in Rails, `a[][x]=1&a[][y]=2` fills one item, and a second `a[][x]` begins the next. */
function openItem({ items }: Branch, path: readonly string[], next: number): Branch | undefined {
  const last = items.at(-1);
  if (typeof last !== "object") return undefined;
  const isAlike = (last.kind === "object") === (path[next] !== "" && !INDEX.test(path[next] as string));
  return isAlike && !holds(last, path, next) ? last : undefined;
}

function add(root: Branch, key: string, value: string, newBranch: (key: string) => Branch): void {
  const path = pathOf(key);
  let branch = root;
  for (const [level, name] of path.entries()) {
    const isAppended = name === "" && level > 0;
    const isItem = isAppended || INDEX.test(name);
    // `a[0]` beside `a[b]` makes an object with the key "0"; an item without a name has no place in one.
    if (isItem ? isAppended && branch.kind === "object" : branch.items.length > 0) throw clash(key, branch);
    if (!isAppended && branch.kind === "text") throw clash(key, branch);
    if (branch.kind !== "object") branch.kind = isItem ? "array" : "object";
    if (isAppended && level === path.length - 1) break;
    const next = (isAppended ? openItem(branch, path, level + 1) : branch.members.get(name)) ?? newBranch(key);
    if (!isAppended) branch.members.set(name, next);
    else if (next !== branch.items.at(-1)) branch.items.push(next);
    branch = next;
  }
  if (branch.members.size > 0 && path.at(-1) !== "") throw clash(key, branch);
  if (branch.kind === "unknown") branch.kind = "text";
  branch.items.push(value);
}

const byNumber = ([first]: [string, Branch], [second]: [string, Branch]): number =>
  first.length - second.length || (first < second ? -1 : 1);

function objectOf(members: Iterable<readonly [string, string | Branch]>): NestedQuery {
  // Unlike assignment, fromEntries makes "__proto__" an ordinary key.
  return Object.fromEntries(Array.from(members, ([name, member]) => [name, nestedValue(member)]));
}

function nestedValue(branch: string | Branch): NestedValue {
  if (typeof branch === "string") return branch;
  const { kind, members, items } = branch;
  if (kind === "object") return objectOf(members);
  if (kind === "text" && items.length === 1) return items[0] as string;
  const indexed = [...members].sort(byNumber);
  const highest = indexed.at(-1)?.[0] ?? "0";
  const areIds = Number(highest) > Math.max(MAX_SMALL_INDEX, 2 * indexed.length);
  if (!areIds) return [...indexed.map(([, member]) => member), ...items].map(nestedValue);
  // As in PHP, `[]` goes on from the highest index.
  if (highest.length > 20 && items.length > 0)
    throw new ValueError(`${excerpt(branch.key)}: the index is too large for []`);
  return objectOf([...indexed, ...items.map((item, at) => [`${BigInt(highest) + BigInt(at + 1)}`, item] as const)]);
}

function pairsOf(query: QuerySource | Iterable<readonly [string, string]>): Iterable<unknown> {
  if (typeof query === "string" || query instanceof URL) return parseQsl(queryText(query), { keepBlankValues: true });
  if (typeof query === "object" && query !== null && Symbol.iterator in query) return query;
  throw wrongType("query", "a query string, a URL or [key, value] pairs", query);
}

/** Reads bracketed keys, such as `filter[tags][]=a`, into objects and arrays of strings. Large, sparse indices stay keys. */
export function nestQuery(query: QuerySource | Iterable<readonly [string, string]>): NestedQuery {
  let branches = 0;
  const newBranch = (key: string): Branch => {
    if (branches++ > MAX_BRANCHES) throw new ValueError(`the query has more than ${MAX_BRANCHES} names and indices`);
    return { key, members: new Map(), items: [], kind: "unknown" };
  };
  const root = newBranch("");
  for (const pair of pairsOf(query)) {
    const [key, value]: unknown[] = Array.isArray(pair) && pair.length === 2 ? pair : [];
    if (typeof key !== "string" || typeof value === "object" || value === undefined) {
      throw wrongType("each item of query", "a [key, value] pair of strings", pair);
    }
    add(root, key, String(value), newBranch);
  }
  return objectOf(root.members);
}
