import { checkOptionNames, wrongType } from "../error/arguments.js";
import { URLError } from "../error/index.js";
import { bytesOf } from "../message/body/bytes.js";
import { Response } from "../message/response.js";
import { readTarget } from "../message/url/target.js";
import type { SitemapEntry } from "./entries.js";
import { readFile } from "./read-file.js";
import { Warnings } from "./warnings.js";

/** A sitemap's content: text, bytes, or a stream of either, such as a Response or a file's. */
export type SitemapInput =
  | string
  | ArrayBufferView
  | ArrayBuffer
  | Blob
  | ReadableStream<Uint8Array>
  | Iterable<string | Uint8Array>
  | AsyncIterable<string | Uint8Array>;

/** The options of `parseSitemap`. */
export interface ParseSitemapOptions {
  /** The file's own URL, against which relative ones are resolved. By default that of a Response. */
  baseUrl?: string | URL | null;
  /** Is told of a file that is cut short, and of entries that were skipped. Without it, the iteration throws at its end. */
  onWarning?: ((warning: URLError) => unknown) | null;
}

function piecesOf(input: SitemapInput): Iterable<unknown> | AsyncIterable<unknown> {
  if (typeof input === "string" || bytesOf(input)) return [input];
  if (typeof input === "object" && input !== null) {
    if (Symbol.asyncIterator in input || Symbol.iterator in input) return input as AsyncIterable<unknown>;
    if ("stream" in input) return input.stream() as unknown as AsyncIterable<unknown>;
  }
  throw wrongType("a sitemap", "text, bytes or a stream (readSitemaps takes a URL)", input);
}

async function* bytesIn(pieces: Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  let isFirst = true;
  for await (const piece of pieces) {
    // Text has been decoded already, and a mark makes that beat the charset which it still declares.
    const bytes = bytesOf(isFirst && typeof piece === "string" ? `\ufeff${piece}` : piece);
    if (!bytes) throw wrongType("each chunk of a sitemap", "text or bytes", piece);
    isFirst = false;
    yield bytes;
  }
}

/** The entries of one sitemap, sitemap index, list of URLs or feed, as they are read. It opens nothing. */
export async function* parseSitemap(
  input: SitemapInput,
  options: ParseSitemapOptions = {},
): AsyncGenerator<SitemapEntry, void, undefined> {
  checkOptionNames(options, ["baseUrl", "onWarning"], "parseSitemap(text, { baseUrl })");
  const response = input instanceof Response ? input : null;
  const baseUrl = options.baseUrl ?? (response?.url || null);
  const url = baseUrl === null ? null : readTarget(baseUrl).url;
  const warnings = new Warnings(options.onWarning);
  for await (const finding of readFile(bytesIn(piecesOf(input)), url, response?.headers.get("content-type") ?? null)) {
    if (finding instanceof URLError) await warnings.add(finding);
    else {
      for (const { kind, url, lastmod, changefreq, priority } of finding)
        yield { kind, url, lastmod, changefreq, priority };
    }
  }
  warnings.throwIfAny();
}
