// From the bytes of a cookie file to its cookies. A row that cannot be used is set aside, and costs no other row.
import { withAdvice } from "../../error/advice.js";
import { LimitError, LoadError, ValueError } from "../../error/index.js";
import { printable } from "../../error/printable.js";
import { asBuffer } from "../../message/body/bytes.js";
import { toUtf8 } from "../../text/saved-text.js";
import type { Cookie } from "../cookie.js";
import type { Format, Row } from "./format.js";
import { MemoryBudget } from "./memory-budget.js";

export interface SkippedRow {
  /** As it stands in the file, one character a byte. */
  readonly text: string;
  readonly line: number;
  readonly reason: string;
}

/** Stands above the skipped rows in a saved file. */
export const SKIPPED_HEADING = "# Rows that urllib-ts could not read, kept as they were:";

const MAX_SKIPPED_ROWS = 100_000;
const HEADER_ADVICE = "; give its cookies to jar.set";
const EXPORT_ADVICE = "export the cookies in the Netscape (cookies.txt) format";

/** What gets mistaken for a cookie file, by its start. The first that matches counts. */
const OTHER_FILES: readonly (readonly [RegExp, string])[] = [
  [/^SQLite format 3\0/, `a browser's SQLite database; ${EXPORT_ADVICE}`],
  [/^cook\0/, `Safari's binary cookie store; ${EXPORT_ADVICE}`],
  [/^\{\\rtf/, "a rich text (RTF) document; save it as plain text"],
  [/^(?:\{|\[\s*[{\]"])/, `JSON; ${EXPORT_ADVICE}`],
  [/^</, "an HTML or XML page"],
  [/^\x80[\x02-\x05]/, "a Python pickle; save it with MozillaCookieJar or LWPCookieJar"],
  [/[\0-\x08]/, "binary data"],
  [/^(?:HTTP\/\d|Set-Cookie2?:)/i, "the headers of a response; curl writes a cookie file with -c, not -D"],
  [/^(?:Cookie:|[^\s=;#]+=)/i, `a Cookie header, which names no domain${HEADER_ADVICE}`],
];

function otherFile(text: string): string | undefined {
  const start = text.slice(0, 512).trimStart();
  return OTHER_FILES.find(([pattern]) => pattern.test(start))?.[1];
}

/**
 * Among LFs, a lone CR ends a line only before a row or a comment: elsewhere it is inside a value, which must not be cut
 * short. A byte order mark before a file's heading is where `cat` joined it to one with no last line end.
 */
const LINE_END_AMONG_LFS =
  /\r*\n|\r(?=[\r#]|$|Set-Cookie3:|\S+[ \t]+(?:true|false)[ \t])|(?<=[^\n])(?=\xef\xbb\xbf# ?(?:Netscape|HTTP|LWP))/gi;

/** One at a time: an array of all would take as much memory as their cookies. */
function* linesOf(text: string): Generator<string> {
  let start = 0;
  const isPlain = !text.includes("\r") && !text.includes("\xef\xbb\xbf");
  for (const { 0: end, index } of text.matchAll(isPlain ? /\n/g : text.includes("\n") ? LINE_END_AMONG_LFS : /\r/g)) {
    yield text.slice(start, index);
    start = index + end.length;
  }
  yield text.slice(start);
}

const textOf = (bytes: Uint8Array): string => asBuffer(toUtf8(bytes)).toString("latin1");

/** Whether the first row of a file, or else its heading, is in the LWP format. */
export function isLwpFile(bytes: Uint8Array): boolean {
  const text = textOf(bytes);
  const firstRow = /^[ \t]*(?:(Set-Cookie3:)|\S+[ \t]+(?:true|false)[ \t])/im.exec(text);
  return firstRow ? firstRow[1] !== undefined : /^\s*#LWP-Cookies/i.test(text);
}

function notCookies(text: string, format: Format, filename: string, first: SkippedRow): LoadError {
  const kind = format.mistakenFor(first.text) ?? otherFile(text);
  const cause = kind ? `the file seems to be ${kind}` : first.reason;
  const { line } = first;
  const error = new LoadError(`cannot load cookies from ${printable(filename)}, line ${line}: ${cause}`, {
    filename,
    line,
  });
  return cause.endsWith(HEADER_ADVICE) ? withAdvice(error, "cookie-header", HEADER_ADVICE) : error;
}

/** The cookies that are `wanted`, and the rows that cannot be used. A file without one row of this format is a LoadError. */
export function readRows(
  bytes: Uint8Array,
  format: Format,
  filename: string,
  wanted: (row: Row) => boolean = () => true,
): { cookies: Cookie[]; skipped: SkippedRow[] } {
  const text = textOf(bytes);
  const cookies: Cookie[] = [];
  const skipped: SkippedRow[] = [];
  const budget = new MemoryBudget(filename);
  let isCookieFile = false;
  let wasSavedWithSkipped = false;
  let line = 0;
  for (const saved of linesOf(text)) {
    line++;
    // Joining files leaves byte order marks inside, and DOS's `copy` a Ctrl-Z at the end.
    const rowText = saved.replace(/^(?:\xef\xbb\xbf)+|^\x1a$/, "");
    try {
      const row = format.readRow(rowText);
      isCookieFile ||= row !== null;
      wasSavedWithSkipped ||= rowText === SKIPPED_HEADING;
      if (row && wanted(row)) cookies.push(budget.charge(row.cookie));
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      isCookieFile ||= format.domainIn(rowText) !== undefined;
      if (skipped.push({ text: rowText, line, reason: error.message }) > MAX_SKIPPED_ROWS) break;
    }
  }
  const foreign = isCookieFile
    ? undefined
    : skipped.find((row) => !wasSavedWithSkipped || format.mistakenFor(row.text));
  if (foreign) throw notCookies(text, format, filename, foreign);
  if (skipped.length > MAX_SKIPPED_ROWS) {
    const reason = `cannot load cookies from ${filename}: more than ${MAX_SKIPPED_ROWS} of its rows cannot be read`;
    throw new LimitError(reason, { limit: MAX_SKIPPED_ROWS });
  }
  return { cookies, skipped };
}
