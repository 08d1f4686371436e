import { PartFile } from "./part-file.js";

/** Saves chunks of any origin. They are asked for only once the destination is known to be writable. */
export async function saveChunks(filename: string, url: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  const part = new PartFile({ filename, url });
  try {
    await part.locate();
    // The file is opened after the connection, in the order in which descriptors are handed out.
    let begun: Promise<void> | undefined;
    for await (const chunk of chunks) {
      begun ??= part.begin(null);
      await begun;
      await part.write(chunk);
    }
    await (begun ?? part.begin(null));
    await part.finish();
  } catch (error) {
    await part.abandon();
    throw error;
  }
}
