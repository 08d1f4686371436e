// The disk's side of a download: the bytes held so far, which version of the file they are of, and their checksum.
import type { FileHandle } from "node:fs/promises";
import type { Asker } from "../../descriptors/line.js";
import { codedError, failure } from "../../error/failure.js";
import { excerpt } from "../../error/printable.js";
import { codeOf } from "../../error/url-error.js";
import type { FileVersion } from "../../handlers/resume/file-version.js";
import type { Held } from "../../handlers/resume/resume.js";
import type { Call } from "../../message/call/call.js";
import type { Checksum } from "./checksum.js";
import { FileWriter } from "./file-writer.js";
import { PartFile } from "./part-file.js";
import { formatRecord, parseRecord } from "./resume-record.js";

const READ_BYTES = 256 * 1024;

export interface SavingOptions {
  readonly url: string;
  /** Ends the waits for a descriptor, and the summing of a kept part. */
  readonly call?: Call;
  /** Leaves a part if the download breaks off. */
  readonly keepPart?: boolean;
  /** False makes a file of that name an error. */
  readonly overwrite?: boolean;
  readonly checksum?: Checksum | null;
}

function diskFailure(filename: string, { url, call }: SavingOptions, cause: unknown): unknown {
  return call?.aborted && !codeOf(cause)?.startsWith("E")
    ? cause
    : failure(`cannot save to ${excerpt(filename, 200)}`, cause, url);
}

export class Saving implements Held {
  received = 0;
  /** Null while the bytes held could not be continued. */
  version: FileVersion | null = null;
  readonly filename: string;
  readonly #options: SavingOptions;
  readonly #asker: Asker;
  readonly #part: PartFile;
  #writer: FileWriter | null = null;
  /** Until a part is begun or continued, an old one is left as it is. */
  #hasBegun = false;

  /** Fails at once for a destination that cannot be written. */
  static async at(filename: string, options: SavingOptions): Promise<Saving> {
    const part = await PartFile.for(filename, options.keepPart ?? false).catch((cause) => {
      throw diskFailure(filename, options, cause);
    });
    return new Saving(filename, options, part);
  }

  private constructor(filename: string, options: SavingOptions, part: PartFile) {
    this.filename = filename;
    this.#options = options;
    this.#asker = { fullUrl: options.url, call: options.call };
    this.#part = part;
  }

  /** What has gone into a pipe cannot be taken back. */
  get mayRestart(): boolean {
    return !this.#part.isDevice || this.received === 0;
  }

  /** Takes over the part that an earlier download of the URL left. */
  async findKept(): Promise<void> {
    const kept = await this.#onDisk(() => this.#part.kept(this.#asker));
    const version = kept && parseRecord(kept.record, this.#options.url);
    if (!kept || !version || kept.size > (version.total ?? Infinity)) return;
    this.version = version;
    this.received = kept.size;
  }

  /** Starts from the first byte. */
  async begin(version: FileVersion | null): Promise<void> {
    const { url, checksum } = this.#options;
    const isOpenPipe = this.#part.isDevice && this.#hasBegun;
    this.#hasBegun = true;
    this.version = version;
    this.received = 0;
    checksum?.reset();
    if (isOpenPipe) return;
    const file = await this.#onDisk(() => this.#part.create(version && formatRecord(url, version), this.#asker));
    this.#writer = new FileWriter(file, null);
  }

  /** Goes on after the bytes held, unless they have been touched or do not end in `overlap`. */
  goOn(overlap: Uint8Array): Promise<boolean> {
    return this.#onDisk(async () => {
      if (this.#part.isDevice) return true;
      const file = await this.#part.reopen(this.#asker);
      if (!file) return false;
      const held = Buffer.alloc(overlap.length);
      await file.read(held, 0, held.length, this.received - held.length);
      if (!held.equals(overlap)) return false;
      if (!this.#hasBegun) await this.#sumKept(file);
      this.#hasBegun = true;
      this.#writer = new FileWriter(file, this.received);
      return true;
    });
  }

  write(chunk: Uint8Array): Promise<void> {
    this.received += chunk.length;
    this.#options.checksum?.update(chunk);
    return this.#onDisk(() => (this.#writer as FileWriter).write(chunk));
  }

  /** Between two replies. */
  suspend(): Promise<void> {
    return this.#onDisk(async () => {
      await this.#writer?.flush();
      await this.#part.suspend();
    });
  }

  /** Checks the sum, and gives the file its name. */
  async finish(): Promise<void> {
    const { url, checksum, overwrite = true } = this.#options;
    await this.#onDisk(() => this.#writer?.flush());
    const { version } = this;
    // A part with the wrong sum is not worth continuing.
    this.version = null;
    checksum?.verify(url);
    this.version = version;
    await this.#onDisk(() => this.#part.commit(overwrite));
    await this.#part.close();
  }

  /** After a failure. It never throws, and says whether it has left a part that can be continued. */
  async abandon(): Promise<boolean> {
    await this.#writer?.flush().catch(() => {});
    const isWorthKeeping = this.#part.lasting && this.version !== null;
    if (this.#hasBegun && !isWorthKeeping) await this.#part.discard().catch(() => {});
    await this.#part.close();
    return isWorthKeeping && this.received > 0;
  }

  async #sumKept(file: FileHandle): Promise<void> {
    const { checksum, call } = this.#options;
    if (!checksum) return;
    const buffer = Buffer.allocUnsafe(Math.min(READ_BYTES, this.received));
    for (let position = 0; position < this.received; ) {
      call?.throwIfInterrupted();
      const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, this.received - position), position);
      if (bytesRead === 0) throw codedError("EBUSY", "another process has cut the part short");
      checksum.update(buffer.subarray(0, bytesRead));
      position += bytesRead;
    }
  }

  async #onDisk<Result>(step: () => Result): Promise<Awaited<Result>> {
    try {
      return await step();
    } catch (cause) {
      throw diskFailure(this.filename, this.#options, cause);
    }
  }
}

/** Saves chunks of any origin. They are asked for only once the destination is known to be writable. */
export async function saveChunks(filename: string, url: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  const saving = await Saving.at(filename, { url });
  try {
    // The file is opened after the connection, in the order in which descriptors are handed out.
    let begun: Promise<void> | undefined;
    for await (const chunk of chunks) {
      begun ??= saving.begin(null);
      await begun;
      await saving.write(chunk);
    }
    await (begun ?? saving.begin(null));
    await saving.finish();
  } catch (error) {
    await saving.abandon();
    throw error;
  }
}
