// Each write resolves once the system has taken it, so a slow reader holds back whatever produces the output.
import { fstatSync, type Stats, writeFileSync } from "node:fs";
import type { Writable } from "node:stream";
import { printable } from "../../error/printable.js";
import { systemReason } from "../errors.js";

export type OutputStream = Writable & { isTTY?: boolean; columns?: number; rows?: number; fd?: number };

/** Lines at the foot of the terminal, which must make way for whatever is printed. */
export interface Overlay {
  hide(): void;
  show(): void;
}

/** Nothing more can be written to stdout, which ends the whole command. */
export class OutputError extends Error {
  /** The pipe was closed, as by `head`. That is no failure. */
  readonly readerLeft: boolean;

  constructor(cause: NodeJS.ErrnoException) {
    super(`cannot write the output: ${systemReason(cause)}`, { cause });
    this.readerLeft = cause.code === "EPIPE" || cause.code === "ECONNRESET";
  }
}

/** Escapes what could drive a terminal. Tabs and line ends stay. */
function forTerminal(text: string): string {
  return text.replaceAll("\r\n", "\n").replace(/[^\t\n]+/g, printable);
}

/** Null for a descriptor that the system will not describe, as Windows may not one that was inherited. It still works. */
export function statsOf(fd: number | undefined): Stats | null {
  try {
    return fd === undefined ? null : fstatSync(fd);
  } catch {
    return null;
  }
}

export class Output {
  readonly stream: OutputStream;
  readonly isTerminal: boolean;
  overlay: Overlay | null = null;
  readonly #interruption: AbortSignal;
  #isFile: boolean | undefined;

  constructor(stream: OutputStream, interruption: AbortSignal) {
    // A failed write reports to its own callback.
    this.stream = stream.on("error", () => {});
    this.isTerminal = Boolean(stream.isTTY);
    this.#interruption = interruption;
  }

  /** Writes the data as it is. */
  async write(data: string | Uint8Array): Promise<void> {
    if (data.length === 0) return;
    const { fd } = this.stream;
    try {
      this.#isFile ??= statsOf(fd)?.isFile() ?? false;
      // process.stdout overlooks it when a full disk takes only part of a write.
      if (this.#isFile) writeFileSync(fd as number, data);
      else await this.#writeStream(data);
    } catch (cause) {
      this.#interruption.throwIfAborted();
      throw new OutputError(cause as Error);
    }
  }

  /** Writes text, or the bytes of one: as it is to a file or a pipe, and made harmless to a terminal. */
  writeText(text: string | Uint8Array): Promise<void> {
    if (!this.isTerminal) return this.write(text);
    if (typeof text === "string") return this.write(forTerminal(text));
    const isUtf8 = process.getBuiltinModule("node:buffer").isUtf8(text);
    return this.writeText(Buffer.from(text).toString(isUtf8 ? "utf8" : "latin1"));
  }

  #writeStream(data: string | Uint8Array): Promise<void> {
    const overlay = this.isTerminal ? this.overlay : null;
    return new Promise((resolve, reject) => {
      this.#interruption.addEventListener("abort", reject);
      overlay?.hide();
      this.stream.write(data, (error) => {
        this.#interruption.removeEventListener("abort", reject);
        if (error) reject(error);
        else resolve();
      });
      overlay?.show();
    });
  }
}
