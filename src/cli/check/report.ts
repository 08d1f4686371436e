// The report of `urllib check`. Each row is one line, written as soon as it is known, so that a run which is killed
// loses at most half a line.
import { closeSync, createReadStream, openSync, type Stats, writeFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { withNullDevice } from "../../descriptors/paths.js";
import { excerpt, printable } from "../../error/printable.js";
import { saveChunks } from "../../request/download/saving.js";
import { UsageError } from "../errors.js";
import { cannot } from "../io/files.js";
import type { Io } from "../io/io.js";
import { type Line, readable, readLines } from "../io/lines.js";
import type { Output } from "../io/output.js";
import { CsvFormat, JsonFormat, type ReportFormat, type Row } from "./report-formats.js";

export class Report {
  /** Set where the path names a standard stream or a terminal. */
  readonly output: Output | null;
  /** False for a pipe or a device, which is written as it is. */
  readonly isFile: boolean;
  readonly #path: string;
  readonly #format: ReportFormat;
  readonly #goodUrls = new Set<string>();
  #begun: Promise<void> | undefined;
  #fd: number | undefined;

  /** `continues` replaces the file with its good rows, unless it proves to be no report. */
  static async open(io: Io, path: string, continues = false): Promise<Report> {
    const stats = await stat(withNullDevice(path)).catch(() => null);
    if (stats?.isDirectory()) throw new UsageError(`--report names a file, and ${excerpt(path, 200)} is a folder`);
    const report = new Report(withNullDevice(path), io.outputAt(path), stats);
    if (continues && !report.isFile) throw new UsageError("-C needs a report that is a file");
    if (continues && stats) await report.begin(readLines(createReadStream(path)));
    return report;
  }

  private constructor(path: string, output: Output | null, stats: Stats | null) {
    this.#path = path;
    this.#format = /\.csv$/i.test(path) ? new CsvFormat() : new JsonFormat();
    this.output = output;
    this.isFile = !output && stats?.isFile() !== false;
  }

  isGood(url: string): boolean {
    return this.#goodUrls.has(printable(url));
  }

  /** An earlier report stays until there is a row to replace it with, or the list has proved to be empty. */
  begin(earlier: AsyncIterable<Line[]> | [] = []): Promise<void> {
    this.#begun ??= this.isFile ? saveChunks(this.#path, "", this.#kept(earlier)) : this.#append(this.#format.end());
    return this.#begun;
  }

  async write(row: Row): Promise<void> {
    await this.begin();
    await this.#append(this.#format.line(row));
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
  }

  async #append(text: string): Promise<void> {
    if (this.output) return this.output.write(text);
    try {
      this.#fd ??= openSync(this.#path, "a");
      writeFileSync(this.#fd, text);
    } catch (cause) {
      cannot("write", this.#path)(cause);
    }
  }

  async *#kept(earlier: AsyncIterable<Line[]> | []): AsyncGenerator<Uint8Array> {
    const keep = (line: Line): string => {
      if (line instanceof Error) throw line;
      // The user's own notes must not be garbled.
      return readable(this.#format.keep(line, this.#goodUrls));
    };
    try {
      for await (const lines of earlier) yield Buffer.from(lines.map(keep).join(""));
      yield Buffer.from(this.#format.end());
    } catch (cause) {
      cannot("continue the report", this.#path)(cause);
    }
  }
}
