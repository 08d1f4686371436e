// Keeps a folder under its limit, with any number of processes writing to it and no lock that a killed one could leave.
// Each write lengthens a tally file by a byte for each block, so that the tally's own length says how full the folder may
// be. Only when that passes the limit is the folder listed, thinned out, and the tally set to what is left.
import { ifMissing, withDescriptor } from "../../descriptors/files.js";
import { codeOf } from "../../error/url-error.js";
import { defer } from "../../waiting/clock.js";
import { fs, readInto, withFile, writeAt } from "./disk.js";
import { DRAFT_NAME, HEADER_BYTES, isSigned, TALLY_NAME, VALUE_NAME } from "./format.js";

const BLOCK_BYTES = 512;
/** Writes are tallied ahead of time, by this share of the limit and a mebibyte at most, so that few have to. */
const ADVANCE_SHARE = 1 / 1000;
const MAX_ADVANCE_BYTES = 1024 * 1024;
/** A folder with more values than this is slow to list, so it is thinned out to leave room for a while. */
const MANY_VALUES = 100;
const THINNED_SHARE = 0.9;
/** How many files are looked at, or removed, in one go. */
const BATCH = 64;
/** A draft whose process still seems to run may be that of an earlier one with the same id. */
const DRAFT_LIFETIME_MS = 3_600_000;

interface ValueFile {
  readonly name: string;
  readonly size: number;
  readonly usedAt: number;
}

const blocksOf = (bytes: number): number => Math.ceil(bytes / BLOCK_BYTES);

function isRunning(pid: number): boolean {
  try {
    // Signal 0 only asks.
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

async function inBatches<Item>(items: readonly Item[], step: (item: Item) => Promise<unknown>): Promise<void> {
  for (let start = 0; start < items.length; start += BATCH)
    await Promise.all(items.slice(start, start + BATCH).map(step));
}

export class Upkeep {
  readonly folder: string;
  readonly maxBytes: number;
  /** Negative while some of the advance is left. */
  #untalliedBytes = 0;
  /** What the writes that found the disk full need. */
  #lackingBytes = 0;
  #hasTidied = false;
  #running: Promise<void> = Promise.resolve();
  #waiting: Promise<void> | null = null;

  constructor(folder: string, maxBytes: number) {
    this.folder = folder;
    this.maxBytes = maxBytes;
  }

  /** Resolves when the folder is within its limit again, and never rejects. */
  noteGrowth(bytes: number): Promise<void> | undefined {
    this.#untalliedBytes += Math.max(bytes, 0);
    // Writers that went on in one go would all have their decoded pages in memory at once.
    return this.#untalliedBytes > 0 ? this.#schedule().then(() => new Promise<void>(defer)) : undefined;
  }

  /** The disk is full before the folder is, so the longest unused values go, if that frees so many bytes. */
  makeRoom(bytes: number): Promise<void> {
    this.#lackingBytes += bytes;
    return this.#schedule();
  }

  async clear(): Promise<void> {
    const names = await this.#list();
    const values = names.filter((name) => VALUE_NAME.test(name));
    await inBatches(values, (name) => this.remove(name));
    await this.#removeDeadDrafts(names);
    this.#untalliedBytes = 0;
    // A tally that stays is merely too high.
    await fs()
      .promises.unlink(`${this.folder}/${TALLY_NAME}`)
      .catch(() => {});
  }

  /** Removes a value's file, unless it is another's that only has the name of one. */
  async remove(name: string): Promise<boolean> {
    const path = `${this.folder}/${name}`;
    const start = Buffer.alloc(HEADER_BYTES);
    const isOurs = async (file: number): Promise<boolean> =>
      fs().fstatSync(file).isFile() && isSigned(start.subarray(0, await readInto(file, [start])));
    if (!(await withFile(path, ["O_RDONLY"], isOurs).catch(() => false))) return false;
    return fs()
      .promises.unlink(path)
      .then(() => true, ifMissing(false));
  }

  /** Writes that come together share the work. */
  #schedule(): Promise<void> {
    this.#waiting ??= this.#running.then(() => {
      this.#waiting = null;
      return this.#account().catch(() => {});
    });
    this.#running = this.#waiting;
    return this.#waiting;
  }

  async #account(): Promise<void> {
    const tally = `${this.folder}/${TALLY_NAME}`;
    const advance = Math.min(this.maxBytes * ADVANCE_SHARE, MAX_ADVANCE_BYTES);
    const added = blocksOf(Math.max(this.#untalliedBytes + advance, 1));
    const lacking = this.#lackingBytes;
    this.#untalliedBytes -= added * BLOCK_BYTES;
    this.#lackingBytes = 0;
    const tallied = await withFile(tally, ["O_WRONLY", "O_APPEND", "O_CREAT"], async (file) => {
      await writeAt(file, [Buffer.alloc(added)], fs().fstatSync(file).size);
      return fs().fstatSync(file).size;
    }).catch(() => Infinity);
    // A tally that has just begun knows nothing of the files that are there.
    const mayBeFull = lacking > 0 || tallied <= added || tallied * BLOCK_BYTES > this.maxBytes;
    if (this.#hasTidied && !mayBeFull) return;
    this.#hasTidied = true;
    const names = await this.#list();
    await this.#removeDeadDrafts(names);
    if (!mayBeFull) return;
    this.#untalliedBytes = Math.max(this.#untalliedBytes, 0);
    const left = blocksOf(await this.#thinOut(names, lacking));
    await withFile(tally, ["O_WRONLY"], async (file) => {
      // What other processes have added in the meantime stays counted.
      fs().ftruncateSync(file, left + Math.max(fs().fstatSync(file).size - tallied, 0));
    });
  }

  #list(): Promise<string[]> {
    return withDescriptor(() => fs().promises.readdir(this.folder)).catch(ifMissing([]));
  }

  /** Gives the bytes that are left. */
  async #thinOut(names: readonly string[], lackingBytes: number): Promise<number> {
    const files: ValueFile[] = [];
    // The thread pool takes ten times as long over a `stat` as the call itself does.
    for (const [index, name] of names.entries()) {
      if (index % BATCH === BATCH - 1) await new Promise<void>(defer);
      if (!VALUE_NAME.test(name)) continue;
      const stats = fs().lstatSync(`${this.folder}/${name}`, { throwIfNoEntry: false });
      if (stats?.isFile()) files.push({ name, size: stats.size, usedAt: stats.mtimeMs });
    }
    let bytes = files.reduce((sum, { size }) => sum + size, 0);
    const limit = Math.min(this.maxBytes, lackingBytes <= bytes ? bytes - lackingBytes : Infinity);
    if (bytes <= limit) return bytes;
    const goal = limit * (files.length > MANY_VALUES ? THINNED_SHARE : 1);
    const unwanted: string[] = [];
    for (const { name, size } of files.sort((first, second) => first.usedAt - second.usedAt)) {
      if (bytes <= goal) break;
      unwanted.push(name);
      bytes -= size;
    }
    await inBatches(unwanted, (name) => this.remove(name).catch(() => {}));
    return bytes;
  }

  async #removeDeadDrafts(names: readonly string[]): Promise<void> {
    const { lstat, unlink } = fs().promises;
    const removeIfDead = async (name: string): Promise<void> => {
      const path = `${this.folder}/${name}`;
      const isOld = Date.now() - (await lstat(path)).mtimeMs > DRAFT_LIFETIME_MS;
      if (isOld || !isRunning(Number.parseInt(name, 10))) await unlink(path);
    };
    const drafts = names.filter((name) => DRAFT_NAME.test(name));
    await inBatches(drafts, (name) => removeIfDead(name).catch(() => {}));
  }
}
