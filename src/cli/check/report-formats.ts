// A report's rows as JSON lines and as CSV, and how they are read back, also after a spreadsheet has saved them.
import { printable } from "../../error/printable.js";
import { splitCsvRow } from "../../text/url-list.js";
import { plainJson } from "../text/json.js";

export interface Row {
  readonly url: string;
  readonly ok: boolean;
  readonly status: number | null;
  readonly finalUrl: string | null;
  readonly error: string | null;
  readonly ms: number;
}

export interface ReportFormat {
  line(row: Row): string;
  /** Takes an earlier report's lines in turn, and gives what stays. It throws if they prove to be no report. */
  keep(line: string, goodUrls: Set<string>): string;
  /** What must follow the kept lines, if there were any, before rows can be added. */
  end(): string;
}

const COLUMNS = ["url", "ok", "status", "finalUrl", "error", "ms"] as const;
const ROW_START = '{"url":"';

export class JsonFormat implements ReportFormat {
  #wasCutShort = false;

  line = (row: Row): string => `${plainJson(row)}\n`;
  end = (): string => "";

  keep(given: string, goodUrls: Set<string>): string {
    const line = given.trim();
    if (line === "") return "";
    let row: Partial<Row> | null = null;
    try {
      // Only the last line may be half a row.
      if (!this.#wasCutShort) row = JSON.parse(line);
    } catch {
      this.#wasCutShort = ROW_START.startsWith(line.slice(0, ROW_START.length));
      if (this.#wasCutShort) return "";
    }
    if (typeof row?.url !== "string" || !COLUMNS.every((name) => name in row)) {
      throw new Error(`each line must be a JSON object with ${COLUMNS.join(", ")}`);
    }
    if (row.ok !== true) return "";
    goodUrls.add(printable(row.url));
    return `${line}\n`;
  }
}

const HEADER = `${COLUMNS.join(",")}\n`;
/** Where a spreadsheet would see a formula begin. In much of the world it starts a new cell at a semicolon. */
const FORMULA = /(?<=^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;

function csvCell(value: unknown, column: number): string {
  // A quote that opens a line holds whatever the delimiter, so the URL needs no change within.
  const text = printable(String(value ?? "")).replace(FORMULA, (_, at) => (column > 0 || at === 0 ? "'" : ""));
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** New rows follow the layout of the file, with its delimiter and the columns that the user has moved or added. */
export class CsvFormat implements ReportFormat {
  #columns: readonly (keyof Row | undefined)[] = COLUMNS;
  /** Set by the header row. */
  #delimiter: string | undefined;
  /** What stands above the header, or the lines so far of a row that has a line end in a cell. */
  #held = "";

  line(row: Row): string {
    return `${this.#columns.map((name, at) => csvCell(name && row[name], at)).join(this.#delimiter ?? ",")}\n`;
  }

  keep(line: string, goodUrls: Set<string>): string {
    const text = `${this.#held}${line}\n`;
    if (!this.#delimiter) {
      this.#held = this.#readHeader(line) ? "" : text;
      return this.#held ? "" : text;
    }
    // Only a quote can close an open cell.
    const cells = this.#held && !line.includes('"') ? null : splitCsvRow(this.#held + line, this.#delimiter);
    this.#held = cells ? "" : text;
    if (!cells) return "";
    const [url, ok = "", status = "", , error, ms] = COLUMNS.map((name) => cells[this.#columns.indexOf(name)]);
    // A spreadsheet writes true in its own language, so the status decides where `ok` is not English.
    const isGood = /^(?:true|false)$/i.test(ok) ? /^t/i.test(ok) : Number.parseInt(status, 10) < 400 && !error;
    // Half a row lacks its time. A URL that was saved in another code page is checked again.
    if (!isGood || !ms || !url?.isWellFormed()) return "";
    goodUrls.add(printable(url));
    return text;
  }

  end(): string {
    if (this.#delimiter) return "";
    if (HEADER.startsWith(this.#held.trim())) return HEADER;
    throw new Error(`it has no header row with ${COLUMNS.join(", ")}`);
  }

  #readHeader(line: string): boolean {
    for (const delimiter of [",", ";", "\t"]) {
      const names = splitCsvRow(line.toLowerCase(), delimiter) ?? [];
      const columns = names.map((name) => COLUMNS.find((ours) => ours.toLowerCase() === name));
      if (COLUMNS.every((name) => columns.includes(name))) [this.#delimiter, this.#columns] = [delimiter, columns];
    }
    return this.#delimiter !== undefined;
  }
}
