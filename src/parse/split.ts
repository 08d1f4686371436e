import { checkOptionNames } from "../error/arguments.js";
import { clean, readComponents, writeComponents } from "./components.js";
import { DefragResult, type DefragResultBytes } from "./results/defrag-result.js";
import { ParseResult, type ParseResultBytes } from "./results/parse-result.js";
import { SplitResult, type SplitResultBytes } from "./results/split-result.js";
import { SchemeFlag, schemeFlags, usesParams } from "./schemes.js";
import { type TextOrBytes, urlText } from "./text-or-bytes.js";

/** Options of `urldefrag`. */
export interface DefragOptions<AsNone extends boolean = boolean> {
  /** Gives `null` for an absent part, so that it differs from an empty one. */
  missingAsNone?: AsNone | undefined;
}

/** Options of `urlsplit`. */
export interface SplitOptions<Part = string, AsNone extends boolean = boolean> extends DefragOptions<AsNone> {
  /** The scheme of a URL that names none. */
  scheme?: Part | null | undefined;
  /** With `false`, a `#` is part of the path or query. */
  allowFragments?: boolean | undefined;
}

/** Options of `urlparse`. */
export interface ParseOptions<Part = string, AsNone extends boolean = boolean> extends SplitOptions<Part, AsNone> {
  /** `SchemeFlag.PARAMS` splits off params whatever the scheme. */
  flags?: number | undefined;
}

type Missing<AsNone> = AsNone extends true ? null : never;

const SPLIT_OPTIONS = ["scheme", "allowFragments", "missingAsNone"];
const PARSE_OPTIONS = ["scheme", "allowFragments", "missingAsNone", "flags"];

function defaultScheme(scheme: TextOrBytes, inBytes: boolean): string {
  const text = clean(urlText("scheme", scheme, inBytes));
  let end = text.length;
  while (text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(0, end);
}

function split(url: TextOrBytes, options: SplitOptions<TextOrBytes> | undefined): SplitResult<null> {
  const inBytes = typeof url !== "string";
  const text = inBytes ? urlText("url", url, true) : url;
  const keepEmpty = Boolean(options?.missingAsNone);
  const missing = keepEmpty ? null : "";
  const given = options?.scheme ?? null;
  const fallback = given === null ? missing : defaultScheme(given, inBytes);
  const { scheme, netloc, path, query, fragment } = readComponents(text, options?.allowFragments ?? true);
  return new SplitResult(scheme ?? fallback, netloc ?? missing, path, query ?? missing, fragment ?? missing, keepEmpty);
}

/** Splits `scheme://netloc/path?query#fragment`. Nothing is decoded, and only the netloc is checked. */
export function urlsplit<AsNone extends boolean = false>(
  url: string,
  options?: SplitOptions<string, AsNone>,
): SplitResult<Missing<AsNone>>;
export function urlsplit<AsNone extends boolean = false>(
  url: Uint8Array,
  options?: SplitOptions<Uint8Array, AsNone>,
): SplitResultBytes<Missing<AsNone>>;
export function urlsplit(url: TextOrBytes, options?: SplitOptions<TextOrBytes>) {
  if (options !== undefined) checkOptionNames(options, SPLIT_OPTIONS, 'urlsplit(url, { scheme: "https" })');
  const result = split(url, options);
  return typeof url === "string" ? result : result.encode();
}

/** Like `urlsplit`, and also splits `;params` off the last path segment. */
export function urlparse<AsNone extends boolean = false>(
  url: string,
  options?: ParseOptions<string, AsNone>,
): ParseResult<Missing<AsNone>>;
export function urlparse<AsNone extends boolean = false>(
  url: Uint8Array,
  options?: ParseOptions<Uint8Array, AsNone>,
): ParseResultBytes<Missing<AsNone>>;
export function urlparse(url: TextOrBytes, options?: ParseOptions<TextOrBytes>) {
  if (options !== undefined) checkOptionNames(options, PARSE_OPTIONS, 'urlparse(url, { scheme: "https" })');
  const flags = schemeFlags(options?.flags);
  const { scheme, netloc, path, query, fragment, keepEmpty } = split(url, options);
  const hasParams = path.includes(";") && (flags & SchemeFlag.PARAMS || usesParams.includes(scheme ?? ""));
  const at = hasParams ? path.indexOf(";", path.lastIndexOf("/") + 1) : -1;
  const params = at >= 0 ? path.slice(at + 1) : keepEmpty ? null : "";
  const result = new ParseResult<null>(
    scheme,
    netloc,
    at < 0 ? path : path.slice(0, at),
    params,
    query,
    fragment,
    keepEmpty,
  );
  return typeof url === "string" ? result : result.encode();
}

/** Takes the fragment off a URL. One that has none is returned untouched. */
export function urldefrag<AsNone extends boolean = false>(
  url: string,
  options?: DefragOptions<AsNone>,
): DefragResult<Missing<AsNone>>;
export function urldefrag<AsNone extends boolean = false>(
  url: Uint8Array,
  options?: DefragOptions<AsNone>,
): DefragResultBytes<Missing<AsNone>>;
export function urldefrag(url: TextOrBytes, options?: DefragOptions) {
  checkOptionNames(options, ["missingAsNone"], "urldefrag(url, { missingAsNone: true })");
  const text = urlText("url", url, typeof url !== "string");
  const keepEmpty = Boolean(options?.missingAsNone);
  const parts = text.includes("#") ? readComponents(text, true) : null;
  const rest = parts ? writeComponents({ ...parts, fragment: null }) : text;
  const result = new DefragResult<null>(rest, parts?.fragment ?? (keepEmpty ? null : ""), keepEmpty);
  return typeof url === "string" ? result : result.encode();
}
