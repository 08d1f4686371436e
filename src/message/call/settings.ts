import type { LookupFunction } from "node:net";
import type { AddressGuard } from "../../address/guard.js";
import type { TlsSettings } from "../../tls/settings.js";
import type { Request as OwnRequest } from "../request.js";
import type { ProxyAddress } from "../url/proxy-address.js";

/** How much of a request's body has been written. */
export interface UploadProgress {
  readonly sent: number;
  /** Null when the body is a stream of unknown length. */
  readonly total: number | null;
}

/** Stands in for the network: it takes a standard Request and gives a standard Response, as `fetch` does. */
export type FetchTransport = (request: Request) => Response | Promise<Response>;

/** Gives the proxy for one try of a request, or null for none. */
export type ProxyFunction = (request: OwnRequest) => string | URL | null | PromiseLike<string | URL | null>;

/** A call's checked options for connecting and reading. Those of one handler are in a Slot of that handler's. */
export interface Settings {
  readonly signal: AbortSignal | null;
  readonly connectMs: number;
  readonly readMs: number;
  readonly transferMs: number;
  readonly totalMs: number;
  /** How long a body may have no reader before it stops counting against limits. */
  readonly unreadMs: number;
  readonly tls: TlsSettings | null;
  readonly decompress: boolean;
  /** Null leaves streams unlimited, and bodies held in memory at the default limit. */
  readonly maxBodySize: number | null;
  /** Null reads odd replies, false refuses them, and true also takes compressed data that was never finished. */
  readonly lenient: boolean | null;
  readonly http2: boolean;
  /** `Request.socketPath` says whether it applies to a hop. */
  readonly socketPath: string | null;
  /** Null leaves it to `installTransport`. */
  readonly transport: FetchTransport | null;
  readonly publicOnly: AddressGuard | null;
  readonly localAddress: string | null;
  /** Null means direct, and undefined leaves it to `proxies` and the environment. */
  readonly proxy: ProxyAddress | ProxyFunction | null | undefined;
  /** Null leaves it to the handler, and then to the system. */
  readonly lookup: LookupFunction | null;
  readonly onUploadProgress: ((progress: UploadProgress) => unknown) | null;
}

export const DEFAULT_SETTINGS: Settings = {
  signal: null,
  connectMs: 30_000,
  readMs: 300_000,
  transferMs: Infinity,
  totalMs: Infinity,
  unreadMs: 5000,
  tls: null,
  decompress: true,
  maxBodySize: null,
  lenient: null,
  http2: false,
  socketPath: null,
  transport: null,
  publicOnly: null,
  localAddress: null,
  proxy: undefined,
  lookup: null,
  onUploadProgress: null,
};
