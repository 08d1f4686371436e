// Takes a body in at the network's pace, and gives it out at the reader's. A crawler may spend an hour on one file's
// pages. A reply left open that long would time out, and would hold the place at the throttle that those pages wait for.
import type { FileHandle } from "node:fs/promises";
import { openFile } from "../descriptors/files.js";
import type { Response } from "../message/response.js";

/** Once the body is ahead of its reader by more than this, the rest of it goes to a temporary file. */
const MAX_MEMORY_BYTES = 1024 * 1024;

/** It has no name once it is open, so nothing is left however the process ends. */
async function openNameless(): Promise<FileHandle> {
  const fs = process.getBuiltinModule("node:fs/promises");
  const name = `urllib-${process.getBuiltinModule("node:crypto").randomUUID()}`;
  const path = process.getBuiltinModule("node:path").join(process.getBuiltinModule("node:os").tmpdir(), name);
  const file = await openFile(() => fs.open(path, "wx+", 0o600));
  await fs.unlink(path).catch(() => {});
  return file;
}

/** The response's chunks. It stops taking them in after the one that passes `maxBytes`. */
export async function* spooled(response: Response, maxBytes: number): AsyncGenerator<Uint8Array> {
  const beforeFile = new (process.getBuiltinModule("node:stream").Readable)({ read() {} });
  let file: FileHandle | undefined;
  let written = 0;
  /** With no disk to write to, memory must do. */
  const afterFile: Uint8Array[] = [];
  const write = async (chunk: Uint8Array): Promise<void> => {
    file ??= await openNameless();
    await file.appendFile(chunk);
    written += chunk.length;
  };
  const fill = async (): Promise<void> => {
    let size = 0;
    for await (const chunk of response) {
      if (afterFile.length > 0) afterFile.push(chunk);
      else if (!file && beforeFile.readableLength <= MAX_MEMORY_BYTES) beforeFile.push(chunk);
      else await write(chunk).catch(() => afterFile.push(chunk));
      size += chunk.length;
      if (size > maxBytes) break;
    }
  };
  const filling = fill();
  const settled = filling.catch(() => {}).then(() => beforeFile.push(null));
  try {
    yield* beforeFile;
    if (file && written > 0) yield* file.createReadStream({ start: 0, end: written - 1, autoClose: false });
    yield* afterFile;
    await filling;
  } finally {
    response.close();
    await settled;
    await file?.close().catch(() => {});
  }
}
