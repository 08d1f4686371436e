// A report's rows as JSON lines and as CSV, and how they are read back, also after a spreadsheet has saved them.
import { printable } from "../../error/printable.js";
import { splitCsvRow } from "../../text/url-list.js";

export interface Row {
  readonly url: string;
  readonly ok: boolean;
  readonly status: number | null;
  readonly finalUrl: string | null;
  readonly error: string | null;
  readonly ms: number;
}

/** Its message says what shows that. */
export class NotAReport extends Error {}

export interface ReportFormat {
  readonly header: string;
  line(row: Row): string;
  /** Takes each line of a report in turn, and gives those that are whole rows of good links, as they are to be kept. */
  read(line: string, number: number): { url: string; line: string } | null;
  end(): void;
}

const COLUMNS = ["url", "ok", "status", "finalUrl", "error", "ms"] as const;
const ROW_START = '{"url":"';

export class JsonFormat implements ReportFormat {
  readonly header = "";
  #halfLine = 0;

  line(row: Row): string {
    // JSON leaves some controls as they are, which could drive the terminal that shows the file.
    return `${JSON.stringify(row, (_key, value) => (typeof value === "string" ? printable(value) : value))}\n`;
  }

  read(given: string, number: number): { url: string; line: string } | null {
    const line = given.trim();
    if (line === "") return null;
    if (this.#halfLine) throw new NotAReport(`line ${this.#halfLine} is cut short`);
    let row: Partial<Row> | null = null;
    try {
      row = JSON.parse(line);
    } catch {
      if (ROW_START.startsWith(line.slice(0, ROW_START.length))) this.#halfLine = number;
      if (this.#halfLine) return null;
    }
    if (typeof row?.url !== "string" || !COLUMNS.every((name) => name in row)) {
      throw new NotAReport(`line ${number} is not a JSON object with ${COLUMNS.join(", ")}`);
    }
    return row.ok === true ? { url: row.url, line: `${line}\n` } : null;
  }

  end(): void {}
}

/** Where a spreadsheet would see a formula begin. In much of the world it starts a new cell at a semicolon. */
const FORMULA = /(?<=^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;

function csvLine([url, ...others]: readonly unknown[]): string {
  const cells = [url, ...others].map((value, column) => {
    // A quote that opens a line holds whatever the delimiter, so the URL needs no change within.
    const text = printable(String(value ?? "")).replace(FORMULA, (_, at) => (column > 0 || at === 0 ? "'" : ""));
    return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  });
  return `${cells.join(",")}\n`;
}

export class CsvFormat implements ReportFormat {
  /** Ours, and then any that the user has added. */
  #names: readonly string[] = COLUMNS;
  /** Where each of them stands in the file that is being read. */
  #layout: { delimiter: string; places: readonly number[] } | null = null;
  #beforeHeader = "";
  /** The lines so far of a row that has a line end in a cell. */
  #openRow = "";

  get header(): string {
    return csvLine(this.#names);
  }

  line(row: Row): string {
    return csvLine(this.#names.map((name) => row[name as keyof Row]));
  }

  read(line: string): { url: string; line: string } | null {
    if (!this.#layout) return this.#readHeader(line);
    const cells = splitCsvRow(this.#openRow + line, this.#layout.delimiter);
    this.#openRow = cells ? "" : `${this.#openRow}${line} `;
    const [url, ok = "", status = "", finalUrl, error, ms, ...added] = this.#layout.places.map((at) => cells?.[at]);
    // A spreadsheet writes true in its own language, so the status decides where `ok` is not English.
    const code = Number.parseInt(status, 10);
    const isGood = /^(?:true|false)$/i.test(ok) ? /^t/i.test(ok) : code < 400 && !error;
    if (!url || !isGood || !ms) return null;
    return { url, line: csvLine([url, true, code || null, finalUrl, error, ms, ...added]) };
  }

  end(): void {
    if (this.#layout || this.header.startsWith(this.#beforeHeader)) return;
    throw new NotAReport(`it has no header row with ${COLUMNS.join(", ")}`);
  }

  #readHeader(line: string): null {
    for (const delimiter of [",", ";", "\t", "|"]) {
      const cells = splitCsvRow(line, delimiter) ?? [];
      const ours = COLUMNS.map((name) => cells.findIndex((cell) => cell.toLowerCase() === name.toLowerCase()));
      if (ours.includes(-1)) continue;
      const added = cells.flatMap((name, at) => (name && !ours.includes(at) ? at : []));
      this.#names = [...COLUMNS, ...added.map((at) => cells[at] as string)];
      this.#layout = { delimiter, places: [...ours, ...added] };
    }
    this.#beforeHeader = (this.#beforeHeader + line.trim()).slice(0, 100);
    return null;
  }
}
