// Opening files when descriptors may be short: these wait for one of our connections or files to close.

import type { FileHandle } from "node:fs/promises";
import { codeOf } from "../error/url-error.js";
import { type Asker, budget } from "./budget.js";
import type { Descriptor } from "./descriptor.js";

/**
 * Runs a step that opens one file at a time and has closed it when it ends, such as `readFile`. The step is run again
 * if it fails for lack of descriptors, and must not itself wait for one.
 */
export function withDescriptor<Result>(step: () => Promise<Result>, asker?: Asker | null): Promise<Result> {
  return budget.open("brief file", asker, async (descriptor) => {
    descriptor.prepare();
    const result = await step();
    descriptor.release();
    return result;
  });
}

/** Opens a file that stays open for a while. It counts as ours until its `close` is called. */
export function openFile(
  open: (descriptor: Descriptor) => Promise<FileHandle>,
  asker?: Asker | null,
  use: "file" | "body file" = "file",
): Promise<FileHandle> {
  return budget.open(use, asker, async (descriptor) => {
    descriptor.prepare();
    const file = await open(descriptor);
    descriptor.isOpen = true;
    const close = file.close.bind(file);
    file.close = () => close().finally(() => descriptor.release());
    return file;
  });
}

/** A handler for `catch`, where a file that is not there is no failure. */
export function ifMissing<Fallback>(fallback: Fallback): (error: unknown) => Fallback {
  return (error) => {
    if (codeOf(error) === "ENOENT") return fallback;
    throw error;
  };
}
