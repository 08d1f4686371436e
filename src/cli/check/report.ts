// The report of `urllib check`. Each row is one line, written as soon as it is known, so that a run which is killed
// loses at most half a line.
import { closeSync, createReadStream, openSync, statSync, writeFileSync } from "node:fs";
import { excerpt, printable } from "../../error/printable.js";
import { saveChunks } from "../../request/download/saving.js";
import { UsageError } from "../errors.js";
import { cannot } from "../io/files.js";
import type { Io } from "../io/io.js";
import { NotUtf8, readLines } from "../io/lines.js";
import type { Output } from "../io/output.js";
import { CsvFormat, JsonFormat, NotAReport, type ReportFormat, type Row } from "./report-formats.js";

export class Report {
  /** Set where the path names a standard stream or a terminal. */
  readonly output: Output | null;
  readonly #path: string;
  readonly #format: ReportFormat;
  readonly #good = new Set<string>();
  /** A pipe or a device is written as it is. */
  readonly #kind: "none" | "file" | "stream";
  #hasBegun = false;
  #fd: number | undefined;

  constructor(io: Io, path: string) {
    this.#path = path;
    this.#format = /\.csv$/i.test(path) ? new CsvFormat() : new JsonFormat();
    this.output = io.outputAt(path);
    const stats = this.#onDisk(() => statSync(path, { throwIfNoEntry: false }));
    if (stats?.isDirectory()) throw new UsageError(`--report names a file, and ${excerpt(path, 200)} is a folder`);
    this.#kind = this.output || (stats && !stats.isFile()) ? "stream" : stats ? "file" : "none";
  }

  isGood(url: string): boolean {
    return this.#good.has(printable(url));
  }

  /** Replaces the file with its good rows, unless it proves to be no report. */
  async keepGoodRows(): Promise<void> {
    if (this.#kind === "stream") throw new UsageError("-C needs a report that is a file");
    if (this.#kind === "none") return;
    await saveChunks(this.#path, "", this.#goodRows());
    this.#hasBegun = true;
  }

  /** An earlier report stays until there is a row to replace it with, or the list has proved to be empty. */
  async begin(): Promise<void> {
    if (this.#hasBegun) return;
    this.#hasBegun = true;
    const { header } = this.#format;
    if (this.#kind === "stream") return this.#append(header);
    async function* content(): AsyncGenerator<Uint8Array> {
      yield Buffer.from(header);
    }
    await saveChunks(this.#path, "", content());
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
    this.#onDisk(() => {
      this.#fd ??= openSync(this.#path, "a");
      writeFileSync(this.#fd, text);
    });
  }

  #onDisk<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (cause) {
      return cannot("write", this.#path)(cause);
    }
  }

  async *#goodRows(): AsyncGenerator<Uint8Array> {
    const format = this.#format;
    let number = 0;
    let hasHeader = false;
    try {
      for await (const lines of readLines(createReadStream(this.#path))) {
        let text = "";
        for (const line of lines) {
          number++;
          if (line instanceof Error && !(line instanceof NotUtf8)) throw new NotAReport(`line ${number} is not text`);
          const kept = format.read(line instanceof NotUtf8 ? line.readable : line, number);
          // A URL that was saved in another code page is checked again.
          if (!kept || kept.url.includes("\ufffd")) continue;
          text += (hasHeader ? "" : format.header) + kept.line;
          hasHeader = true;
          this.#good.add(printable(kept.url));
        }
        yield Buffer.from(text);
      }
      format.end();
    } catch (cause) {
      if (!(cause instanceof NotAReport)) return cannot("read", this.#path)(cause);
      throw new Error(`-C needs a report of urllib check, and ${excerpt(this.#path, 200)} is not: ${cause.message}`);
    }
    if (!hasHeader) yield Buffer.from(format.header);
  }
}
