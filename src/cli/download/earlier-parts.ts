// Earlier releases spelt some names otherwise, such as `a%20b.pdf` for `a b.pdf`, and kept their parts under those.
import { existsSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { sha256 } from "../../stores/digests.js";

const RESPELT_RECORD = /^(?=.*[%\x80-\xff\ufffd]).*\.urllib\.part\.json$/s;

export class EarlierParts {
  /** The folder is read once, however long the list of URLs. */
  #records: { path: string; text: string }[] | undefined;

  /** Gives such a part of `url` the name under which a download to `path` finds it. Failing that, it starts again. */
  adopt(url: string, path: string): void {
    const [folder, part, urlHash] = [dirname(path), `${path}.urllib.part`, sha256(url)];
    try {
      this.#records ??= readdirSync(folder)
        .flatMap((name) => (RESPELT_RECORD.test(name) ? join(folder, name) : []))
        .map((path) => ({ path, text: readFileSync(path, "utf8") }));
      const record = this.#records.find(({ text }) => text.includes(`"urlHash":"${urlHash}"`));
      if (!record || existsSync(part)) return;
      renameSync(record.path, `${part}.json`);
      renameSync(record.path.slice(0, -".json".length), part);
    } catch {}
  }
}
