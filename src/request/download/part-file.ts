// The file that a download is written to. It takes the destination's name by one rename, once it is complete, so the
// destination is always the old file or the new one, whole.
import type { BigIntStats, Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { openFile, withDescriptor } from "../../descriptors/files.js";
import type { Asker } from "../../descriptors/line.js";
import { IN_USE, isInUse, replaceFile } from "../../descriptors/replace-file.js";
import { codedError } from "../../error/failure.js";
import { codeOf } from "../../error/url-error.js";
import { sha256 } from "../../handlers/resume/source-hash.js";

const fs = (): typeof import("node:fs/promises") => process.getBuiltinModule("node:fs/promises");
const paths = (): typeof import("node:path") => process.getBuiltinModule("node:path");

/** Leaves room for the suffixes within the 255 bytes that a file system allows a name. */
const MAX_STEM_BYTES = 230;

/** Two downloads of this process to one name must not share a part. */
const inUse = new Set<string>();

function orNull<Value>(looking: Promise<Value>): Promise<Value | null> {
  return looking.catch((error) => {
    if (codeOf(error) === "ENOENT") return null;
    throw error;
  });
}

const isUntouched = (before: BigIntStats | null, now: BigIntStats): boolean =>
  before?.ino === now.ino && before.size === now.size && before.mtimeNs === now.mtimeNs;

export class PartFile {
  /** Whether it has the fixed name under which a later download finds it. */
  readonly lasting: boolean;
  readonly #destination: string;
  readonly #existing: Stats | null;
  readonly #path: string;
  #file: FileHandle | null = null;
  /** It is complete, and could not take the destination's name. */
  #isStranded = false;
  /** The part as it was when its record was read, or when it was last closed. */
  #lastSeen: BigIntStats | null = null;

  /** Fails at once for a destination that cannot be written, before anything is asked of the server. */
  static async for(filename: string, lasting: boolean): Promise<PartFile> {
    const { stat, realpath } = fs();
    const { basename, dirname, join, sep } = paths();
    const existing = await orNull(stat(filename));
    if (existing?.isDirectory() || filename.endsWith("/") || filename.endsWith(sep))
      throw codedError("EISDIR", "it is a folder");
    if (existing && !existing.isFile()) return new PartFile(filename, existing, false);
    // A symbolic link stays one, and its target is replaced.
    const destination = existing
      ? await realpath(filename)
      : join(await realpath(dirname(filename)), basename(filename));
    return new PartFile(destination, existing, lasting && !inUse.has(destination));
  }

  private constructor(destination: string, existing: Stats | null, lasting: boolean) {
    this.lasting = lasting;
    this.#destination = destination;
    this.#existing = existing;
    const { basename, dirname, join } = paths();
    const name = basename(destination);
    const stem = Buffer.byteLength(name) > MAX_STEM_BYTES ? sha256(name) : name;
    const { randomBytes } = process.getBuiltinModule("node:crypto");
    const suffix = lasting ? "urllib.part" : `${randomBytes(6).toString("hex")}.tmp`;
    this.#path = this.isDevice ? destination : join(dirname(destination), `${stem}.${suffix}`);
    if (lasting) inUse.add(destination);
  }

  /** Such as /dev/null or a pipe, which is written to directly: a rename would replace it. */
  get isDevice(): boolean {
    return this.#existing !== null && !this.#existing.isFile();
  }

  get #recordPath(): string {
    return `${this.#path}.json`;
  }

  /** The record and the size of the part that an earlier download left. */
  async kept(asker: Asker): Promise<{ record: string; size: number } | null> {
    // The part is looked at first, so that `reopen` notices if the record was that of its successor.
    this.#lastSeen = this.lasting ? await orNull(fs().stat(this.#path, { bigint: true })) : null;
    if (!this.#lastSeen) return null;
    const record = await orNull(withDescriptor(() => fs().readFile(this.#recordPath, "utf8"), asker));
    return record === null ? null : { record, size: Number(this.#lastSeen.size) };
  }

  /** Opens the part to go on with it. Null if another process has changed or removed it meanwhile. */
  async reopen(asker: Asker): Promise<FileHandle | null> {
    if (this.isDevice) return this.#file;
    const file = await orNull(openFile(() => fs().open(this.#path, "r+"), asker));
    this.#file = file;
    if (file && !isUntouched(this.#lastSeen, await file.stat({ bigint: true }))) await this.#closeFile();
    return this.#file;
  }

  /** Starts an empty part. The old one goes first, so that a crash never leaves a record beside another file's bytes. */
  async create(record: string | null, asker: Asker): Promise<FileHandle> {
    await this.#closeFile();
    await this.discard();
    const mode = this.#existing ? 0o600 : 0o666;
    this.#file = await openFile(() => fs().open(this.#path, this.isDevice ? "w" : "wx", mode), asker);
    if (this.lasting && record !== null) {
      await withDescriptor(() => fs().writeFile(this.#recordPath, record, { flag: "wx" }), asker);
    }
    return this.#file;
  }

  /** Gives up the descriptor while the next reply is waited for. A pipe stays open, or its reader would see the end. */
  async suspend(): Promise<void> {
    if (!this.#file || this.isDevice) return;
    this.#lastSeen = await this.#file.stat({ bigint: true });
    await this.#closeFile();
  }

  /** Gives the complete part the destination's name. Without `overwrite`, a file of that name makes it fail. */
  async commit(overwrite: boolean): Promise<void> {
    const file = this.#file as FileHandle;
    if (this.isDevice) return this.#closeFile();
    const [written, named] = [await file.stat(), await fs().stat(this.#path)];
    if (written.ino !== named.ino) throw codedError("EBUSY", "another process is downloading to the same file");
    // Some file systems keep no modes.
    if (this.#existing) await file.chmod(this.#existing.mode & 0o777).catch(() => {});
    await this.#closeFile();
    try {
      await (overwrite ? replaceFile(this.#path, this.#destination) : this.#renameIfAbsent());
    } catch (error) {
      if (!isInUse(error)) throw error;
      this.#isStranded = true;
      throw codedError(error.code, `${IN_USE}; the finished download is in "${this.#path}"`);
    }
    await this.discard();
  }

  /** Removes the part and its record. */
  async discard(): Promise<void> {
    if (this.isDevice || this.#isStranded) return;
    if (this.lasting) await fs().rm(this.#recordPath, { force: true });
    await fs().rm(this.#path, { force: true });
  }

  async close(): Promise<void> {
    if (this.lasting) inUse.delete(this.#destination);
    await this.#closeFile().catch(() => {});
  }

  async #closeFile(): Promise<void> {
    const file = this.#file;
    this.#file = null;
    await file?.close();
  }

  async #renameIfAbsent(): Promise<void> {
    try {
      await fs().link(this.#path, this.#destination);
    } catch (error) {
      // Not every file system has hard links.
      if (codeOf(error) === "EEXIST" || (await orNull(fs().stat(this.#destination))))
        throw codedError("EEXIST", "it exists");
      await replaceFile(this.#path, this.#destination);
    }
  }
}
