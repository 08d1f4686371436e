import { checkedChoice } from "../error/arguments.js";
import { URLError } from "../error/index.js";
import { Slot } from "../message/call/slot.js";
import type { Request } from "../message/request.js";

/** How a call uses the cache. The names and meanings are those of `fetch`. */
export type CacheMode = "default" | "no-store" | "reload" | "no-cache" | "force-cache" | "only-if-cached";

export const CACHE_MODES = ["default", "no-store", "reload", "no-cache", "force-cache", "only-if-cached"] as const;

/** Null leaves it to the CacheHandler's own `mode`. */
export const CACHE_MODE = new Slot<CacheMode | null>(null);

export function readCacheMode(request: Request, mode: CacheMode | null | undefined): void {
  if (mode !== undefined) CACHE_MODE.set(request, mode === null ? null : checkedChoice("cacheMode", mode, CACHE_MODES));
}

export function notCached({ fullUrl: url }: Request): URLError {
  return new URLError("not in the cache, and only-if-cached allows no request", { url, code: "ERR_NOT_CACHED" });
}
