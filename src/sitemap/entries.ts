// Turns the text that a file has for an entry into values, whatever the file's format.
import { URLError } from "../error/index.js";
import { excerpt, maskPassword } from "../error/printable.js";
import { resolveReference } from "../message/url/resolve.js";
import { readPeriod } from "../text/dates.js";

/** How often a page is said to change. */
export type ChangeFrequency = "always" | "hourly" | "daily" | "weekly" | "monthly" | "yearly" | "never";

/** A page that a sitemap lists. A field that is absent or cannot be read is null. */
export interface SitemapPage {
  /** Absolute. */
  url: string;
  lastmod: Date | null;
  changefreq: ChangeFrequency | null;
  /** From 0 to 1. */
  priority: number | null;
}

/** What one file lists: a page, or a further sitemap. */
export interface SitemapEntry extends SitemapPage {
  kind: "page" | "sitemap";
}

export interface Listed extends SitemapEntry {
  /** The first moment that is surely after the change, since `lastmod` may name a whole day. */
  readonly changedBefore: number;
}

export interface EntryText {
  readonly kind: SitemapEntry["kind"];
  readonly location: string;
  /** An `xml:base`. */
  readonly base?: string;
  readonly date?: string;
  readonly changefreq?: string;
  readonly priority?: string;
}

/** The protocol allows a URL 2,048 characters. */
export const MAX_FIELD_LENGTH = 32 * 1024;

const FREQUENCIES: readonly ChangeFrequency[] = ["always", "hourly", "daily", "weekly", "monthly", "yearly", "never"];
const PLAIN_URL = /^https?:\/\/[^\x00-\x20/?#<\x7f-\x9f][^\x00-\x1f<\x7f-\x9f]*$/;

function readFrequency(text = ""): ChangeFrequency | null {
  return FREQUENCIES[FREQUENCIES.indexOf(text.trim().toLowerCase() as ChangeFrequency)] ?? null;
}

function readPriority(text = ""): number | null {
  const value = /^\s*\+?[\d.,]+\s*$/.test(text) ? Number(text.replace(",", ".")) : Number.NaN;
  return value <= 1 ? value : null;
}

/** Null for a relative reference that has no base. */
export function absoluteUrl(reference: string, base: string | null): string | null {
  // Editors wrap long lines, and a control character must not reach a terminal or a list of one URL a line.
  const url = reference.replace(/\s*[\r\n]\s*|\t/g, "").replace(/[\x00-\x1f\x7f-\x9f]/g, encodeURIComponent);
  if (/^[a-z][a-z\d+.-]*:(?!\d+(?:\/|$))/i.test(url)) return url;
  if (base === null) return null;
  // `www.example.org/a` is a path by RFC 3986, but not when it is the site's own name.
  const site = /\/\/(?:[^/?#]*@)?(?:www\.)?([^/?#]*)/.exec(base)?.[1];
  const lacksScheme = url.replace(/^www\./, "").split("/", 1)[0] === site;
  return resolveReference({ url: base }, lacksScheme ? `//${url}` : url);
}

/** The entries of one file, as they are found, and a count of those that had to be passed over. */
export class Entries {
  /** The file's own URL. */
  readonly url: string | null;
  count = 0;
  #found: Listed[] = [];
  #skipped = 0;
  #firstSkipped = "";

  constructor(url: string | null) {
    this.url = url;
  }

  add({ kind, location, base, date, changefreq, priority }: EntryText): void {
    const url = this.#usableUrl(kind, location.trim(), base);
    if (url === null) return;
    const period = date ? readPeriod(date.trim()) : null;
    this.count++;
    this.#found.push({
      kind,
      url,
      lastmod: period && new Date(period.start),
      changefreq: readFrequency(changefreq),
      priority: readPriority(priority),
      changedBefore: period?.end ?? Infinity,
    });
  }

  skip(text: string, why: string): null {
    return this.lose(this.#skipped === 0 ? `${excerpt(maskPassword(text))} ${why}` : why);
  }

  lose(message: string): null {
    if (this.#skipped++ === 0) this.#firstSkipped = message;
    return null;
  }

  /** Those found since the last time. */
  take(): Listed[] {
    return this.#found.splice(0);
  }

  /** One warning for all that was skipped, however much it is. */
  get loss(): URLError | null {
    if (this.#skipped === 0) return null;
    const counted = this.#skipped === 1 ? "an entry was skipped:" : `${this.#skipped} entries were skipped; the first,`;
    return new URLError(`${counted} ${this.#firstSkipped}`, { url: this.url, code: "ERR_SITEMAP_ENTRY" });
  }

  #usableUrl(kind: SitemapEntry["kind"], text: string, base: string | undefined): string | null {
    if (text.length > MAX_FIELD_LENGTH) return this.skip(text, "is too long for a URL");
    if (PLAIN_URL.test(text)) return text;
    if (text.includes("</")) return this.skip(text, "has a broken tag in it");
    const url = absoluteUrl(text, base ? absoluteUrl(base, this.url) : this.url);
    if (url === null) return this.skip(text, "is relative, and no baseUrl was given");
    // Callers hand pages to `urlopen`, and a site must not be able to name their own files.
    return kind === "sitemap" || /^(?:https?|ftp):\/\/[^/?#\s]/i.test(url) ? url : this.skip(text, "is not a web URL");
  }
}

export function notASitemap(found: string, url: string | null): URLError {
  return new URLError(`not a sitemap: ${found}`, { url, code: "ERR_NOT_SITEMAP" });
}
