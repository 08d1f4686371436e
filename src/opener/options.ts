// The options of `urlopen` and `opener.open`, and their checking.
// biome-ignore lint/suspicious/noTsIgnore: the line below is for the declarations, where there is no error to expect
/** @ts-ignore A browser project reaches this file through the types of robotparser, and has none for Node. */

import type { ConnectionOptions, SecureContext } from "node:tls";
import { type PublicOnlyOptions, readPublicOnly } from "../address/guard.js";
import {
  checkedAmount,
  checkedFlag,
  checkedFunction,
  checkedString,
  checkOptionNames,
  wrongType,
} from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import type { RequestData } from "../message/body/request-body.js";
import { DEFAULT_SETTINGS, type ProxyFunction, type Settings, type UploadProgress } from "../message/call/settings.js";
import type { HeadersInit } from "../message/headers/headers.js";
import { readProxyAddress } from "../message/url/proxy-address.js";
import type { CacheMode } from "./cache-mode.js";

/** The timeouts, in milliseconds. Null lifts one. */
export interface Timeouts {
  /** For each connection, with its name look-up, proxy and TLS. 30,000 by default. */
  connect?: number | null;
  /** For each wait for data. 300,000 by default. */
  read?: number | null;
  /** For each try, from the end of its wait to the end of its body. It leaves out every queue. None by default. */
  transfer?: number | null;
  /** How long a body may have no reader before it gives up its place to waiting calls. It stays readable. 5,000 by default. */
  unread?: number | null;
  /** For the whole call, with its redirects, retries and body. None by default. */
  total?: number | null;
}

/** The options that `urlopen` and a Session have in common. */
export interface ConnectionSettings {
  /** A number bounds connecting and each wait for data, as in Python. Null lifts all timeouts. */
  timeoutMs?: number | Timeouts | null;
  /** Aborts the call, and the reading of its body, with the signal's reason. */
  signal?: AbortSignal | null;
  /** TLS settings: trusted authorities, a client certificate, protocol versions. */
  context?: SecureContext | ConnectionOptions | null;
  /** False asks for the body unencoded, and gives it as it comes. */
  decompress?: boolean;
  /** The most bytes of body to accept, after decoding. By default 256 MiB in memory, and any amount as a stream. */
  maxBodySize?: number | null;
  /** Odd replies are read by default. False refuses them; true also takes compressed data that was never finished. */
  lenient?: boolean;
  /** Offers HTTP/2 to HTTPS servers. */
  http2?: boolean;
  /** A Unix socket or named pipe to connect to, for the origin that the call names. No proxy is used. */
  socketPath?: string | null;
  /** The IP address to connect from. */
  localAddress?: string | null;
  /** Resolves host names, as in `net.connect`, in place of the system. */
  lookup?: ConnectionOptions["lookup"] | null;
  /** A proxy, or a function that is asked for one at each try. Null means none. It wins over every other setting. */
  proxy?: string | URL | ProxyFunction | null;
  /** Called as the request's body is written. */
  onUploadProgress?: ((progress: UploadProgress) => unknown) | null;
  /** Refuses every address that is not public, at every hop: for URLs that you do not trust. */
  publicOnly?: boolean | PublicOnlyOptions | null;
  /** How the call uses the cache, where there is one. */
  cacheMode?: CacheMode | null;
}

/** The options of `urlopen` and `opener.open`. */
export interface OpenOptions extends ConnectionSettings {
  /** The body. It makes the default method POST. */
  data?: RequestData | null;
  /** Laid over the Request's own. */
  headers?: HeadersInit | null;
  method?: string | null;
  /** A file of the certificate authorities to trust, in place of Node's. */
  cafile?: string | null;
  /** A folder of the certificate authorities to trust, in place of Node's. */
  capath?: string | null;
}

export const CONNECTION_OPTION_NAMES = [
  "timeoutMs",
  "signal",
  "context",
  "decompress",
  "maxBodySize",
  "lenient",
  "http2",
  "socketPath",
  "localAddress",
  "lookup",
  "proxy",
  "onUploadProgress",
  "publicOnly",
  "cacheMode",
];
export const OPEN_OPTION_NAMES = ["data", "headers", "method", "cafile", "capath", ...CONNECTION_OPTION_NAMES];
const TIMEOUT_NAMES = ["connect", "read", "transfer", "total", "unread"];

function checkedTimeout(name: string, value: number | null | undefined, fallback: number): number {
  if (value === 0) throw new ValueError(`${name} must be more than zero; null lifts a timeout`);
  return checkedAmount(name, value === null ? Infinity : value, fallback);
}

function checkedSocketPath(path: string | null): string | null {
  if (path !== null && typeof path !== "string") throw wrongType("socketPath", "a path", path);
  if (path === "") throw new ValueError("socketPath is empty");
  return path;
}

function checkedLocalAddress(address: string | null): string | null {
  if (address === null) return null;
  if (process.getBuiltinModule("node:net").isIP(checkedString("localAddress", address))) return address;
  throw new ValueError(`localAddress must be an IP address of this machine, not ${excerpt(address)}`);
}

function readTimeouts(timeoutMs: number | Timeouts | null): Pick<Settings, `${keyof Timeouts}Ms`> {
  const { unreadMs } = DEFAULT_SETTINGS;
  if (timeoutMs === null || typeof timeoutMs !== "object") {
    const each = checkedTimeout("timeoutMs", timeoutMs, Infinity);
    return { connectMs: each, readMs: each, transferMs: Infinity, totalMs: Infinity, unreadMs };
  }
  if (Array.isArray(timeoutMs))
    throw new TypeError("timeoutMs takes no pair: write timeoutMs: { connect: 5000, read: 11_000 }, in milliseconds");
  checkOptionNames(timeoutMs, TIMEOUT_NAMES, "timeoutMs: { connect, read, transfer, total }");
  return {
    connectMs: checkedTimeout("timeoutMs.connect", timeoutMs.connect, DEFAULT_SETTINGS.connectMs),
    readMs: checkedTimeout("timeoutMs.read", timeoutMs.read, DEFAULT_SETTINGS.readMs),
    transferMs: checkedTimeout("timeoutMs.transfer", timeoutMs.transfer, Infinity),
    totalMs: checkedTimeout("timeoutMs.total", timeoutMs.total, Infinity),
    unreadMs: checkedTimeout("timeoutMs.unread", timeoutMs.unread, unreadMs),
  };
}

/** `base`, with what `options` sets, TLS and `lookup` aside. */
export function readSettings(
  base: Settings,
  options: ConnectionSettings,
): { -readonly [Name in keyof Settings]: Settings[Name] } {
  const { signal = base.signal, onUploadProgress = base.onUploadProgress, timeoutMs, maxBodySize } = options;
  if (signal !== null && typeof signal?.addEventListener !== "function") {
    throw wrongType("signal", "an AbortSignal", signal);
  }
  const settings = {
    ...base,
    signal,
    decompress: checkedFlag("decompress", options.decompress, base.decompress),
    maxBodySize: checkedAmount("maxBodySize", maxBodySize === null ? Infinity : maxBodySize, base.maxBodySize),
    lenient: checkedFlag("lenient", options.lenient, base.lenient),
    http2: checkedFlag("http2", options.http2, base.http2),
    socketPath: options.socketPath === undefined ? base.socketPath : checkedSocketPath(options.socketPath),
    localAddress: options.localAddress === undefined ? base.localAddress : checkedLocalAddress(options.localAddress),
    onUploadProgress: checkedFunction("onUploadProgress", onUploadProgress),
    publicOnly: options.publicOnly === undefined ? base.publicOnly : readPublicOnly(options.publicOnly),
  };
  return timeoutMs === undefined ? settings : Object.assign(settings, readTimeouts(timeoutMs));
}

/** Apart from `readSettings`, which also reads a Session's properties: one named `lookup` is a subclass's own. */
export function readLookup(base: Settings["lookup"], { lookup }: ConnectionSettings): Settings["lookup"] {
  return lookup === undefined ? base : checkedFunction("lookup", lookup);
}

/** Apart from `readSettings` for the same reason. */
export function readProxy(base: Settings["proxy"], { proxy }: ConnectionSettings): Settings["proxy"] {
  if (proxy === undefined) return base;
  return proxy === null || typeof proxy === "function" ? proxy : readProxyAddress(proxy);
}
