// The file that a download is written to. It takes the destination's name by one rename, once it is complete, so the
// destination is always the old file or the new one, whole.

import type { BigIntStats, Stats, WriteStream } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import type { Asker } from "../../descriptors/budget.js";
import { ifMissing, openFile, withDescriptor } from "../../descriptors/files.js";
import { IN_USE, isInUse, replaceFile } from "../../descriptors/replace-file.js";
import { codedError, failure } from "../../error/failure.js";
import { excerpt } from "../../error/printable.js";
import { codeOf } from "../../error/url-error.js";
import type { FileVersion } from "../../handlers/resume/file-version.js";
import type { Held } from "../../handlers/resume/resume.js";
import type { Call } from "../../message/call/call.js";
import { sha256 } from "../../stores/digests.js";
import type { Checksum } from "./checksum.js";
import { formatRecord, parseRecord } from "./resume-record.js";

const fs = (): typeof import("node:fs/promises") => process.getBuiltinModule("node:fs/promises");

/** Leaves room for the suffixes within the 255 bytes that a file system allows a name. */
const MAX_STEM_BYTES = 230;
/** How much may wait for the disk before the network is held back. */
const MAX_QUEUED_BYTES = 1024 * 1024;

/** Two downloads of this process to one name must not share a part. */
const inUse = new Set<string>();

export interface PartOptions {
  readonly filename: string;
  readonly url: string;
  /** Ends the waits for a descriptor, and the summing of a kept part. */
  readonly call?: Call;
  /** Continues a part that an earlier download of the URL left. */
  readonly resume?: boolean;
  /** Leaves a part if the download breaks off. */
  readonly keepPart?: boolean;
  /** False makes a file of that name an error. */
  readonly overwrite?: boolean;
  readonly checksum?: Checksum | null;
}

const orNull = <Value>(looking: Promise<Value>): Promise<Value | null> => looking.catch(ifMissing(null));

const isUntouched = (before: BigIntStats | null, now: BigIntStats): boolean =>
  before?.ino === now.ino && before.size === now.size && before.mtimeNs === now.mtimeNs;

async function renameIfAbsent(source: string, destination: string): Promise<void> {
  try {
    await fs().link(source, destination);
  } catch (error) {
    // Not every file system has hard links.
    if (codeOf(error) === "EEXIST" || (await orNull(fs().stat(destination)))) throw codedError("EEXIST", "it exists");
    await replaceFile(source, destination);
  }
}

export class PartFile implements Held {
  received = 0;
  version: FileVersion | null = null;
  readonly #options: PartOptions;
  readonly #asker: Asker;
  #destination: string;
  #existing: Stats | null = null;
  #path: string;
  /** Whether it has the fixed name under which a later download finds it. */
  #isLasting = false;
  /** Until this download has begun or continued the part, an old one is left as it is. */
  #isOurs = false;
  #file: FileHandle | null = null;
  #stream: WriteStream | null = null;
  /** The part as it was when its record was read, or when it was last closed. */
  #lastSeen: BigIntStats | null = null;

  constructor(options: PartOptions) {
    this.#options = options;
    this.#asker = { fullUrl: options.url, call: options.call };
    this.#path = this.#destination = options.filename;
  }

  /** What has gone into a pipe cannot be taken back. */
  get mayRestart(): boolean {
    return !this.#isDevice || this.received === 0;
  }

  /** Such as /dev/null or a pipe, which is written to directly: a rename would replace it. */
  get #isDevice(): boolean {
    return this.#existing?.isFile() === false;
  }

  /** The first step. It fails for a destination that cannot be written, before anything is asked of the server. */
  locate(): Promise<void> {
    return this.#onDisk(async () => {
      const { filename, keepPart = false, resume } = this.#options;
      const { basename, dirname, join, sep } = process.getBuiltinModule("node:path");
      this.#existing = await orNull(fs().stat(filename));
      if (this.#isDevice && !this.#existing?.isDirectory()) return;
      if (this.#isDevice || filename.endsWith("/") || filename.endsWith(sep))
        throw codedError("EISDIR", "it is a folder");
      // A symbolic link stays one, and its target is replaced.
      const real = await fs().realpath(this.#existing ? filename : dirname(filename));
      this.#destination = this.#existing ? real : join(real, basename(filename));
      this.#isLasting = keepPart && !inUse.has(this.#destination);
      if (this.#isLasting) inUse.add(this.#destination);
      const name = basename(this.#destination);
      const stem = Buffer.byteLength(name) > MAX_STEM_BYTES ? sha256(name) : name;
      const suffix = this.#isLasting ? "urllib.part" : `${crypto.randomUUID().slice(-12)}.tmp`;
      this.#path = join(dirname(this.#destination), `${stem}.${suffix}`);
      if (resume && this.#isLasting) await this.#findKept();
    });
  }

  /** Starts from the first byte. An old part goes first, so that a crash never leaves a record beside another file's bytes. */
  begin(version: FileVersion | null): Promise<void> {
    return this.#onDisk(async () => {
      [this.version, this.received, this.#isOurs] = [version, 0, true];
      this.#options.checksum?.reset();
      // A pipe that was closed would show its reader the end.
      if (this.#isDevice && this.#file) return;
      await this.#closeFile();
      await this.#discard();
      const open = () => fs().open(this.#path, this.#isDevice ? "w" : "wx", this.#existing ? 0o600 : 0o666);
      this.#writeTo(await openFile(open, this.#asker));
      if (!this.#isLasting || !version) return;
      const record = formatRecord(this.#options.url, version);
      await withDescriptor(() => fs().writeFile(`${this.#path}.json`, record, { flag: "wx" }), this.#asker);
    });
  }

  /** Goes on after the bytes held, unless another process has touched them or they do not end in `overlap`. */
  goOn(overlap: Uint8Array): Promise<boolean> {
    return this.#onDisk(async () => {
      if (this.#isDevice) return true;
      const file = await orNull(openFile(() => fs().open(this.#path, "r+"), this.#asker));
      this.#file = file;
      if (!file || !isUntouched(this.#lastSeen, await file.stat({ bigint: true }))) return false;
      const { buffer } = await file.read(Buffer.alloc(overlap.length), { position: this.received - overlap.length });
      if (!buffer.equals(overlap)) return false;
      if (!this.#isOurs) await this.#options.checksum?.sumFile(file, this.#options.call);
      this.#isOurs = true;
      this.#writeTo(file, this.received);
      return true;
    });
  }

  /** Waits only while the disk is behind. */
  write(chunk: Uint8Array): Promise<void> {
    return this.#onDisk(async () => {
      const stream = this.#stream as WriteStream;
      if (stream.errored) throw stream.errored;
      this.received += chunk.length;
      this.#options.checksum?.update(chunk);
      if (!stream.write(chunk)) await process.getBuiltinModule("node:events").once(stream, "drain");
    });
  }

  /** Gives up the descriptor while the next reply is waited for. */
  suspend(): Promise<void> {
    return this.#onDisk(async () => {
      if (!this.#file || this.#isDevice) return;
      await this.#flush();
      this.#lastSeen = await this.#file.stat({ bigint: true });
      await this.#closeFile();
    });
  }

  /** Checks the sum, and gives the file its name. */
  finish(): Promise<void> {
    return this.#onDisk(async () => {
      const { url, checksum, overwrite = true } = this.#options;
      await this.#flush();
      // A part with the wrong sum is not worth continuing.
      if (checksum?.mismatch) this.version = null;
      checksum?.verify(url);
      if (this.#isDevice) return this.#closeFile();
      const file = this.#file as FileHandle;
      const [written, named] = [await file.stat(), await fs().stat(this.#path)];
      if (written.ino !== named.ino) throw codedError("EBUSY", "another process is downloading to the same file");
      // Some file systems keep no modes.
      if (this.#existing) await file.chmod(this.#existing.mode & 0o777).catch(() => {});
      await this.#closeFile();
      await (overwrite ? replaceFile : renameIfAbsent)(this.#path, this.#destination).catch((error) => {
        if (!isInUse(error)) throw error;
        this.#isOurs = false;
        throw codedError(error.code, `${IN_USE}; the finished download is in "${this.#path}"`);
      });
      // The file is saved, even if a virus scanner holds on to what is left of the part.
      await this.#discard().catch(() => {});
      if (this.#isLasting) inUse.delete(this.#destination);
    });
  }

  /** After a failure. It never throws, and says whether it has left a part that can be continued. */
  async abandon(): Promise<boolean> {
    await this.#flush().catch(() => {});
    await this.#closeFile().catch(() => {});
    const isWorthKeeping = this.#isLasting && this.version !== null;
    if (this.#isOurs && !isWorthKeeping) await this.#discard().catch(() => {});
    if (this.#isLasting) inUse.delete(this.#destination);
    return isWorthKeeping && this.received > 0;
  }

  async #findKept(): Promise<void> {
    // The part is looked at first, so that `goOn` notices if the record was that of its successor.
    this.#lastSeen = await orNull(fs().stat(this.#path, { bigint: true }));
    if (!this.#lastSeen) return;
    const record = await orNull(withDescriptor(() => fs().readFile(`${this.#path}.json`, "utf8"), this.#asker));
    const [version, size] = [parseRecord(record ?? "", this.#options.url), Number(this.#lastSeen.size)];
    if (version && size <= (version.total ?? size)) [this.version, this.received] = [version, size];
  }

  #writeTo(file: FileHandle, start?: number): void {
    const options = { fd: file.fd, start, autoClose: false, highWaterMark: MAX_QUEUED_BYTES };
    this.#file = file;
    // A failure is thrown by the next write, or by `#flush`.
    this.#stream = process.getBuiltinModule("node:fs").createWriteStream("", options);
    this.#stream.on("error", () => {});
  }

  async #flush(): Promise<void> {
    const stream = this.#stream;
    this.#stream = null;
    if (stream?.errored) throw stream.errored;
    if (stream) await process.getBuiltinModule("node:events").once(stream.end(), "finish");
  }

  async #closeFile(): Promise<void> {
    await this.#flush();
    const file = this.#file;
    this.#file = null;
    await file?.close();
  }

  async #discard(): Promise<void> {
    if (this.#isDevice) return;
    if (this.#isLasting) await fs().rm(`${this.#path}.json`, { force: true });
    await fs().rm(this.#path, { force: true });
  }

  async #onDisk<Result>(step: () => Promise<Result>): Promise<Result> {
    const { filename, url, call } = this.#options;
    try {
      return await step();
    } catch (cause) {
      if (call?.aborted && !codeOf(cause)?.startsWith("E")) throw cause;
      throw failure(`cannot save to ${excerpt(filename, 200)}`, cause, url);
    }
  }
}
