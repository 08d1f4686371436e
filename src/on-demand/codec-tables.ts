// The code that makes iconv-lite's tables answer as Python's codecs do. `#codecs` loads this at its first use.
import type { Codec } from "../parse/codecs/codec.js";
import { CHARSETS, type Charset } from "../parse/codecs/legacy/charsets.js";
import type { Iconv } from "../parse/codecs/legacy/table.js";
import { tableCodec } from "../parse/codecs/legacy/table-codec.js";
import { unicodeCodec } from "../parse/codecs/legacy/unicode.js";

// Not through `#libraries`, which would put every library in a bundle of `urllib-ts/parse`.
const loadIconv = (): Iconv => require("iconv-lite");

/** By known name only, so it stays small. */
const codecs = new Map<string, Codec>();

/** Any other single-byte table serves as it is. iconv-lite also has names for things that are no tables. */
function singleByteCharset(iconv: Iconv, table: string): Charset | undefined {
  if (/^(utf|ucs|unicode|cesu|binary)/.test(table) || !iconv.encodingExists(table)) return undefined;
  const everyByte = Uint8Array.from({ length: 0x100 }, (_, byte) => byte);
  return iconv.decode(everyByte, table).length === everyByte.length ? { table } : undefined;
}

function createCodec(name: string): Codec | undefined {
  const charset =
    CHARSETS.find(({ table, aliases }) => table === name || aliases?.match(/\S+/g)?.includes(name)) ??
    singleByteCharset(loadIconv(), name);
  if (charset === undefined) return undefined;
  const codec = codecs.get(charset.table) ?? tableCodec(loadIconv(), charset);
  codecs.set(charset.table, codec);
  return codec;
}

/** The codec for a name in lower case and without punctuation. */
export function legacyCodec(spelling: string): Codec | undefined {
  const name = spelling.replace(/^(iso8859\d\d?)(19|20)\d\d$/, "$1");
  const codec = codecs.get(name) ?? unicodeCodec(name) ?? createCodec(name);
  if (codec) codecs.set(name, codec);
  return codec;
}
