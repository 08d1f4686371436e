export type { PublicOnlyOptions } from "../address/guard.js";
export { isPublicAddress } from "../address/public-address.js";
export { AbstractBasicAuthHandler, HTTPBasicAuthHandler, ProxyBasicAuthHandler } from "../handlers/auth/basic.js";
export { AbstractDigestAuthHandler, HTTPDigestAuthHandler, ProxyDigestAuthHandler } from "../handlers/auth/digest.js";
export { parseHttpList, parseKeqvList } from "../handlers/auth/http-lists.js";
export {
  type FoundPassword,
  HTTPPasswordMgr,
  HTTPPasswordMgrWithDefaultRealm,
  HTTPPasswordMgrWithPriorAuth,
  type PasswordScope,
  type PasswordSource,
  type PriorAuthOptions,
  type UserPassword,
} from "../handlers/auth/passwords.js";
export { CacheHandler, type CacheOptions } from "../handlers/cache/cache-handler.js";
export { HTTPCookieProcessor } from "../handlers/cookies.js";
export { DataHandler } from "../handlers/data.js";
export { HTTPDefaultErrorHandler, HTTPErrorProcessor, UnknownHandler } from "../handlers/errors.js";
export { FileHandler } from "../handlers/file.js";
export {
  type Pathname2urlOptions,
  type PathOptions,
  pathname2url,
  type Url2pathnameOptions,
  url2pathname,
} from "../handlers/file-url.js";
export { CacheFTPHandler, FTPHandler, type FTPHandlerOptions } from "../handlers/ftp/ftp.js";
export {
  AbstractHTTPHandler,
  HTTPHandler,
  type HTTPHandlerOptions,
  HTTPSHandler,
  installTransport,
} from "../handlers/http.js";
export {
  getproxies,
  getproxiesEnvironment,
  proxyBypass,
  proxyBypassEnvironment,
} from "../handlers/proxy/environment.js";
export { ProxyHandler } from "../handlers/proxy/proxy.js";
export type { Proxies } from "../handlers/proxy/proxy-table.js";
export { HTTPRedirectHandler } from "../handlers/redirect.js";
export { RetryHandler } from "../handlers/retry.js";
export type { RetryContext, RetryOptions } from "../handlers/retry-policy.js";
export { ThrottleHandler, type ThrottleOptions } from "../handlers/throttle/throttle.js";
export { addinfourl, type FileLike } from "../message/addinfourl.js";
export type { RequestData } from "../message/body/request-body.js";
export type { FetchTransport, ProxyFunction, UploadProgress } from "../message/call/settings.js";
export { Headers, type HeadersInit, type HeaderValue } from "../message/headers/headers.js";
export type { Link } from "../message/headers/links.js";
export { Request, type RequestChanges, type RequestOptions, requestHost } from "../message/request.js";
export { Response } from "../message/response.js";
export type { ResponseBody, ResponseOptions, TextOptions, Timings } from "../message/response-types.js";
export {
  BaseHandler,
  beforeSend,
  type Handler,
  type HandlerHooks,
  type HookResult,
  type Hooks,
} from "../opener/base-handler.js";
export type { CacheMode } from "../opener/cache-mode.js";
export { OpenerDirector } from "../opener/opener-director.js";
export type { ConnectionSettings, OpenOptions, Timeouts } from "../opener/options.js";
export { FileStore, type FileStoreOptions } from "../stores/file-store.js";
export { MemoryStore, type MemoryStoreOptions } from "../stores/memory-store.js";
export type { RedisClient } from "../stores/redis/connection.js";
export { RedisStore, type RedisStoreOptions } from "../stores/redis/redis-store.js";
export type { Store } from "../stores/store.js";
export { buildOpener, type HandlerOrClass } from "./build-opener.js";
export type { Progress } from "./download/options.js";
export { urlcleanup } from "./download/temporary-files.js";
export { FancyURLopener, URLopener, type URLopenerOptions } from "./legacy-openers.js";
export { installOpener, urlopen } from "./urlopen.js";
export { type Retrieved, type RetrieveOptions, urlretrieve } from "./urlretrieve.js";
