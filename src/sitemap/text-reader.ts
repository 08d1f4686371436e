// A plain-text sitemap: one URL a line, or a table of them.
import { ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { splitAtLineEnds } from "../text/saved-text.js";
import { UrlListReader } from "../text/url-list.js";
import { type Entries, MAX_FIELD_LENGTH, notASitemap } from "./entries.js";

export class TextReader {
  readonly #entries: Entries;
  readonly #list = new UrlListReader();
  #unfinished = "";
  #firstLine: string | undefined;
  #hasUrl = false;

  constructor(entries: Entries) {
    this.#entries = entries;
  }

  write(text: string): void {
    const lines = splitAtLineEnds(this.#unfinished + text);
    this.#unfinished = (lines.pop() as string).slice(0, 2 * MAX_FIELD_LENGTH);
    for (const line of lines) this.#read(line);
  }

  end(): void {
    this.#read(this.#unfinished);
    this.#unlessRefused(() => this.#list.end());
    if (this.#hasUrl) return;
    const found = this.#firstLine === undefined ? "it is empty" : `it starts ${excerpt(this.#firstLine)}`;
    throw notASitemap(found, this.#entries.url);
  }

  #read(given: string): void {
    // \x1a ends a file that DOS's `copy` made.
    const line = given.replace(/[\0\x1a]/g, "");
    if (/^\s*[^\s#]/.test(line)) this.#firstLine ??= line.trim();
    const location = this.#unlessRefused(() => this.#list.read(line))?.split("\t", 1)[0];
    if (!location) return;
    // Any word is a relative reference, so only what starts as a URL or a path is taken for one.
    if (!/^(?:[a-z]+:\/\/|\.{0,2}\/(?!\/?[*\s]|\/?$)|\/$)/i.test(location)) {
      this.#entries.skip(location, "is not a URL");
      return;
    }
    this.#hasUrl = true;
    this.#entries.add({ kind: "page", location });
  }

  #unlessRefused<Result>(read: () => Result): Result | null {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      this.#hasUrl = true;
      return this.#entries.lose(error.message);
    }
  }
}
