// The charset that a document declares in its own text, which is read as one character a byte.
import { isWide, labelledCharset } from "./labels.js";

/** A `<meta>` outside the head counts this far. Browsers look through 1,024 bytes, and start again at a later one. */
export const SNIFF_BYTES = 4096;

// `\s` would take the byte 0xA0 for a space.
const SPACE = "\\t\\n\\f\\r ";
const TAG = new RegExp(`<(?:(/?[a-z][^${SPACE}/>]*)|!(?=--)|([!/?]))`, "gi");
const VALUE = `=[${SPACE}]*(?:"([^"]*)"?|'([^']*)'?|([^${SPACE}>]*))`;
const ATTRIBUTE = new RegExp(`[${SPACE}/]*(?:>|$|([^>][^${SPACE}/>=]*)[${SPACE}]*(?:${VALUE})?)`, "y");
const CHARSET_IN_CONTENT = /charset\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s;"'][^\s;]*))/i;
const END_OF_TEXT = new Map([
  ["script", /<\/script/gi],
  ["style", /<\/style/gi],
]);

function readableCharset(label: string | undefined): string | null {
  const charset = label && /^\s*[\w:.-]+[\s/;]*$/.test(label) ? labelledCharset(label) : null;
  // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
  return charset && isWide(charset) ? "utf-8" : charset;
}

function charsetOfMeta(attributes: ReadonlyMap<string, string>): string | null {
  if (attributes.has("charset")) return readableCharset(attributes.get("charset"));
  if (attributes.get("http-equiv")?.toLowerCase() !== "content-type") return null;
  return readableCharset(
    CHARSET_IN_CONTENT.exec(attributes.get("content") ?? "")
      ?.slice(1)
      .join(""),
  );
}

/** The position after the tag's `>`, or 0 if it has none. Of an attribute that is given twice, the first counts. */
function readAttributes(html: string, from: number, attributes: Map<string, string> | null): number {
  ATTRIBUTE.lastIndex = from;
  for (;;) {
    const [read, name, doubleQuoted, singleQuoted, bare] = ATTRIBUTE.exec(html) as RegExpExecArray;
    if (name === undefined) return read.endsWith(">") ? ATTRIBUTE.lastIndex : 0;
    if (attributes?.has(name.toLowerCase()) !== false) continue;
    attributes.set(name.toLowerCase(), doubleQuoted ?? singleQuoted ?? bare ?? "");
  }
}

/** The HTML standard's prescan, which here also skips scripts and styles. Undefined if `html` ends within the head. */
function prescan(html: string): string | null | undefined {
  let isInHead = true;
  for (let at = 0; isInHead || at < SNIFF_BYTES; ) {
    TAG.lastIndex = at;
    const [opening, tagName, otherMarkup] = TAG.exec(html) ?? [];
    if (!opening) return isInHead ? undefined : null;
    const name = tagName?.toLowerCase();
    const attributes = name === "meta" ? new Map<string, string>() : null;
    if (name) at = readAttributes(html, TAG.lastIndex, attributes);
    else at = html.indexOf(otherMarkup ? ">" : "-->", TAG.lastIndex) + 1;
    const end = END_OF_TEXT.get(name as string);
    if (end && at > 0) {
      end.lastIndex = at;
      at = end.exec(html)?.index ?? 0;
    }
    if (at === 0) return isInHead ? undefined : null;
    const charset = attributes && charsetOfMeta(attributes);
    if (charset) return charset;
    // Not at `</head>`: a browser moves a `<meta>` that follows it back into the head.
    if (name === "body" || name === "frameset") isInHead = false;
  }
  return null;
}

/** The charset in a `<meta>`. The part that is read grows fourfold, so a long head takes linear time. */
export function htmlCharset(bytes: Buffer): string | null {
  for (let length = SNIFF_BYTES; ; length *= 4) {
    const charset = prescan(bytes.toString("latin1", 0, length));
    if (charset !== undefined || length >= bytes.length) return charset ?? null;
  }
}

/** The charset in an XML declaration. Scripts often print space before it. */
export function xmlCharset(bytes: Buffer): string | null {
  const start = bytes.toString("latin1", 0, SNIFF_BYTES);
  return readableCharset(/^\s*<\?xml\s[^>]*?encoding\s*=\s*["']?([\w:.-]+)["'\s?]/.exec(start)?.[1]);
}
