import { wrongType } from "../error/arguments.js";
import { URLError, ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { Slot } from "../message/call/slot.js";
import type { Request } from "../message/request.js";

/** How a call uses the cache. The names and meanings are those of `fetch`. */
export type CacheMode = "default" | "no-store" | "reload" | "no-cache" | "force-cache" | "only-if-cached";

const MODES: readonly CacheMode[] = ["default", "no-store", "reload", "no-cache", "force-cache", "only-if-cached"];

/** Null leaves it to the CacheHandler's own `mode`. */
export const CACHE_MODE = new Slot<CacheMode | null>(null);

export function checkedCacheMode(option: string, mode: CacheMode): CacheMode {
  if (typeof mode !== "string") throw wrongType(option, "a string", mode);
  if (!MODES.includes(mode)) throw new ValueError(`${option} must be one of ${MODES.join(", ")}, not ${excerpt(mode)}`);
  return mode;
}

export function readCacheMode(request: Request, mode: CacheMode | null | undefined): void {
  if (mode !== undefined) CACHE_MODE.set(request, mode === null ? null : checkedCacheMode("cacheMode", mode));
}

export function notCached({ fullUrl: url }: Request): URLError {
  return new URLError("not in the cache, and only-if-cached allows no request", { url, code: "ERR_NOT_CACHED" });
}
