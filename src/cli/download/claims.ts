// Which URL of a run has which file. Even --overwrite does not let one URL replace the file of another.
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { excerpt } from "../../error/printable.js";
import { URLError } from "../../error/url-error.js";
import type { Response } from "../../request/index.js";
import { inFolder } from "../io/files.js";
import { isList, type Listed } from "../io/url-list.js";
import { distinctName, nameFor } from "./file-name.js";

export function refusal(filename: string, url: string, reason: string): URLError {
  return new URLError(`${excerpt(filename, 300)} ${reason}`, { url });
}

const withoutFragment = ({ url }: Listed): string => url.replace(/#.*/s, "");

/** It depends on the disk, or even on the folder, so it is tried there. */
function ignoresCase(folder: string | undefined): boolean {
  const probe = inFolder(folder, `.urllib-${crypto.randomUUID()}-a`);
  try {
    writeFileSync(probe, "");
    const isFound = existsSync(probe.replace(/a$/, "A"));
    rmSync(probe);
    return isFound;
  } catch {
    return true;
  }
}

/** Two arguments with one name are an error. In a list, such as a site's pages, each later URL gets a name of its own. */
export class Claims {
  readonly #folder: string | undefined;
  readonly #isList: boolean;
  readonly #ignoresCase: boolean;
  /** By name, in one spelling for all that the disk takes for the same. */
  readonly #holders = new Map<string, Listed>();
  readonly #held = new Map<Listed, string>();

  constructor(folder: string | undefined, urls: readonly string[]) {
    this.#folder = folder;
    this.#isList = isList(urls);
    this.#ignoresCase = (this.#isList || urls.length > 1) && ignoresCase(folder);
  }

  /** Holds the name that a listed URL is likely to get, so that the list's order decides, and not the fastest reply. */
  reserve(listed: Listed): true {
    if (this.#isList && URL.canParse(listed.url)) this.#take(listed, nameFor(listed.url));
    return true;
  }

  /** The path to save to, or the likely one if there is no response yet; null if the list has named this URL before. */
  settle(listed: Listed, response?: Response): string | null {
    const url = withoutFragment(listed);
    const plain = nameFor(url, response);
    const names = this.#isList ? [plain, distinctName(url, plain)] : [plain];
    // A URL keeps the file that an earlier run gave it, even if the list has changed since.
    if (names[1] && existsSync(inFolder(this.#folder, names[1]))) names.shift();
    for (const name of names) {
      const holder = this.#take(listed, name);
      if (holder === listed) return inFolder(this.#folder, name);
      if (this.#isList && withoutFragment(holder) === url) return null;
    }
    if (!response) return null;
    throw refusal(inFolder(this.#folder, plain), response.url, "is the file of another URL; choose a name with -o");
  }

  /** For a name that is taken on the disk: a later URL of a list would only find the same file in its way. */
  keep(listed: Listed): void {
    if (this.#isList) this.#held.delete(listed);
  }

  release(listed: Listed): void {
    this.#holders.delete(this.#held.get(listed) ?? "");
    this.#held.delete(listed);
  }

  /** Gives whoever has the name afterwards. */
  #take(listed: Listed, name: string): Listed {
    this.release(listed);
    const key = (this.#ignoresCase ? name.toUpperCase() : name).normalize();
    const holder = this.#holders.get(key) ?? listed;
    this.#holders.set(key, holder);
    if (holder === listed) this.#held.set(listed, key);
    return holder;
  }
}
