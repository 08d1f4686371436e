import { checkOptionNames } from "../error/arguments.js";
import { setOwnProperty } from "../error/own-property.js";
import { maskPassword, printable } from "../error/printable.js";
import type { Permit } from "../waiting/semaphore.js";
import { type RequestBody, type RequestData, toRequestBody } from "./body/request-body.js";
import type { Call } from "./call/call.js";
import { DEFAULT_SETTINGS, type Settings } from "./call/settings.js";
import type { SlotEntry } from "./call/slot.js";
import { checkedField, Headers, type HeadersInit } from "./headers/headers.js";
import { checkedMethod } from "./methods.js";
import { isForwarded, type ProxyAddress, readProxyAddress, requestTarget } from "./url/proxy-address.js";
import { readTarget, staysInOrigin, type Target } from "./url/target.js";

/** The parts of a Request besides its URL. */
export interface RequestOptions {
  /** The body. It makes the default method POST. */
  data?: RequestData | null;
  headers?: HeadersInit | null;
  method?: string | null;
  /** The host of the page that led to this request (RFC 2965), for cookie policies. */
  originReqHost?: string | null;
  /** Whether the user had no say in this request, as with a redirect. */
  unverifiable?: boolean;
}

/** What `clone` changes. `headers` are laid over the Request's own, and a null value removes one. */
export interface RequestChanges extends RequestOptions {
  url?: string | URL;
}

/** What a Request knows of the OpenerDirector that is opening it. */
export interface Opener {
  runBeforeSend(request: Request, permit: Permit | undefined, isAgain: boolean): void | Promise<void>;
}

const OPTION_NAMES = ["data", "headers", "method", "originReqHost", "unverifiable"];

/** requests spells it `Request("POST", url)`. */
function refuseMethodFirst(first: unknown, second: unknown): void {
  if (typeof first !== "string" || !/^[a-z]{3,12}$/i.test(first)) return;
  if (typeof second !== "string" && !(second instanceof URL)) return;
  throw new TypeError(`the URL comes first: write new Request(url, { method: "${first.toUpperCase()}" })`);
}

/** A URL with its method, headers and body. Opening one never changes it: handlers work on a clone. */
export class Request {
  /** The host of the page that led to this request; by default its own. */
  originReqHost: string;
  /** Whether the user had no say in this request, as with a redirect. */
  unverifiable = false;
  /** @internal */
  call: Call | null = null;
  /**
   * The OpenerDirector that is opening it.
   * @internal
   */
  opener: Opener | null = null;
  /** @internal */
  settings: Settings = DEFAULT_SETTINGS;
  /** @internal */
  slots: SlotEntry | null = null;
  #target: Target;
  #headers: Headers;
  #method: string | null = null;
  #data: RequestData | null = null;
  #body: RequestBody | null = null;
  #ownProxy: ProxyAddress | null = null;
  #chosenProxy: ProxyAddress | null = null;

  constructor(url: string | URL, options?: RequestOptions);
  /** @internal */
  constructor(original: Request);
  constructor(source: string | URL | Request, options?: RequestOptions) {
    if (source instanceof Request) {
      this.#target = source.#target;
      this.#method = source.#method;
      this.#data = source.#data;
      this.#body = source.#body;
      this.#ownProxy = source.#ownProxy;
      this.#chosenProxy = source.#chosenProxy;
      // A subclass's field of this name must not go through our setter.
      if (Object.hasOwn(source, "url")) setOwnProperty(this, "url", undefined);
      Object.assign(this, source);
      this.#headers = source.#headers.copy();
      this.originReqHost = source.originReqHost;
    } else {
      if (options !== undefined) refuseMethodFirst(source, options);
      this.#target = readTarget(source);
      this.#headers = new Headers();
      this.originReqHost = this.#target.hostname;
    }
    if (options === undefined) return;
    checkOptionNames(options, OPTION_NAMES, "new Request(url, { data })");
    this.#apply(options);
  }

  /** The URL, with its fragment. */
  get fullUrl(): string {
    return this.#target.url;
  }

  set fullUrl(url: string | URL) {
    this.#target = readTarget(url);
    this.forgetExchange();
  }

  /** requests' name for `fullUrl`. */
  get url(): string {
    return this.fullUrl;
  }

  set url(url: string | URL) {
    this.fullUrl = url;
  }

  /** Every header, unredirected ones included. */
  get headers(): Headers {
    return this.#headers;
  }

  set headers(headers: HeadersInit) {
    this.#headers = new Headers(headers);
  }

  /** The scheme, in lower case. */
  get type(): string {
    return this.#target.scheme;
  }

  /** The host and port to connect to: the proxy's, when there is one. */
  get host(): string {
    return (this.proxy ?? this.#target).host;
  }

  /** Path and query as they are sent; the whole URL when a proxy forwards the request. */
  get selector(): string {
    return requestTarget(this.#target, this.proxy);
  }

  /** What follows `#`, or null. It is never sent. */
  get fragment(): string | null {
    return this.#target.fragment;
  }

  /** The body. Setting it removes a Content-Length that was meant for the old one. */
  get data(): RequestData | null {
    return this.#data;
  }

  set data(data: RequestData | null | undefined) {
    const body = data === null || data === undefined ? null : toRequestBody(data);
    const old = this.#body;
    if (old) {
      this.headers.retain(
        ({ key, scope }) => key !== "content-length" && !(key === "content-type" && scope !== "call"),
      );
    }
    this.#body = body;
    this.#data = data ?? null;
  }

  /** The method that was set; otherwise POST with data and GET without. */
  get method(): string {
    return this.#method ?? (this.#body ? "POST" : "GET");
  }

  set method(method: string | null) {
    this.#method = method === null ? null : checkedMethod(method);
  }

  /** @internal */
  get target(): Target {
    return this.#target;
  }

  /** @internal */
  get body(): RequestBody | null {
    return this.#body;
  }

  /** @internal */
  get proxy(): ProxyAddress | null {
    return this.socketPath === null ? (this.#ownProxy ?? this.#chosenProxy) : null;
  }

  /**
   * The Unix socket to connect to. It serves the origin that the call names, and no URL that another site chose.
   * @internal
   */
  get socketPath(): string | null {
    const { socketPath } = this.settings;
    return socketPath !== null && this.keepsCredentials ? socketPath : null;
  }

  /**
   * Whether a redirect has taken the call to another origin than the one it named.
   * @internal
   */
  get leftFirstOrigin(): boolean {
    return this.call !== null && !staysInOrigin(this.call.target, this.#target);
  }

  /**
   * Whether the call has never left its first origin. Once it has, a foreign site chooses the URL, even one that leads back.
   * @internal
   */
  get keepsCredentials(): boolean {
    return !this.leftFirstOrigin && (this.call?.history.every(({ request }) => !request.leftFirstOrigin) ?? true);
  }

  /** Python's name for `fullUrl`. */
  getFullUrl(): string {
    return this.fullUrl;
  }

  /** The method that is sent. Override it in a subclass or on the instance, as in Python. */
  getMethod(): string {
    return this.method;
  }

  /** Sets a header, replacing one of the same name. */
  addHeader(name: string, value: string | number): void {
    this.headers.set(name, value);
  }

  /** Sets a header that does not follow redirects. */
  addUnredirectedHeader(name: string, value: string | number): void {
    this.headers.put(checkedField(name, value, "url"));
  }

  /**
   * Sets a header that a handler works out anew each time the request is opened.
   * @internal
   */
  addExchangeHeader(name: string, value: string | number): void {
    this.headers.put(checkedField(name, value, "exchange"));
  }

  /** A header's value; else `fallback`, or null. The name's case does not matter. */
  getHeader<Fallback = null>(name: string, fallback?: Fallback): string | NoInfer<Fallback> {
    return this.headers.get(name, fallback);
  }

  /** Whether the header is set. */
  hasHeader(name: string): boolean {
    return this.headers.has(name);
  }

  /** Removes a header. */
  removeHeader(name: string): void {
    this.headers.delete(name);
  }

  /** Every header as a `[name, value]` pair. */
  headerItems(): [string, string][] {
    return [...this.headers];
  }

  /** Sends this request and its redirects through the proxy at `host`, of a `type` such as `"http"` or `"socks5"`. */
  setProxy(host: string, type: string): void {
    // Python reads "https" here as the kind of URL to tunnel, and speaks plain HTTP to the proxy.
    const scheme = type === "https" || type === "ftp" || !type ? "http" : type;
    this.#ownProxy = readProxyAddress(String(host).includes("://") ? host : `${scheme}://${host}`);
  }

  /** Whether the request is handed to a proxy that forwards it. */
  hasProxy(): boolean {
    return isForwarded(this.#target, this.proxy);
  }

  /**
   * The proxy for this exchange, unless `setProxy` named one.
   * @internal
   */
  chooseProxy(proxy: ProxyAddress | null): void {
    this.#chosenProxy = proxy;
  }

  /**
   * Takes another URL of the same origin, and keeps what handlers have worked out. Static, to leave subclasses the name.
   * @internal
   */
  static retarget(request: Request, target: Target): void {
    request.#target = target;
  }

  /**
   * Drops what handlers worked out for the last exchange.
   * @internal
   */
  forgetExchange(): void {
    this.#chosenProxy = null;
    this.headers.retain((field) => field.scope !== "exchange");
  }

  /**
   * Drops the options and state of a call that is over.
   * @internal
   */
  forgetCall(): void {
    this.call = null;
    this.settings = DEFAULT_SETTINGS;
    this.slots = null;
  }

  /**
   * Makes a Request that a handler built part of the call that it was built for.
   * @internal
   */
  joinCallOf(other: Request): this {
    this.call = other.call;
    this.opener = other.opener;
    this.settings = other.settings;
    this.slots = other.slots;
    return this;
  }

  /**
   * Sets the method, over any override of `getMethod`.
   * @internal
   */
  forceMethod(method: string): void {
    this.method = checkedMethod(method);
    if (this.getMethod() !== this.method) this.getMethod = Request.prototype.getMethod;
  }

  /** A copy of the same class, with the instance's own properties. A subclass's `#private` fields cannot be copied. */
  clone(changes?: RequestChanges): this {
    const copy: this = Reflect.construct(Request, [this], this.constructor);
    if (changes === undefined) return copy;
    checkOptionNames(changes, [...OPTION_NAMES, "url"], "request.clone({ url })");
    if (changes.url !== undefined) copy.fullUrl = changes.url;
    copy.#apply(changes);
    if (changes.method) copy.forceMethod(changes.method);
    return copy;
  }

  #apply({ data, headers, method, originReqHost, unverifiable }: RequestOptions): void {
    if (data !== undefined) this.data = data;
    if (headers !== undefined && headers !== null) this.headers.update(headers);
    if (method !== undefined) this.method = method;
    if (originReqHost) this.originReqHost = originReqHost;
    if (unverifiable !== undefined) this.unverifiable = unverifiable;
  }

  /** Method and URL, with the password masked. */
  toJSON(): { method: string; url: string } {
    return { method: this.getMethod(), url: maskPassword(this.fullUrl) };
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return printable(`<Request ${this.getMethod()} ${maskPassword(this.fullUrl)}>`);
  }
}

/** The request's host in lower case, without its port. */
export function requestHost(request: Request): string {
  return request.target.hostname;
}
