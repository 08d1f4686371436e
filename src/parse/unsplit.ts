import { checkOptionNames, isBytes, wrongType } from "../error/arguments.js";
import { ValueError } from "../error/value-error.js";
import { writeParts } from "./components.js";
import type { ParseFields } from "./results/parse-result.js";
import { Result } from "./results/result.js";
import type { SplitFields } from "./results/url-result.js";
import { stringBytes, type TextOrBytes, urlText } from "./text-or-bytes.js";

/** Options of `urlunsplit` and `urlunparse`. */
export interface UnsplitOptions {
  /** Writes the delimiter of an empty part, and leaves out only `null` ones. On for a `missingAsNone` result. */
  keepEmpty?: boolean | undefined;
}

type Absent = null | undefined;
/** The five parts in order, or any of them by name. */
export type SplitInput<Part = string> = Iterable<Part | Absent> | Partial<SplitFields<Part | Absent>>;
/** The six parts in order, or any of them by name. */
export type ParseInput<Part = string> = Iterable<Part | Absent> | Partial<ParseFields<Part | Absent>>;

const OPTIONS = ["keepEmpty"];
const SPLIT_NAMES = ["scheme", "netloc", "path", "query", "fragment"];
const PARSE_NAMES = ["scheme", "netloc", "path", "params", "query", "fragment"];

function inOrder(parts: unknown, names: string[]): unknown[] {
  if (typeof parts !== "object" || parts === null || ArrayBuffer.isView(parts)) {
    throw wrongType("parts", "an iterable or an object of named parts", parts);
  }
  if (!(Symbol.iterator in parts)) {
    checkOptionNames(parts, names, "{ scheme, netloc, path }");
    return names.map((name) => (parts as Record<string, unknown>)[name]);
  }
  const values = [...(parts as Iterable<unknown>)];
  if (values.length === names.length) return values;
  throw new ValueError(`expected ${names.length} parts (${names.join(", ")}), got ${values.length}`);
}

function unsplit(parts: unknown, names: string[], options: UnsplitOptions | undefined): TextOrBytes {
  const values = inOrder(parts, names);
  const inBytes = values.some(isBytes);
  const texts = names.map((name, at) => ((values[at] ?? null) === null ? null : urlText(name, values[at], inBytes)));
  const params = names === PARSE_NAMES ? texts.splice(3, 1)[0] : null;
  const [scheme = null, netloc = null, path, query = null, fragment = null] = texts;
  const keepEmpty = options?.keepEmpty ?? (parts instanceof Result && parts.keepEmpty);
  const url = writeParts({ scheme, netloc, path: path ?? "", query, fragment }, params ?? null, keepEmpty);
  return inBytes ? stringBytes(url) : url;
}

/** Puts together what `urlsplit` took apart. Nothing is escaped. */
export function urlunsplit(parts: SplitInput, options?: UnsplitOptions): string;
export function urlunsplit(parts: SplitInput<Uint8Array>, options?: UnsplitOptions): Uint8Array;
export function urlunsplit(parts: SplitInput<TextOrBytes>, options?: UnsplitOptions): TextOrBytes {
  checkOptionNames(options, OPTIONS, "urlunsplit(parts, { keepEmpty: true })");
  return unsplit(parts, SPLIT_NAMES, options);
}

/** Puts together what `urlparse` took apart. Nothing is escaped. */
export function urlunparse(parts: ParseInput, options?: UnsplitOptions): string;
export function urlunparse(parts: ParseInput<Uint8Array>, options?: UnsplitOptions): Uint8Array;
export function urlunparse(parts: ParseInput<TextOrBytes>, options?: UnsplitOptions): TextOrBytes {
  checkOptionNames(options, OPTIONS, "urlunparse(parts, { keepEmpty: true })");
  return unsplit(parts, PARSE_NAMES, options);
}
