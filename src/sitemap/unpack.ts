// A file's bytes, out of however many layers of gzip. Its name and media type say nothing that can be relied on.

import { gunzip } from "../compression/deflate.js";
import { CUT_SHORT, Input } from "../compression/inflate.js";
import { describeFailure } from "../error/failure.js";
import { ContentTooShortError, codeOf, LimitError, URLError } from "../error/url-error.js";

/** Twice what the protocol allows. */
export const MAX_FILE_BYTES = 100 * 1024 * 1024;
const MAX_LAYERS = 5;
/** What is parsed at once, and so how many entries are held at once. */
const PIECE_BYTES = 64 * 1024;

async function* inflated(input: Input, url: string | null): AsyncGenerator<Uint8Array> {
  let received = 0;
  try {
    for await (const chunk of gunzip(input)) {
      received += chunk.length;
      yield chunk;
    }
  } catch (cause) {
    const code = codeOf(cause);
    if (!code?.startsWith("Z_")) throw cause;
    throw code === CUT_SHORT
      ? new ContentTooShortError("the sitemap is cut short: its gzip data breaks off", {
          expected: null,
          received,
          url,
        })
      : new URLError(`the sitemap is not valid gzip: ${describeFailure(cause)}`, { url, code: "ERR_CONTENT_DECODING" });
  }
}

export async function* unpack(
  chunks: AsyncIterator<Uint8Array>,
  url: string | null,
  layers = 0,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  const input = new Input({
    async pull() {
      const { value } = await chunks.next();
      size += value?.length ?? 0;
      if (size <= MAX_FILE_BYTES) return value ?? null;
      throw new LimitError("the sitemap is larger than 100 MiB, unpacked", { limit: MAX_FILE_BYTES, url });
    },
  });
  try {
    if ((await input.peek(2)).toString("hex") === "1f8b") {
      if (layers < MAX_LAYERS) return yield* unpack(inflated(input, url), url, layers + 1);
      throw new LimitError(`the sitemap is gzipped more than ${MAX_LAYERS} times`, { limit: MAX_LAYERS, url });
    }
    for (let chunk = await input.next(); chunk; chunk = await input.next()) {
      for (let start = 0; start < chunk.length; start += PIECE_BYTES) yield chunk.subarray(start, start + PIECE_BYTES);
    }
  } finally {
    await chunks.return?.();
  }
}
