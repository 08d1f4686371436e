// A list of URLs: one a line, or a table that a spreadsheet saved as CSV. A URL may hold commas and semicolons, so a
// list is plain until something shows it to be a table: a header row, a quoted cell, or text beside the URL.
import { ValueError } from "../error/index.js";
import { excerpt, maskPassword } from "../error/printable.js";

const URL_START = /^(?:[a-z][a-z\d+.-]*:\/\/|www\.)/i;
/** What a plain list may hold besides: a path, a URL without its scheme, `mailto:`. */
const OTHER_REFERENCE = /^(?:\.{0,2}\/|[\w.-]+(?:\.[a-z]{2,}|\.\d+|:\d+)(?:[/:?]|$)|[a-z]+:\S)/i;
const URL_COLUMN = /^(?:urls?|uri|links?|href|loc|address)$/i;
const EXTENSION = /\.[a-z][a-z\d]{1,4}$/i;
/** Past this, a quote that has not closed is taken for a mistake. */
const MAX_ROW_LENGTH = 256 * 1024;

/** The cells of a CSV row (RFC 4180), trimmed and unquoted; null if it ends inside a quoted cell. */
export function splitCsvRow(row: string, delimiter: string): string[] | null {
  const cell = new RegExp(` *(?:"([^"]*(?:""[^"]*)*)("|$))?([^${delimiter}]*)(.?)`, "sy");
  const cells: string[] = [];
  for (;;) {
    const [, quoted = "", closing, rest = "", next] = cell.exec(row) as RegExpExecArray;
    if (closing === "") return null;
    cells.push((quoted.replaceAll('""', '"') + rest).trim());
    if (!next) return cells;
  }
}

function delimiterOf(row: string): string {
  const unquoted = row.replace(/"[^"]*"?/g, "");
  if (unquoted.includes("\t")) return "\t";
  const beforeUrl = URL_START.test(row) ? undefined : /([,;]) ?"?https?:\/\//i.exec(row)?.[1];
  // Where semicolons divide cells, commas are decimal points. A semicolon in a URL leads to `name=value`.
  return beforeUrl ?? (/^[^ ]*;(?![\w-]{1,40}=)|^[^,]*;(?![\w-]{1,40}=)/.test(unquoted) ? ";" : ",");
}

/** Whether a line that starts with a URL goes on with other cells. */
function hasMoreCells(line: string, delimiter: string): "yes" | "no" | "maybe" {
  const [url = "", ...others] = line.split(delimiter);
  // `&amp;` and its kin are left over from the page that the URL was copied from.
  if (others.length === 0 || delimiter === "\t" || /&[a-z]+$/.test(url)) return "no";
  const hasSpace = others.some((cell) => cell.includes(" "));
  const isQuoted = others.some((cell) => /^ ?"/.test(cell));
  // People leave a search as they typed it: `?q=Paris, France`, `?ids=["a","b"]`.
  if (url.includes("?")) return (hasSpace || isQuoted) && !/[ "]/.test(url + others[0]?.[0]) ? "maybe" : "no";
  const looksWhole = EXTENSION.test(url) || url.endsWith("/");
  if (isQuoted || (hasSpace && looksWhole)) return "yes";
  // And a file's name: `/Smith, John.pdf`.
  if (hasSpace) return EXTENSION.test(line) ? "no" : others[0]?.startsWith(" ") ? "maybe" : "yes";
  if (others.some((cell) => /^https?:\/\//i.test(cell))) return "maybe";
  if (!looksWhole || /[=/]/.test(line.slice(url.length))) return "no";
  return others.length > 1 && !EXTENSION.test(line) ? "yes" : "maybe";
}

function refusal(row: string, cause: string): ValueError {
  return new ValueError(`${excerpt(maskPassword(row))} ${cause}`);
}

/** Finds the URL in each line of a list. It holds no more than one row. */
export class UrlListReader {
  /** The other cells of the last row, if it was a table's. */
  otherCells: readonly string[] = [];
  #isPlain = false;
  /** Set once the list has proved to be a table. */
  #delimiter: string | undefined;
  #header: readonly string[] = [];
  #column: number | undefined;
  /** The lines so far of a row with a line end inside a quoted cell. */
  #openRow = "";
  #openDelimiter = "";

  /**
   * The URL of the next line; null for a header, a comment, an empty row or part of a row. A line that is no table's
   * comes back trimmed. A ValueError says that this line is in doubt, and later ones can still be read.
   */
  read(line: string): string | null {
    const row = this.#openRow + line;
    // The line alone shows this, and to read the whole row again for each would take quadratic time.
    const staysOpen = this.#openRow !== "" && !splitCsvRow(`"${line}`, this.#openDelimiter);
    this.#openRow = "";
    this.otherCells = [];
    if (staysOpen) return this.#keepOpen(row);
    if (/^(?:"?sep=.?"?$|[\s,;]*$|\s*#(?![,;]))/i.test(row)) return null;
    const delimiter = this.#delimiter ?? delimiterOf(row.trim());
    if (this.#delimiter === undefined && this.#isOneUrl(row.trim(), delimiter)) return row.trim();
    // A title may begin with a quote that never closes.
    const beside =
      (delimiter === "\t" || /^"[^"\n]*$/.test(row)) && this.#header.length === 0 ? this.#urlAmongTabs(row) : null;
    if (beside) return beside;
    const cells = splitCsvRow(row, delimiter);
    if (cells) return cells.some(Boolean) ? this.#urlIn(cells, row, delimiter) : null;
    this.#openDelimiter = delimiter;
    return this.#keepOpen(row);
  }

  /** Throws if the list ends inside a quoted cell, since the lines after its quote were not read. */
  end(): void {
    if (this.#openRow) throw refusal(this.#openRow, "opens a CSV cell whose quote never closes");
  }

  #keepOpen(row: string): null {
    if (row.length > MAX_ROW_LENGTH) throw refusal(row, "opens a CSV cell whose quote never closes");
    this.#openRow = `${row}\n`;
    return null;
  }

  #isOneUrl(row: string, delimiter: string): boolean {
    if (!URL_START.test(row)) {
      if (OTHER_REFERENCE.test(row)) return true;
      if (/^"|[\t,;] ?"?https?:\/\//i.test(row)) return false;
      return this.#isPlain || !(row.includes(delimiter) || URL_COLUMN.test(row));
    }
    const more = hasMoreCells(row, delimiter);
    if (more === "yes" && !this.#isPlain) return false;
    if (more === "yes" || (more === "maybe" && !this.#isPlain)) {
      throw refusal(row, "may be a row of CSV or one URL: give the CSV a header row, or put the URL in double quotes");
    }
    this.#isPlain = true;
    return true;
  }

  /** No URL holds a tab, so without a header each such line stands alone: its first cell with a scheme is the URL. */
  #urlAmongTabs(row: string): string | null {
    const cells = row.split("\t").map((cell) => (splitCsvRow(cell, "\t")?.[0] ?? cell).trim());
    const column = cells.findIndex((cell) => /^[a-z][a-z\d+.-]*:\/\//i.test(cell));
    if (column < 0) return null;
    this.#isPlain = true;
    this.otherCells = cells.toSpliced(column, 1);
    return cells[column] as string;
  }

  #urlIn(cells: string[], row: string, delimiter: string): string | null {
    const hasUrl = cells.some((cell) => URL_START.test(cell) || OTHER_REFERENCE.test(cell));
    const isFirst = this.#column === undefined && !this.#isPlain;
    // A title may stand above the header, and files that were joined repeat it.
    if (!hasUrl && (isFirst ? !this.#header.some((name) => URL_COLUMN.test(name)) : `${cells}` === `${this.#header}`)) {
      this.#header = cells;
      if (cells.length > 1) this.#delimiter = delimiter;
      return null;
    }
    if (cells.length === 1 && !this.#column) return cells[0] as string;
    if (this.#header.length > 1 && cells.slice(this.#header.length).some(Boolean)) {
      throw refusal(row, "has more cells than the header row of its CSV: put the URL in double quotes");
    }
    const column = this.#column ?? this.#chooseColumn(cells, row);
    if (isFirst) [this.#delimiter, this.#column] = [delimiter, column];
    const url = cells[column];
    if (!url) throw refusal(row, `has no URL in column ${column + 1} of its CSV`);
    this.otherCells = cells.toSpliced(column, 1);
    return url;
  }

  #chooseColumn(cells: readonly string[], row: string): number {
    const columns = (texts: readonly string[], pattern: RegExp): number[] =>
      texts.flatMap((text, at) => (pattern.test(text) ? at : []));
    const [named, urls] = [columns(this.#header, URL_COLUMN), columns(cells, URL_START)];
    const choices = [named.filter((at) => urls.includes(at)), named, urls, columns(cells, OTHER_REFERENCE)];
    const [column, another] = choices.find((choice) => choice.length > 0) ?? [];
    if (column !== undefined && another === undefined) return column;
    throw refusal(row, "is a row of CSV without one clear URL: name its column url in a header row");
  }
}
