import { checkedAmount, checkOptionNames, wrongType } from "../error/arguments.js";
import { describeFailure } from "../error/failure.js";
import { ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { codeOf } from "../error/url-error.js";
import { plainView } from "../message/body/bytes.js";
import { MAX_REQUEST_MS } from "./circuit-breaker.js";
import { crc32 } from "./digests.js";
import { fs, makeFolder, markUsed, withFile } from "./files/disk.js";
import { Draft } from "./files/draft.js";
import { HEADER_BYTES, valueName, writeHeader } from "./files/format.js";
import { readValue, streamValue } from "./files/reading.js";
import { Upkeep } from "./files/upkeep.js";
import { CAPABILITIES, type Capabilities, checkedKey, checkValue, expiryOf, type Store } from "./store.js";

/** The options of FileStore. */
export interface FileStoreOptions {
  /** The most that the values' files may take together. 1 GiB by default. */
  maxBytes?: number;
}

const DEFAULT_MAX_BYTES = 1024 * 1024 * 1024;

/** Makes the folder, and gives a path to it that holds when the process changes its own. */
function madeFolder(folder: string | URL): string {
  if (typeof folder !== "string" && !(folder instanceof URL)) throw wrongType("folder", "a path", folder);
  if (folder === "") throw new ValueError("the store's folder is empty: give a path");
  try {
    const given = typeof folder === "string" ? folder : process.getBuiltinModule("node:url").fileURLToPath(folder);
    const path = process.getBuiltinModule("node:path").resolve(given);
    makeFolder(path);
    return path;
  } catch (cause) {
    const code = codeOf(cause);
    const reason = code === "EEXIST" || code === "ENOTDIR" ? `a file is in the way [${code}]` : describeFailure(cause);
    throw new ValueError(`cannot make the folder ${excerpt(String(folder), 200)}: ${reason}`, { cause });
  }
}

/** A reader or a power cut that catches half of the change finds a wrong checksum. */
function patchValue(folder: string, name: string, start: Uint8Array, value: Uint8Array): Promise<boolean> {
  return withFile(`${folder}/${name}`, ["O_RDWR"], async (file) => {
    const found = Buffer.alloc(HEADER_BYTES + start.length);
    // This page has just been read, and so is in memory.
    fs().readSync(file, found, 0, found.length, 0);
    if (!found.subarray(HEADER_BYTES).equals(start)) return false;
    const header = writeHeader(name, { expiresAt: Infinity, length: value.length, checksum: crc32(value) });
    fs().writevSync(file, [header, value.subarray(0, start.length)], 0);
    markUsed(file);
    return true;
  });
}

/**
 * A Store in a folder, which any number of processes can share. When it is full, the values that have been unused the
 * longest go.
 */
export class FileStore implements Store {
  /** @internal */
  readonly [CAPABILITIES]: Capabilities;
  readonly #upkeep: Upkeep;

  /** Makes the folder if it is missing, or throws a ValueError that says why it cannot. */
  constructor(folder: string | URL, options: FileStoreOptions = {}) {
    checkOptionNames(options, ["maxBytes"], "new FileStore(folder, { maxBytes })");
    const maxBytes = checkedAmount("maxBytes", options.maxBytes ?? undefined, DEFAULT_MAX_BYTES);
    const path = madeFolder(folder);
    this.#upkeep = new Upkeep(path, maxBytes);
    this[CAPABILITIES] = {
      location: path,
      // A disk that is slow is seldom broken.
      patienceMs: MAX_REQUEST_MS,
      bypasses: FileStore.prototype,
      files: {
        draft: (key) => new Draft(this.#upkeep, valueName(key)),
        stream: (key, excerpt) => streamValue(path, valueName(key), excerpt),
        read: (key, wantsRest) => readValue(path, valueName(key), wantsRest),
        patch: (key, start, value) => patchValue(path, valueName(key), start, value),
      },
    };
  }

  /** The value; undefined if there is none, or if its file is damaged. */
  async get(key: string): Promise<Uint8Array | undefined> {
    return readValue(this.#upkeep.folder, valueName(checkedKey(key)));
  }

  /** Writes the value whole or not at all. One that is larger than `maxBytes` only removes the earlier one. */
  async set(key: string, value: Uint8Array, ttlMs?: number): Promise<void> {
    checkValue(value);
    const expiresAt = expiryOf(ttlMs);
    const draft = new Draft(this.#upkeep, valueName(checkedKey(key)));
    if (!(await draft.commit([plainView(value).slice()], expiresAt))) await this.delete(key);
  }

  /** Resolves to whether there was a value. */
  async delete(key: string): Promise<boolean> {
    return this.#upkeep.remove(valueName(checkedKey(key)));
  }

  /** Removes every value. The folder stays, and so does any file that a FileStore did not write. */
  clear(): Promise<void> {
    return this.#upkeep.clear();
  }
}
