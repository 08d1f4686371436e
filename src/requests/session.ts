/// <reference lib="esnext.disposable" preserve="true" />

import { readPublicOnly } from "../address/guard.js";
import { SESSION_JARS } from "../cookiejar/by-name.js";
import type { CookieJar } from "../cookiejar/index.js";
import { checkedFlag, checkOptionNames, wrongType } from "../error/arguments.js";
import { HTTPCookieProcessor } from "../handlers/cookies.js";
import { logCalls } from "../handlers/log/log.js";
import { EnvironmentProxyHandler, ProxyHandler } from "../handlers/proxy/proxy.js";
import { HTTPRedirectHandler } from "../handlers/redirect.js";
import { RetryHandler } from "../handlers/retry.js";
import { Headers } from "../message/headers/headers.js";
import { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { readTarget } from "../message/url/target.js";
import type { CacheMode } from "../opener/cache-mode.js";
import { ownRequest, USER_AGENT } from "../opener/opener-director.js";
import { readLookup, readProxy } from "../opener/options.js";
import type { QueryValue } from "../parse/index.js";
import { assembleOpener, HTTP_DEFAULTS, instantiate } from "../request/build-opener.js";
import type { Retrieved } from "../request/urlretrieve.js";
import { hasSigner } from "./auth.js";
import { type DownloadOptions, downloadThrough } from "./download.js";
import { type EachInput, type EachOptions, type EachResults, eachThrough } from "./each/each.js";
import { fetchThrough } from "./fetch/fetch.js";
import {
  CALL_OPTION_NAMES,
  type CallOptions,
  NO_OPTIONS,
  SEND_OPTION_NAMES,
  SESSION_OPTION_NAMES,
  type SendOptions,
  type SessionOptions,
} from "./options.js";
import { policyHandlers } from "./policies.js";
import { prepareRequest, toJar } from "./prepare.js";
import { NetrcHandler, SessionCookieProcessor, SessionDigestHandler } from "./session-handlers.js";
import {
  configure,
  DEFAULT_MAX_REDIRECTS,
  FIXED,
  type FixedOptions,
  preparationToResend,
  STREAMS,
  sessionTransport,
  unsetProxies,
} from "./session-settings.js";
import { keepSignature, maySupplySigner, SigningHandler } from "./signing.js";
import { requireHttp } from "./url.js";

function loaded(response: Response): Response | Promise<Response> {
  const loading = STREAMS.get(response.request) ? undefined : response.preload();
  return loading ? loading.then(() => response) : response;
}

// Declared apart from the class, where a plain property can be read as one type and written as a wider one.
export interface Session {
  /** Added to every URL's query. It starts as an empty object, which can be assigned into. */
  get params(): Record<string, QueryValue>;
  set params(params: SessionOptions["params"]);
  /** Asked before the environment. It starts as an empty object, which can be assigned into. */
  get proxies(): Record<string, string | URL | null | undefined>;
  set proxies(proxies: SessionOptions["proxies"]);
}

/**
 * Connections, cookies and defaults that last across calls, as in requests. Each default is a property that can be
 * changed later; a call's own option beats it.
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor sets both properties
export class Session implements AsyncDisposable {
  /** Sent with every request. */
  headers = new Headers({ "User-Agent": USER_AGENT, Accept: "*/*" });
  baseUrl: SessionOptions["baseUrl"];
  auth: SessionOptions["auth"];
  verify: boolean | string;
  cert: SessionOptions["cert"];
  context: SessionOptions["context"];
  timeoutMs: SessionOptions["timeoutMs"];
  signal: SessionOptions["signal"];
  allowRedirects: SessionOptions["allowRedirects"];
  maxRedirects: number;
  maxBodySize: SessionOptions["maxBodySize"];
  stream: SessionOptions["stream"];
  decompress: SessionOptions["decompress"];
  lenient: SessionOptions["lenient"];
  http2: SessionOptions["http2"];
  publicOnly: SessionOptions["publicOnly"];
  // Only declared, so that they hide no method or accessor of a subclass that is older than they are.
  declare socketPath: SessionOptions["socketPath"];
  declare localAddress: SessionOptions["localAddress"];
  declare onUploadProgress: SessionOptions["onUploadProgress"];
  declare cacheMode: SessionOptions["cacheMode"];
  declare transport: SessionOptions["transport"];
  trustEnv: boolean;
  /** @internal */
  keepsCookies = true;
  /**
   * False sends URLs as they are written, as curl does.
   * @internal
   */
  quotesUrls = true;
  /** @internal */
  readonly [FIXED]: FixedOptions;
  #cookies!: CookieJar;
  readonly #cookieProcessor: SessionCookieProcessor;

  /** The standard `fetch`, with this Session's cookies, proxies and authentication. It needs no binding. */
  readonly fetch = (
    input: string | URL | globalThis.Request,
    init?: RequestInit & { cache?: CacheMode },
  ): Promise<globalThis.Response> => fetchThrough(this, input, init);

  constructor(options: SessionOptions = {}) {
    checkOptionNames(options, SESSION_OPTION_NAMES, "new Session({ baseUrl })");
    const { headers, cookies, handlers = [], trustEnv, ...others } = options;
    const { retries, robots, throttle, cache, store, lookup, proxy, debug, ...defaults } = others;
    if (!Array.isArray(handlers)) throw wrongType("handlers", "an array", handlers);
    const all = handlers.map(instantiate);
    // Two cookie processors would hide each other's cookies, so a plain one only lends its jar.
    const processor = all.find(
      (handler): handler is HTTPCookieProcessor => handler.constructor === HTTPCookieProcessor,
    );
    const given = cookies ? all : all.filter((handler) => handler !== processor);
    const redirects = given.find((handler) => handler instanceof HTTPRedirectHandler);

    Object.assign(this, defaults);
    this.params = defaults.params ?? {};
    this.proxies = defaults.proxies ?? unsetProxies();
    sessionTransport(defaults, readPublicOnly(this.publicOnly ?? null));
    this.verify = defaults.verify ?? true;
    this.maxRedirects = defaults.maxRedirects ?? redirects?.maxRedirections ?? DEFAULT_MAX_REDIRECTS;
    this.trustEnv = checkedFlag("trustEnv", trustEnv, true);
    this.#keep(cookies ?? processor?.cookiejar ?? {});
    if (headers) this.headers.update(headers);
    if (this.baseUrl) requireHttp("baseUrl", readTarget(this.baseUrl));

    this.#cookieProcessor = new SessionCookieProcessor(this);
    const opener = assembleOpener(HTTP_DEFAULTS, [
      ...given,
      ...policyHandlers(options),
      ...(given.some((handler) => handler instanceof ProxyHandler) ? [] : [new EnvironmentProxyHandler(this)]),
      this.#cookieProcessor,
      new SessionDigestHandler(),
      new SigningHandler(),
      ...(given.some((handler) => handler instanceof NetrcHandler) ? [] : [new NetrcHandler(this)]),
    ]);
    this[FIXED] = {
      opener,
      isSubclass: new.target !== Session,
      lookup: readLookup(null, options),
      proxy: readProxy(undefined, options),
    };
    logCalls(opener, debug);
  }

  /** The cookies that last. */
  get cookies(): CookieJar {
    return this.#cookies;
  }

  set cookies(cookies: NonNullable<SessionOptions["cookies"]>) {
    this.#keep(cookies);
  }

  /** Makes a request. It resolves for every status, with the body read unless `stream` is set. */
  request(method: string, url: string | URL, options: CallOptions = NO_OPTIONS): Promise<Response> {
    // Not an async function: calls wait in here by the hundred thousand, and a suspended one is large.
    try {
      const prepared = prepareRequest(this, method, url, options);
      const opening =
        prepared instanceof Request ? this.#dispatch(prepared) : prepared.then((ready) => this.#dispatch(ready));
      return opening.then(loaded);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** A GET request. */
  get(url: string | URL, options?: CallOptions): Promise<Response> {
    return this.request("GET", url, options);
  }

  /** A POST request. */
  post(url: string | URL, options?: CallOptions): Promise<Response> {
    return this.request("POST", url, options);
  }

  /** A PUT request. */
  put(url: string | URL, options?: CallOptions): Promise<Response> {
    return this.request("PUT", url, options);
  }

  /** A PATCH request. */
  patch(url: string | URL, options?: CallOptions): Promise<Response> {
    return this.request("PATCH", url, options);
  }

  /** A DELETE request. */
  delete(url: string | URL, options?: CallOptions): Promise<Response> {
    return this.request("DELETE", url, options);
  }

  /** An OPTIONS request. */
  options(url: string | URL, options?: CallOptions): Promise<Response> {
    return this.request("OPTIONS", url, options);
  }

  /** A HEAD request. As in requests, it follows redirects only with `allowRedirects: true`. */
  async head(url: string | URL, options: CallOptions = NO_OPTIONS): Promise<Response> {
    checkOptionNames(options, CALL_OPTION_NAMES, "head(url, { params })");
    return this.request("HEAD", url, {
      ...options,
      allowRedirects: options.allowRedirects ?? this.allowRedirects ?? false,
    });
  }

  /** `urlretrieve` with this Session's cookies, credentials and limits. It rejects with HTTPError unless the status is 2xx. */
  download(url: string | URL, options?: DownloadOptions): Promise<Retrieved> {
    return downloadThrough(this, url, options);
  }

  /**
   * Fetches a list of any length, and gives one result for each input as it finishes. A slow origin holds up no other,
   * and a call that fails is that input's `error`.
   */
  each<Input, Output = Response>(
    // As a constraint, EachInput would make Input the literal type of the first URL, and `add` would take no other.
    inputs: (Iterable<Input> | AsyncIterable<Input>) & (Iterable<EachInput> | AsyncIterable<EachInput>),
    options?: EachOptions<Input, Output>,
  ): EachResults<Input, Output> {
    return eachThrough(this, inputs, options);
  }

  /** The Request that `request` would send, to look at or change before `send`. */
  async prepare(method: string, url: string | URL, options: CallOptions = NO_OPTIONS): Promise<Request> {
    const request = await prepareRequest(this, method, url, options);
    await this.#cookieProcessor.httpRequest(request);
    keepSignature(request);
    return request;
  }

  /** Sends a Request with its own headers and body, and the options that it was prepared with unless these replace them. */
  async send(request: Request, options: SendOptions = NO_OPTIONS): Promise<Response> {
    if (!(request instanceof Request)) throw wrongType("request", "a Request", request);
    checkOptionNames(options, SEND_OPTION_NAMES, "session.send(request, { timeoutMs })");
    const own = ownRequest(request);
    if (request.call) keepSignature(own);
    configure(own, this, preparationToResend(request, options));
    return loaded(await this.#dispatch(own));
  }

  /** Closes idle connections. Calls in progress finish, and the Session can be used again. */
  close(): void {
    this[FIXED].opener.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }

  /**
   * Its properties may hold passwords.
   * @internal
   */
  toJSON(): string {
    return "<Session>";
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toJSON();
  }

  #keep(cookies: NonNullable<SessionOptions["cookies"]>): void {
    this.#cookies = toJar(cookies);
    SESSION_JARS.add(this.#cookies);
  }

  #dispatch(request: Request): Promise<Response> {
    requireHttp("url", request.target);
    RetryHandler.provideFor(request, this[FIXED].opener);
    return this[FIXED].opener.dispatch(request, maySupplySigner(request, hasSigner(this.auth)));
  }
}
