// A file's text. Its own marks beat the server's label, which is often a default that nobody chose.
import { asBuffer } from "../message/body/bytes.js";
import { type Decoder, decoderFor, MixedDecoder } from "../message/charset/decode.js";
import { isWide, outerCharset } from "../message/charset/labels.js";
import { SNIFF_BYTES, xmlCharset } from "../message/charset/markup.js";
import { sniffEncoding } from "../text/saved-text.js";

/** Enough to tell UTF-16 without a mark from other text. */
const MIN_START_BYTES = 8;

function chooseDecoder(start: Buffer, contentType: string | null): Decoder {
  const { encoding } = sniffEncoding(start);
  if (encoding !== "utf-8") return decoderFor(encoding);
  const charset = xmlCharset(start) ?? outerCharset(start, contentType) ?? "utf-8";
  return charset === "utf-8" || charset === "windows-1252" || isWide(charset)
    ? new MixedDecoder()
    : decoderFor(charset);
}

/** Whether the first tag or line is there, and so any declaration. To wait for more would hold back a slow file. */
function showsCharset(start: Buffer): boolean {
  if (start.length >= SNIFF_BYTES) return true;
  return start.length >= MIN_START_BYTES && />|^[^<]*:[^<]*[\r\n]/.test(start.toString("latin1"));
}

export async function* decode(chunks: AsyncIterable<Uint8Array>, contentType: string | null): AsyncGenerator<string> {
  let start: Buffer = Buffer.alloc(0);
  let decoder: Decoder | undefined;
  for await (const chunk of chunks) {
    const bytes = decoder ? asBuffer(chunk) : Buffer.concat([start, chunk]);
    if (!decoder && showsCharset(bytes)) decoder = chooseDecoder(bytes, contentType);
    start = decoder ? Buffer.alloc(0) : bytes;
    if (decoder) yield decoder.write(bytes);
  }
  decoder ??= chooseDecoder(start, contentType);
  yield decoder.write(start) + (decoder.end() ?? "");
}
