import type { CookieJar } from "../cookiejar/index.js";
import type { CacheOptions } from "../handlers/cache/cache-handler.js";
import type { Proxies } from "../handlers/proxy/proxy-table.js";
import type { RetryOptions } from "../handlers/retry-policy.js";
import type { ThrottleOptions } from "../handlers/throttle/throttle.js";
import type { RequestData } from "../message/body/request-body.js";
import type { FetchTransport } from "../message/call/settings.js";
import type { HeadersInit, TypedByInterface } from "../message/headers/headers.js";
import type { Request } from "../message/request.js";
import { CONNECTION_OPTION_NAMES, type ConnectionSettings } from "../opener/options.js";
import type { QueryInput } from "../parse/index.js";
import type { HandlerOrClass } from "../request/build-opener.js";
import type { RobotsHandlerOptions } from "../robotparser/robots-handler.js";
import type { Store } from "../stores/store.js";
import type { Auth } from "./auth.js";
import type { Uploads } from "./uploads.js";

/** How a request is sent: the options of `session.send`. */
export interface SendOptions extends ConnectionSettings {
  /** True by default, but false for `head`, as in requests. */
  allowRedirects?: boolean;
  /** 30 by default. */
  maxRedirects?: number;
  /** For what they leave open, the Session's are asked and then the environment. */
  proxies?: Proxies | null;
  /** False accepts any certificate. A path, of a file or folder, names the authorities to trust. */
  verify?: boolean | string;
  /** A client certificate: a PEM file that also holds its key, or `[certificate, key]`. */
  cert?: string | readonly [certificate: string, key: string] | null;
  /** True resolves at the head, and leaves the body to be read. */
  stream?: boolean;
  /** A count or RetryHandler's options, laid over the Session's. */
  retries?: number | RetryOptions | null;
}

/** What both a Session and one call can set. */
export interface SessionDefaults extends SendOptions {
  /** Added to the URL's query. */
  params?: QueryInput | string | null;
  /** A null value removes a header of the Session's, or a default one. */
  headers?: HeadersInit | null;
  cookies?: Readonly<Record<string, string | number | null | undefined>> | TypedByInterface | CookieJar | null;
  /** Null on a call sends none: not the Session's, nor any from .netrc. */
  auth?: Auth | null;
}

/** The options of one call. */
export interface CallOptions extends SessionDefaults {
  /** An object or pairs are form-encoded; anything else is the body as it is. */
  data?: QueryInput | RequestData | null;
  /** Sent as JSON. */
  json?: unknown;
  /** Sent as multipart/form-data, after the fields in `data`. */
  files?: Uploads | null;
}

/** The options of a Session. */
export interface SessionOptions extends SessionDefaults {
  /** A relative URL is appended to its path. */
  baseUrl?: string | URL | null;
  /** As for `buildOpener`. */
  handlers?: readonly HandlerOrClass[];
  /** A count, 0 by default, or RetryHandler's options. */
  retries?: number | RetryOptions;
  /** Obeys robots.txt: true, or RobotsHandler's options. */
  robots?: boolean | RobotsHandlerOptions;
  /** Limits the pace and the calls in flight: ThrottleHandler's options. True only pauses after a 429. */
  throttle?: boolean | ThrottleOptions | null;
  /** Keeps replies: true for memory, a folder, or CacheHandler's options. */
  cache?: boolean | string | URL | CacheOptions | null;
  /** The default store of `cache`, `robots` and `throttle`. */
  store?: Store | null;
  /** Logs what happens to each call and why, with no secret: true for stderr, or a function that takes each line. */
  debug?: boolean | ((line: string) => void) | null;
  /** False ignores the environment's proxies and .netrc. */
  trustEnv?: boolean;
  /** Stands in for the network, for this Session. See `installTransport`. */
  transport?: FetchTransport | null;
}

/** The option by which `session.fetch` has the last word on a request. Its URL is then sent as it is given. */
export const ADAPT = Symbol("adapt");

export type AdaptedOptions = CallOptions & { [ADAPT]?: (request: Request) => void };

export const SEND_OPTION_NAMES = [
  ...CONNECTION_OPTION_NAMES,
  "allowRedirects",
  "maxRedirects",
  "proxies",
  "verify",
  "cert",
  "stream",
  "retries",
];
const DEFAULTS = [...SEND_OPTION_NAMES, "params", "headers", "cookies", "auth"];

export const CALL_OPTION_NAMES = [...DEFAULTS, "data", "json", "files"];
export const SESSION_OPTION_NAMES = [
  ...DEFAULTS,
  "baseUrl",
  "handlers",
  "debug",
  "robots",
  "throttle",
  "cache",
  "store",
  "trustEnv",
  "transport",
];

export const NO_OPTIONS: CallOptions = Object.freeze({});
