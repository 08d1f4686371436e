const WINDOWS_NULL_DEVICE = "\\\\.\\nul";

/** Node takes Windows' `NUL` for the name of a file, and makes one that Explorer cannot delete. */
export function withNullDevice(path: string): string {
  return process.platform === "win32" && /^nul:?$/i.test(path) ? WINDOWS_NULL_DEVICE : path;
}
