// Lists of URLs as people keep them: with comments, and with the other columns of the spreadsheet that they came from.
import { UrlListReader } from "../../text/url-list.js";
import type { Io } from "./io.js";
import { type Line, readable, readLines } from "./lines.js";

/** One URL of a command's arguments or list. */
export interface Listed {
  /** Empty where there is an `error`. */
  readonly url: string;
  /** Why the line cannot be read. */
  readonly error?: unknown;
  /** "line 3" */
  readonly where?: string;
  /** The other cells of its line. */
  readonly cells: readonly string[];
}

const NO_CELLS: readonly string[] = [];
/** A checksum or a comment, which may follow a URL in a list that is no table. */
const AFTERWORD = /(?<![ ,;])[ ,;]+((?:md5|sha[\w-]*):[\da-f]{32,})$|(?<=^[^\s"]+) +#.*/is;
const HAS_SCHEME = /^[a-z][a-z\d+.-]*:\/\//i;
/** A spreadsheet's quoted cell, and the cells after it. */
const QUOTED_CELL = /^"((?:[^"]|"")*)"(?:[,;].*)?$/s;
/** Zero-width marks come along with text that is copied from a page. */
const PADDING = /^[\s\u200b-\u200f\u2060]+|(?<![\s\u200b-\u200f\u2060])[\s\u200b-\u200f\u2060]+$/g;

/** The URL among a line's tab-separated cells: the first that has a scheme, else the first of all. */
export function urlCell(line: string): string {
  if (/^[!#-~]*$/.test(line)) return line;
  const cells = line
    .trim()
    .split("\t")
    .map((cell) => cell.replace(PADDING, "").replace(QUOTED_CELL, (_, inner) => inner.replaceAll('""', '"').trim()));
  return cells.find((cell) => HAS_SCHEME.test(cell)) ?? (cells[0] as string);
}

export const isList = (urls: readonly string[]): boolean => urls.length === 1 && urls[0] === "-";

function readLine(reader: UrlListReader, line: Line, where: string): Listed | null {
  try {
    if (line instanceof Error) throw line;
    const afterword = AFTERWORD.exec(line);
    const found = reader.read(line.slice(0, afterword?.index).replace(/^[\u200b-\u200f\u2060]+/, "")) ?? "";
    const url = readable(urlCell(found).replace(/\s#.*/s, "").trimEnd());
    const cells = [...reader.otherCells, ...found.split("\t").slice(1), ...(afterword?.[1] ? [afterword[1]] : [])];
    return url ? { url, where, cells: cells.length > 0 ? cells.map((cell) => cell.trim()) : NO_CELLS } : null;
  } catch (error) {
    return { url: "", error, where, cells: NO_CELLS };
  }
}

/** The URLs given as arguments or, for a lone `-`, on stdin. */
export async function* listedUrls(io: Io, urls: readonly string[]): AsyncGenerator<Listed> {
  if (!isList(urls)) return yield* urls.map((url) => ({ url, cells: NO_CELLS }));
  const reader = new UrlListReader();
  let number = 0;
  for await (const lines of readLines(io.openStdin())) {
    for (const line of lines) {
      const where = `line ${++number}`;
      // A byte order mark is where a second list was joined to one without a last line end.
      const pieces = typeof line === "string" ? line.split(/\ufeff+/) : [line];
      yield* pieces.flatMap((piece) => readLine(reader, piece, where) ?? []);
    }
  }
  reader.end();
}
