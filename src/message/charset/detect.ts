// Which charset a body is in: by its mark, its header, its own markup, and last by its bytes.
import { iconv, jschardet } from "#libraries";
import { mediaType } from "../headers/parameters.js";
import { outerCharset } from "./labels.js";
import { htmlCharset, xmlCharset } from "./markup.js";

// An `import` of a built-in module takes milliseconds, to wrap each of its exports.
const { isAscii, isUtf8 } = process.getBuiltinModule("node:buffer");

/** The most text that a guess rests on, however large the body. */
const SAMPLE_LENGTH = 8192;
/** Bytes of ASCII that are kept before and after others, since a language shows in whole words. */
const CONTEXT = 40;
const SEARCHED_AT_ONCE = 1024;
/** All but windows-1252's punctuation and the letters that it shares with its neighbours in windows-1250. */
const TELLING = /[^\0-\x80\x85\x91-\x97\x99\xa0\xa7\xa9\xab\xae\xb0\xb7\xbbáâäçéëíîóôöúüßÇÉË]/g;
/** Below any of these, short Western text is too often taken for something else. */
const SURE = { tellingBytes: 3, confidence: 0.05, timesWestern: 1.5 };

/** The detector's names and the web's. Its other charsets are so rare on the web that they would only be mistakes. */
const CANDIDATES = new Map<string, string>([
  ...[1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 874].map((page) => [`cp${page}`, `windows-${page}`] as const),
  ...[2, 5, 7].map((part) => [`iso8859-${part}`, `iso-8859-${part}`] as const),
  ...Object.entries({ cp866: "ibm866", "koi8-r": "koi8-r", "koi8-u": "koi8-u", gb18030: "gb18030" }),
  ...Object.entries({ cp932: "shift_jis", euc_jis_2004: "euc-jp", big5hkscs: "big5", cp949: "euc-kr" }),
]);
/** Alphabets other than the Latin one, whose words are runs of high bytes. */
const OTHER_ALPHABET = /^(?:cp(?:125[1356]|8..)|iso8859-[57]|koi8-.)$/;
const WORD_OF_HIGH_BYTES = /([\x80-\x9f\xa1-\xff])(?!\1)[\x80-\x9f\xa1-\xff]{2}/;

/** The stretches of text that are not all ASCII, one character a byte. Scripts and markup would drown them. */
function sampleOf(bytes: Buffer): string {
  let sample = "";
  for (let at = 0, taken = 0; at < bytes.length && sample.length < SAMPLE_LENGTH; ) {
    const part = bytes.subarray(at, at + SEARCHED_AT_ONCE);
    if (isAscii(part)) {
      at += part.length;
      continue;
    }
    const first = at + part.findIndex((byte) => byte >= 0x80);
    let end = first;
    for (let last = first; end < bytes.length && end - last < CONTEXT && end - first < SAMPLE_LENGTH; end++) {
      // No charset has these as the second byte of a character.
      if (bytes[end] === 0x3c || bytes[end] === 0x0a) break;
      if ((bytes[end] as number) >= 0x80) last = end;
    }
    const before = bytes.toString("latin1", Math.max(first - CONTEXT, taken), first);
    sample += `${before.replace(/^.*[>\n]/s, "")}${bytes.toString("latin1", first, end)}\n`;
    at = taken = end;
  }
  return sample;
}

/** How many characters beyond ASCII were decoded, and how many failed to be. */
function countCharacters(text: string): { characters: number; strays: number } {
  return { characters: text.match(/[^\0-\x7f\ufffd]/gu)?.length ?? 0, strays: text.match(/\ufffd/g)?.length ?? 0 };
}

/** A U+FFFD that the sample spells rightly is a character like any other. */
const asUtf8 = (sample: string): string =>
  Buffer.from(sample.replaceAll("\xef\xbf\xbd", "\xc2\xbf"), "latin1").toString();

function guessesAmong(names: string[], bytes: Buffer): { encoding: string | null; confidence: number }[] {
  // Without cp1252, its last resort, it would print a warning.
  const options = { includeEncodings: [...names, "cp1252"], compatNames: false, ignoreThreshold: true };
  const guesses = jschardet().detectAll(bytes, options);
  return guesses.filter(({ encoding }) => names.includes(encoding as string));
}

/** The detector rules a charset out for one bad byte, and pages have them, as where a title was cut to length. */
function withoutFewBadBytes(bytes: Buffer, charset: string): Buffer | null {
  const text = iconv().decode(bytes, charset);
  const { characters, strays } = countCharacters(text);
  return strays > 0 && strays * 10 < characters ? iconv().encode(text.replaceAll("\ufffd", " "), charset) : null;
}

function legacyCharset(sample: string): string {
  // Lines in UTF-8 were pasted in from elsewhere, and a control character would have the text taken for binary.
  const lines = sample.split("\n").filter((line) => !isUtf8(Buffer.from(line, "latin1")));
  const text = lines.join(" ").replace(/[\0-\x1f]/g, " ");
  if ((text.match(TELLING)?.length ?? 0) < SURE.tellingBytes) return "windows-1252";
  const bytes = Buffer.from(text, "latin1");
  const hasWord = WORD_OF_HIGH_BYTES.test(text);
  const names = [...CANDIDATES.keys()].filter((name) => hasWord || !OTHER_ALPHABET.test(name));
  const guesses = guessesAmong(names, bytes);
  for (const name of names) {
    const mended = withoutFewBadBytes(bytes, CANDIDATES.get(name) as string);
    if (mended) guesses.push(...guessesAmong([name], mended));
  }
  const { encoding, confidence = 0 } = guesses.sort((one, other) => other.confidence - one.confidence)[0] ?? {};
  const western = guesses.find(({ encoding }) => encoding === "cp1252")?.confidence ?? 0;
  const isSure = confidence >= Math.max(SURE.confidence, western * SURE.timesWestern);
  return (isSure && CANDIDATES.get(encoding ?? "")) || "windows-1252";
}

/** Whether the charset may be declared inside the body. */
export function isMarkup(contentType: string | null): boolean {
  return /(?:^|html|xml)$/.test(mediaType(contentType));
}

/** The charset that the body's markup declares in the way that its media type provides for. */
export function innerCharset(bytes: Buffer, contentType: string | null): string | null {
  if (!isMarkup(contentType)) return null;
  const type = mediaType(contentType);
  const isXml = type === "" ? /^\s*<\?xml\s/.test(bytes.toString("latin1", 0, 64)) : type.endsWith("xml");
  return isXml ? xmlCharset(bytes) : htmlCharset(bytes);
}

/** The charset in which `text()` reads a body. */
export function textCharset(bytes: Buffer, contentType: string | null): string {
  const declared = outerCharset(bytes, contentType) ?? innerCharset(bytes, contentType);
  if (declared) return declared;
  // ISO-2022-JP is all ASCII, and shifts to Japanese with this escape.
  if (isUtf8(bytes)) return bytes.includes(0x1b) && bytes.includes("\x1b$B") ? "iso-2022-jp" : "utf-8";
  const sample = sampleOf(bytes);
  const { characters, strays } = countCharacters(asUtf8(sample));
  if (characters >= strays) return "utf-8";
  // A feed that is served as HTML, or HTML that is served as XML, still knows better than a guess.
  const hint = isMarkup(contentType) ? (xmlCharset(bytes) ?? htmlCharset(bytes)) : null;
  return hint && hint !== "utf-8" ? hint : legacyCharset(sample);
}

/** The charset in which `json()` reads a body. JSON is UTF-8 (RFC 8259), but some servers send windows-1252. */
export function jsonCharset(bytes: Buffer, contentType: string | null): string {
  const declared = outerCharset(bytes, contentType);
  if (declared || isUtf8(bytes)) return declared ?? "utf-8";
  const { characters, strays } = countCharacters(asUtf8(sampleOf(bytes)));
  // Now and then a letter and a quotation mark of windows-1252 make a character of UTF-8.
  return characters * 8 < strays ? "windows-1252" : "utf-8";
}
