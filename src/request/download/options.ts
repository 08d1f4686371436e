// The options that `urlretrieve` and `session.download` have in common, and their checking.

import { checkedFilename, withNullDevice } from "../../descriptors/paths.js";
import { checkedFlag, checkedFunction } from "../../error/arguments.js";
import { type RetryOptions, RetryPolicy } from "../../handlers/retry-policy.js";
import { Checksum } from "./checksum.js";
import type { Plan } from "./transfer.js";

/** How far a download is, in bytes. A resumed one starts at what it already has. */
export interface Progress {
  received: number;
  /** Null when the server does not say. */
  total: number | null;
}

/** How a download is saved. */
export interface SaveOptions {
  /** Where to save. By default a temporary file, which `urlcleanup` removes. */
  filename?: string | URL | null;
  /** Python's hook: called at the start, then once for each block. `totalSize` is -1 when unknown. */
  reporthook?: ((blocks: number, blockSize: number, totalSize: number) => unknown) | null;
  /** Called at the start, then after each chunk. */
  onProgress?: ((progress: Progress) => unknown) | null;
  /** Keeps the part of a broken download and continues it, if the server proves the file unchanged. */
  resume?: boolean;
  /** A count or RetryHandler's options; a try that brought new bytes is not counted. By default, the opener's or Session's. */
  retries?: number | RetryOptions | null;
  /** `"sha256:<hex>"` (or another SHA, or md5), or an SRI string. Another sum is an error; a file that has it is not fetched again. */
  checksum?: string | null;
}

export const SAVE_OPTION_NAMES = ["filename", "reporthook", "onProgress", "resume", "retries", "checksum"];
const BLOCK_SIZE = 8192;

function progressReporter({ reporthook, onProgress }: SaveOptions): Plan["onProgress"] {
  for (const [name, hook] of Object.entries({ reporthook, onProgress })) checkedFunction(name, hook || null);
  if (!reporthook && !onProgress) return undefined;
  let nextBlock: number | undefined;
  return async (received, total) => {
    await onProgress?.({ received, total });
    nextBlock ??= Math.floor(received / BLOCK_SIZE);
    for (; reporthook && (nextBlock - 1) * BLOCK_SIZE < received; nextBlock++) {
      await reporthook(nextBlock, BLOCK_SIZE, total ?? -1);
    }
  };
}

export type Saves = Pick<Plan, "resume" | "policy" | "onProgress"> & {
  readonly filename: string | null;
  readonly checksum: Checksum | null;
};

/** Checks these options, and parts them from those of the request. */
export function splitOptions<Options extends SaveOptions>(options: Options): [Saves, Omit<Options, keyof SaveOptions>] {
  const { filename, reporthook, onProgress, resume, retries, checksum, ...others } = options;
  const saves = {
    filename: filename === undefined || filename === null ? null : withNullDevice(checkedFilename(filename)),
    resume: checkedFlag("resume", resume, false),
    policy: RetryPolicy.of(retries),
    checksum: checksum === undefined || checksum === null ? null : new Checksum(checksum),
    onProgress: progressReporter(options),
  };
  return [saves, others];
}
