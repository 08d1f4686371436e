// The paths that callers give.
import { wrongType } from "../error/arguments.js";
import { ValueError } from "../error/index.js";

const WINDOWS_NULL_DEVICE = "\\\\.\\nul";

/** Node takes Windows' `NUL` for the name of a file, and makes one that Explorer cannot delete. */
export function withNullDevice(path: string): string {
  return process.platform === "win32" && /^nul:?$/i.test(path) ? WINDOWS_NULL_DEVICE : path;
}

export function checkedFilename(filename: unknown): string {
  if (filename instanceof URL) return process.getBuiltinModule("node:url").fileURLToPath(filename);
  if (typeof filename !== "string") throw wrongType("filename", "a path or a file: URL", filename);
  if (filename !== "" && !filename.includes("\0")) return filename;
  throw new ValueError("filename must be a path: not empty, with no NUL");
}
