// The request for a site's robots.txt, and the keys that say whom its answer serves.

import { nameOf } from "../containers/object-name.js";
import { CALL_PROXIES } from "../handlers/proxy/proxy-table.js";
import { REDIRECTS } from "../handlers/redirect.js";
import { inheritRetries } from "../handlers/retry.js";
import { DEFAULT_SETTINGS } from "../message/call/settings.js";
import type { Request } from "../message/request.js";
import { CACHE_MODE } from "../opener/cache-mode.js";
import { sha256 } from "../stores/digests.js";
import { FETCHES_ROBOTS } from "./site-rules.js";

function placeOf({ target, headers, socketPath, settings }: Request): unknown[] {
  return [target.origin, headers.get("host"), socketPath, settings.publicOnly?.key];
}

/** Rules serve every call that reaches the same server, under the same guard. Each function may be another network. */
export function siteKey(request: Request): string {
  const { transport, lookup } = request.settings;
  return [...placeOf(request), transport && nameOf(transport), lookup && nameOf(lookup)].join("\n");
}

/** Where the request leaves from. A proxy's login may choose the address, and so counts. */
function exitOf(request: Request): unknown[] {
  const { settings, proxy } = request;
  const way = typeof settings.proxy === "function" ? nameOf(settings.proxy) : proxy?.label;
  return [settings.localAddress, way, proxy?.userinfo, request.getHeader("proxy-authorization")];
}

/** A call's read and transfer timeouts end its own wait. A shorter connect timeout must be the fetch's too. */
function connectMsOf({ settings: { connectMs, readMs, transferMs } }: Request): number {
  return connectMs < Math.min(readMs, transferMs) ? connectMs : Math.max(connectMs, DEFAULT_SETTINGS.connectMs);
}

/** A network failure says something only to calls that connect in the same way. */
export function routeKey(request: Request): string {
  return [siteKey(request), request.settings.tls?.key, connectMsOf(request), ...exitOf(request)].join("\n");
}

/** A site that refuses its robots.txt often refuses one User-Agent or address only. */
export function clientKey(request: Request): string {
  return `${routeKey(request)}\n${request.getHeader("user-agent")}`;
}

/** Like `siteKey` and `clientKey`, for a store that other processes read: digests, as a proxy's login goes into them. */
export function lastingKeys(request: Request): { site: string; client: string } {
  const { transport, lookup } = request.settings;
  const site = [...placeOf(request), Boolean(transport ?? lookup)];
  const keyOf = (parts: unknown[]): string => `robots:${sha256(parts.join("\n"))}`;
  return { site: keyOf(site), client: keyOf([...site, ...exitOf(request), request.getHeader("user-agent")]) };
}

/** It connects as the call does, and has none of the call's credentials, limits or callbacks. */
export function robotsRequest(request: Request, signal: AbortSignal): Request {
  const { settings, socketPath, target } = request;
  const next = request.clone({ url: `${target.origin}/robots.txt`, method: "GET", data: null, unverifiable: true });
  next.headers.retain(({ key }) => key === "user-agent" || key === "host" || key === "proxy-authorization");
  next.forgetCall();
  const { transferMs, totalMs, decompress, maxBodySize, onUploadProgress } = DEFAULT_SETTINGS;
  next.settings = {
    ...settings,
    ...{ signal, socketPath, transferMs, totalMs, decompress, maxBodySize, onUploadProgress },
    connectMs: connectMsOf(request),
    readMs: Math.max(settings.readMs, DEFAULT_SETTINGS.readMs),
  };
  CALL_PROXIES.set(next, CALL_PROXIES.get(request));
  inheritRetries(next, request);
  REDIRECTS.set(next, { ...REDIRECTS.get(next), httpOnly: true });
  // The file has a lifetime of its own. And if it redirects to the page, it must not wait for that page's cache entry.
  CACHE_MODE.set(next, "no-store");
  FETCHES_ROBOTS.set(next, true);
  return next;
}
