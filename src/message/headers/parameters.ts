// Headers of the shape `value; name=parameter`.
import { fromHeaderBytes, splitOutsideQuotes, splitPair, trimSpace, unquoteString } from "./syntax.js";

/** `text/html` from `Text/HTML; charset=utf-8`; empty when there is no header. */
export function mediaType(contentType: string | null): string {
  if (contentType === null) return "";
  const end = contentType.search(/[;,]/);
  return trimSpace(end < 0 ? contentType : contentType.slice(0, end)).toLowerCase();
}

/** The parameter with this lower-case name, unquoted. */
export function headerParameter(header: string | null, name: string): string | null {
  if (header === null || !header.includes("=")) return null;
  for (const [key, value] of splitOutsideQuotes(header, ";").map(splitPair)) {
    if (value !== null && key.toLowerCase() === name) return unquoteString(value);
  }
  return null;
}

const unescapeBytes = (text: string): string =>
  text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

/** Null if the charset is unknown, or the bytes, one a character, are not in it. */
function decodeBytes(bytes: string, charset: string): string | null {
  try {
    return new TextDecoder(charset, { fatal: true }).decode(Buffer.from(bytes, "latin1"));
  } catch {
    return null;
  }
}

/** The text of a parameter such as `title*=utf-8'en'%E2%82%AC` (RFC 8187), also if it is quoted or left unescaped. */
export function extendedValue(value: string): string | null {
  const [, charset = "", text = ""] = /^([^']*)'[^']*'(.*)$/s.exec(value) ?? [];
  return decodeBytes(unescapeBytes(unquoteString(text)), charset || "utf-8") || null;
}

/** Undoes a name's escapes where they spell UTF-8. Others stay, so that names in another charset stay apart. */
export function unescapeName(name: string): string {
  // In Shift_JIS and GBK, a character's second byte may be one of ASCII from 0x40 on.
  const runs = /%[0-7][\da-f]|%[89a-f][\da-f](?:%[4-9a-f][\da-f])*/gi;
  return name.replace(runs, (run) => decodeBytes(unescapeBytes(run), "utf-8") ?? run);
}

/** The file name of a Content-Disposition header, as browsers read it. A sound `filename*` beats `filename` (RFC 6266). */
export function dispositionFilename(header: string | null): string | null {
  const [plain, extended] = [headerParameter(header, "filename"), headerParameter(header, "filename*") ?? ""];
  const isSound = !plain || !/%(?![\da-f]{2})/i.test(extended);
  return (isSound && extendedValue(extended)) || (plain ? unescapeName(fromHeaderBytes(plain)) : null);
}
