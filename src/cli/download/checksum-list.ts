// The sums that files must have: those of --checksums, and those beside the URLs of a list.
import { basename } from "node:path";
import { excerpt } from "../../error/printable.js";
import { fromHeaderBytes } from "../../message/headers/syntax.js";
import { unquote } from "../../parse/index.js";
import { Checksum } from "../../request/download/checksum.js";
import { splitLines, toUtf8 } from "../../text/saved-text.js";
import { messageOf } from "../errors.js";
import { safeName, segmentsOf } from "./file-name.js";

/** `SHA256 (name) = sum`, from BSD, OpenSSL and `--tag`. */
const TAGGED = /^(?<tag>[\w/-]+)\s*\((?<name>.*)\)\s*=\s*(?<digits>\S+)$/;
/** `sum  name` or `sum *name`, from GNU and `shasum`. PowerShell puts the algorithm first. */
const PLAIN = /^(?:(?<tag>md5|sha\d+)[\s:]+)?"?(?<digits>[\da-f]{24,})"?(?:[\s,;]+\*?(?<name>.*))?$/i;
/** A cell that names its algorithm is meant as a sum, even if it is cut short or the algorithm is unknown. */
const NAMED_IN_A_CELL = /^(?<tag>md5|(?:sha|blake)-?\d[\da-z]*(?:-\d+)??)(?:[:=] ?|-(?=.{16}))(?<digits>[\w+/=-]+)$/i;

/** In the form that a Checksum takes. */
function spell({ tag, digits = "" }: Record<string, string | undefined>): string {
  const implied = digits.length === 32 ? "md5" : digits.length === 40 ? "sha1" : `sha${digits.length * 4}`;
  const algorithm = tag?.toLowerCase().replace(/^sha2?-/, "sha") ?? implied;
  return /^[\da-f]+$/i.test(digits) ? `${algorithm}:${digits.toLowerCase()}` : `${algorithm}-${digits}`;
}

/** The sum among the other cells of a URL's line. Bare hex digits may as well be an ID. */
export function sumInCells(cells: readonly string[]): string | undefined {
  const found = cells.map((cell) => NAMED_IN_A_CELL.exec(cell)?.groups).find(Boolean);
  return found && spell(found);
}

/** The output of `sha256sum` and its kin. Other lines, such as those of a signature around it, are passed over. */
export class ChecksumList {
  readonly #shownPath: string;
  /** By the name under which the file would be saved. */
  readonly #entries = new Map<string, { folder: string; sum: string }[]>();
  /** What is wrong with the first line that seems meant as a sum. */
  #fault = "";

  constructor(bytes: Uint8Array, path: string) {
    this.#shownPath = excerpt(path, 200);
    const text = Buffer.from(toUtf8(bytes)).toString("latin1").replaceAll("\0", "\n");
    for (const [index, line] of splitLines(text).entries()) {
      try {
        this.#read(fromHeaderBytes(line).trim(), basename(path).replace(/\.\w+$/, ""));
      } catch (error) {
        this.#fault ||= `; line ${index + 1} cannot be read: ${messageOf(error)}`;
      }
    }
    if (this.#entries.size > 0) return;
    throw new Error(`${this.#shownPath} holds no line such as "SUM  NAME" or "SHA256 (NAME) = SUM"${this.#fault}`);
  }

  /** The sum of the first name that is listed. Where it is listed in several folders, the URL's decides. */
  find(names: readonly string[], url: string): string | undefined {
    const name = names.find((name) => this.#entries.has(name.normalize()));
    if (name === undefined) return undefined;
    const entries = this.#entries.get(name.normalize()) ?? [];
    const urlFolder = unquote(segmentsOf(url).with(-1, "").join("/"));
    const depths = entries.map(({ folder }) => (urlFolder.endsWith(`/${folder}`) ? folder.length : -1));
    const deepest = depths.reduce((a, b) => Math.max(a, b));
    const sums = [...new Set(entries.filter((_, at) => depths[at] === deepest).map(({ sum }) => sum))];
    if (new Set(sums.map((sum) => /\w+/.exec(sum)?.[0])).size === sums.length) return sums.join(" ");
    throw new Error(`${this.#shownPath} has different sums for ${excerpt(name, 200)}`);
  }

  lacks(name: string): Error {
    return new Error(`${this.#shownPath} has no sum for ${excerpt(name, 200)}${this.#fault}`);
  }

  /** A sum with no name, as in `big.iso.sha256`, is that of `ownName`. */
  #read(line: string, ownName: string): void {
    // GNU starts with a backslash where it has escaped the name.
    const isEscaped = line.startsWith("\\");
    const found = (TAGGED.exec(line.slice(+isEscaped)) ?? PLAIN.exec(line.slice(+isEscaped)))?.groups;
    if (!found && /^[^#]*[\da-f]{24}/i.test(line)) throw new Error("it is in neither the GNU nor the BSD form");
    if (!found) return;
    const sum = spell(found);
    new Checksum(sum);
    const written = (found.name ?? "-").replace(/^(?:-|stdin)$/, ownName).replace(/^"(.*)"$/, "$1");
    const unescaped = isEscaped ? written.replace(/\\[nr]/g, "\n") : written;
    const path = unescaped.replaceAll("\\", "/").replace(/^\.?\//, "");
    const name = safeName(path).normalize();
    const entries = this.#entries.get(name) ?? [];
    entries.push({ folder: path.slice(0, path.lastIndexOf("/") + 1), sum });
    this.#entries.set(name, entries);
  }
}
