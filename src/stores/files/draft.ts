import { ifMissing } from "../../descriptors/files.js";
import { IN_USE, isInUse, replaceFile } from "../../descriptors/replace-file.js";
import { codedError } from "../../error/failure.js";
import { codeOf } from "../../error/url-error.js";
import { crc32 } from "../digests.js";
import { type Chunks, fs, makeFolder, markUsed, withFile, writeAt } from "./disk.js";
import { draftName, HEADER_BYTES, writeHeader } from "./format.js";
import type { Upkeep } from "./upkeep.js";

/**
 * A value that is being written. It takes its name by a rename, so a reader finds the old value or the new one, also
 * after a kill. It is not synced, as its checksum tells what a power cut has left. Between steps it holds no descriptor.
 * A step that fails leaves nothing of it.
 */
export class Draft {
  readonly #upkeep: Upkeep;
  readonly #name: string;
  readonly #path: string;
  #isMade = false;
  length = 0;
  checksum = 0;

  constructor(upkeep: Upkeep, name: string) {
    this.#upkeep = upkeep;
    this.#name = name;
    this.#path = `${upkeep.folder}/${draftName()}`;
  }

  /** Resolves to false, and writes nothing, if the store could not hold the value with these bytes too. */
  async append(chunks: Chunks): Promise<boolean> {
    const position = HEADER_BYTES + this.length;
    if (!this.#count(chunks)) return false;
    await this.#write((file) => writeAt(file, chunks, position));
    return true;
  }

  /** `append`, and puts the value in place. */
  async commit(last: Chunks, expiresAt = Infinity): Promise<boolean> {
    const earlier = this.length;
    if (!this.#count(last)) return false;
    const header = writeHeader(this.#name, { expiresAt, length: this.length, checksum: this.checksum });
    await this.#write(async (file) => {
      if (earlier > 0 && last.length > 0) await writeAt(file, last, HEADER_BYTES + earlier);
      await writeAt(file, earlier > 0 ? [header] : [header, ...last], 0);
      markUsed(file);
    });
    const path = `${this.#upkeep.folder}/${this.#name}`;
    let replacedBytes: number;
    try {
      replacedBytes = fs().lstatSync(path, { throwIfNoEntry: false })?.size ?? 0;
      // A draft that has vanished was cleared away, as the value would have been a moment later.
      await replaceFile(this.#path, path).catch(ifMissing(undefined));
    } catch (error) {
      await this.discard();
      if (!isInUse(error)) throw error;
      throw codedError(error.code, `cannot replace ${path}: ${IN_USE}; it keeps the earlier value`);
    }
    await this.#upkeep.noteGrowth(HEADER_BYTES + this.length - replacedBytes);
    return true;
  }

  /** It never rejects. */
  async discard(): Promise<void> {
    const { unlink } = fs().promises;
    if (this.#isMade) await unlink(this.#path).catch(() => {});
  }

  #count(chunks: Chunks): boolean {
    for (const chunk of chunks) {
      this.length += chunk.length;
      this.checksum = crc32(chunk, this.checksum);
    }
    return HEADER_BYTES + this.length <= this.#upkeep.maxBytes;
  }

  async #write(step: (file: number) => Promise<void>): Promise<void> {
    const attempt = (): Promise<void> =>
      withFile(this.#path, this.#isMade ? ["O_WRONLY"] : ["O_WRONLY", "O_CREAT", "O_EXCL"], (file) => {
        this.#isMade = true;
        return step(file);
      });
    try {
      await attempt().catch(async (error) => {
        const code = codeOf(error);
        // Removing the folder is how many people empty a cache.
        if (code === "ENOENT") makeFolder(this.#upkeep.folder);
        else if (code === "ENOSPC" || code === "EDQUOT") await this.#upkeep.makeRoom(HEADER_BYTES + this.length);
        else throw error;
        return attempt();
      });
    } catch (error) {
      await this.discard();
      throw error;
    }
  }
}
