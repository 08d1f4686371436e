// The names of charsets. A label that a server or page declares means what it means to a browser (the WHATWG Encoding
// standard), so `iso-8859-1` is windows-1252. A name that the caller gives means what it says.
import { iconv } from "#libraries";
import { wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import { excerpt } from "../../error/printable.js";
import { byteOrderMark } from "../../text/saved-text.js";
import { headerParameter } from "../headers/parameters.js";

function webCharset(label: string): string | null {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return null;
  }
}

/** The table library also takes the names of binary-to-text codes, which are not charsets. */
function hasTable(name: string): boolean {
  return !/hex|base64|^[^a-z\d]*$|internal|proto|constructor/i.test(name) && iconv().encodingExists(name);
}

/** The charset that a server's or a page's label stands for. */
export function labelledCharset(text: string | null | undefined): string | null {
  const label = text && /[\w:.-]+/.exec(text)?.[0].toLowerCase();
  // ASCII gives a high byte no meaning, so such a body is better guessed at.
  if (!label || label.endsWith("ascii")) return null;
  if (label === "utf-8") return label;
  const charset = webCharset(label) ?? (hasTable(label) ? label : null);
  // GB18030 holds all of GBK, and pages labelled GBK use it.
  return charset === "gbk" ? "gb18030" : charset;
}

/** The charset that a caller names. */
export function namedCharset(name: string): string {
  if (typeof name !== "string") throw wrongType("encoding", "a string", name);
  if (/^utf[-_]?8(?:[-_]sig)?$/i.test(name)) return "utf-8";
  const charset = hasTable(name) ? name.toLowerCase() : webCharset(name.replaceAll("_", "-"));
  if (!charset) throw new ValueError(`unknown encoding ${excerpt(name)}`);
  return charset;
}

/** The charset by byte order mark or header, which beat anything in the text. */
export function outerCharset(start: Uint8Array, contentType: string | null): string | null {
  return byteOrderMark(start)?.[0] ?? labelledCharset(headerParameter(contentType, "charset"));
}

/** Whether ASCII takes more than one byte a character. */
export function isWide(charset: string): boolean {
  return /^(?:utf[-_]?(?:16|32)|ucs)/.test(charset);
}
