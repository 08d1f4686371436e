// Windows refuses to replace a file while anyone has it open: a reader, a virus scanner, the search indexer. Its shares
// do so on other systems too. Most let go within moments, and nothing tells when, so the rename is tried again.

/** The pauses between them double from 1 ms, and come to two seconds. */
const TRIES = 12;

export const IN_USE = "it is open in another program, or may not be replaced";

/** Whether the error is that of a rename onto a file that is open elsewhere. Read-only files give the same. */
export function isInUse(error: unknown): error is NodeJS.ErrnoException & { code: string } {
  const { syscall, code = "" } = (error ?? {}) as NodeJS.ErrnoException;
  return syscall === "rename" && ["EPERM", "EACCES", "EBUSY"].includes(code);
}

/** Renames `source` over `destination`. If that fails for good, both are as they were, and the system's error is thrown. */
export async function replaceFile(source: string, destination: string, signal?: AbortSignal | null): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await process.getBuiltinModule("node:fs/promises").rename(source, destination);
    } catch (error) {
      if (tries === TRIES || !isInUse(error)) throw error;
    }
    await process.getBuiltinModule("node:timers/promises").scheduler.wait(2 ** (tries - 1));
    signal?.throwIfAborted();
  }
}
