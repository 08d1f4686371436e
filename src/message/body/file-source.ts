import type { FileHandle } from "node:fs/promises";
import type { Descriptor } from "../../descriptors/descriptor.js";
import { BodySource } from "./source.js";

export const CHUNK_BYTES = 256 * 1024;

/** The bytes of a file that make up a body. */
export interface FileSpan {
  readonly start: number;
  /** Null for a pipe or a device, which is read from where it stands to its end. */
  readonly length: number | null;
  /** The error for a file that ends too soon. */
  cutShort(received: number): Error;
}

/** It owns the open file, and so is not disturbed when another process replaces or removes it. */
export class FileSource extends BodySource {
  settled = false;
  readonly #file: FileHandle;
  readonly #descriptor: Descriptor;
  readonly #span: FileSpan;
  #given = 0;

  constructor(file: FileHandle, descriptor: Descriptor, span: FileSpan) {
    super();
    this.#file = file;
    this.#descriptor = descriptor;
    this.#span = span;
    descriptor.setAwaited(false);
  }

  async pull(): Promise<Uint8Array | null> {
    if (this.settled) return null;
    const { start, length, cutShort } = this.#span;
    const buffer = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, (length ?? Infinity) - this.#given));
    this.#descriptor.setAwaited(true);
    const { bytesRead } = await this.#file
      .read(buffer, 0, buffer.length, length === null ? null : start + this.#given)
      .finally(() => this.#descriptor.setAwaited(this.settled));
    this.#given += bytesRead;
    if (bytesRead === 0 || this.#given === length) this.close();
    if (bytesRead > 0) return bytesRead === buffer.length ? buffer : new Uint8Array(buffer.subarray(0, bytesRead));
    if (this.#given < (length ?? 0)) throw cutShort(this.#given);
    return null;
  }

  close(): void {
    if (this.settled) return;
    this.settled = true;
    this.#descriptor.setAwaited(true);
    this.#file.close().catch(() => {});
    this.announceSettled();
  }
}
