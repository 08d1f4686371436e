import type { LookupFunction } from "node:net";
import type { ConnectionOptions, SecureContext } from "node:tls";
import { checkedAmount, checkedFunction, checkOptionNames } from "../error/arguments.js";
import { FORM_CONTENT_TYPE } from "../message/body/request-body.js";
import type { FetchTransport } from "../message/call/settings.js";
import { Slot } from "../message/call/slot.js";
import { checkedField } from "../message/headers/headers.js";
import { basicCredentials, isCredentialHeader } from "../message/headers/syntax.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { isHttp } from "../message/url/target.js";
import { readUserinfo } from "../message/url/userinfo.js";
import { BaseHandler, HANDLER_TLS } from "../opener/base-handler.js";
import { CACHE_MODE, notCached } from "../opener/cache-mode.js";
import { contextSettings, type TlsSettings } from "../tls/settings.js";
import { sendThrough } from "../transport/adapter/send-through.js";
import type { ConnectOptions } from "../transport/pool/route.js";
import { Transport } from "../transport/transport.js";
import { heedNodeDebug } from "./log/log.js";
import { traced } from "./tracing.js";

/** @internal */
export { systemLookup } from "../transport/names/system.js";

/** The options of HTTPHandler and HTTPSHandler. */
export interface HTTPHandlerOptions {
  /** 1 prints the heads of requests and replies to stderr, with secrets masked. */
  debuglevel?: number;
  /** TLS settings. A call's own `context`, `cafile` or `capath` is laid over them. */
  context?: SecureContext | ConnectionOptions | null;
  /** Resolves host names, as in `net.connect`. */
  lookup?: LookupFunction;
}

const ALL_ENCODINGS = checkedField(
  "Accept-Encoding",
  `gzip, deflate, br${process.versions.zstd ? ", zstd" : ""}`,
  "url",
);
const NO_ENCODING = checkedField("Accept-Encoding", "identity", "url");

/** The Content-Type of a body that has none of its own. */
export const FALLBACK_CONTENT_TYPE = new Slot<string | null>(FORM_CONTENT_TYPE);

let installedTransport: FetchTransport | null = null;

/**
 * Sends every HTTP request of the process through `transport`, such as `(request) => fetch(request)`, in place of the
 * package's own connections. Redirects, cookies, authentication, retries and timeouts work as ever. Null undoes it.
 */
export function installTransport(transport: FetchTransport | null): void {
  installedTransport = checkedFunction("transport", transport ?? null);
}

/** What stands in for the network for this request, if anything does. */
export function transportOf({ settings, target }: Request): FetchTransport | null {
  const transport = settings.transport ?? installedTransport;
  return transport && isHttp(target) ? transport : null;
}

/** Adds the Content-Type and Content-Length that the request's body calls for. */
export function describeBody(request: Request): void {
  const { body, headers } = request;
  if (!body) return;
  const contentType = body.contentType ?? FALLBACK_CONTENT_TYPE.get(request);
  // A hand-set multipart type cannot know the boundary, and without it no server can read the form.
  const lacksBoundary =
    body.contentType?.startsWith("multipart/") && /^multipart\/form-data;?$/i.test(headers.get("content-type") ?? "");
  if (contentType && (headers.wants("content-type") || lacksBoundary)) {
    request.addUnredirectedHeader("Content-Type", contentType);
  }
  if (body.length !== null && headers.wants("content-length") && !headers.has("transfer-encoding")) {
    request.addUnredirectedHeader("Content-Length", body.length);
  }
}

/** Credentials in the URL that the caller named hold for its whole origin, as a redirect may not repeat them. */
function addUrlCredentials(request: Request): void {
  const userinfo = request.target.userinfo ?? (request.keepsCredentials ? request.call?.target.userinfo : null);
  const credentials = userinfo ? readUserinfo(userinfo) : null;
  if (credentials && request.headers.wants("authorization")) {
    request.addExchangeHeader("Authorization", basicCredentials(credentials.user, credentials.password));
  }
}

/** What HTTPHandler and HTTPSHandler share: default headers and a pool of connections. */
export class AbstractHTTPHandler extends BaseHandler {
  /** 1 prints heads to stderr. */
  debuglevel: number;
  readonly #options: ConnectOptions;
  #transport: Transport | null = null;

  constructor(options: HTTPHandlerOptions = {}) {
    super();
    checkOptionNames(options, ["debuglevel", "context", "lookup"], "new HTTPSHandler({ debuglevel: 1 })");
    heedNodeDebug();
    const { debuglevel, context, lookup } = options;
    this.debuglevel = checkedAmount("debuglevel", debuglevel, 0);
    this.#options = { tls: context ? contextSettings(context) : null, lookup: checkedFunction("lookup", lookup) };
  }

  /** @internal */
  get [HANDLER_TLS](): TlsSettings | null {
    return this.#options.tls;
  }

  override close(): void {
    this.#transport?.close();
    this.#transport = null;
  }

  /** Adds the headers that the request lacks. */
  protected doRequest(request: Request): Request {
    const { headers } = request;
    for (const [name, value] of this.openerOf(request).addheaders) {
      const field = checkedField(name, value, "url");
      if (headers.wants(field.key) && (!isCredentialHeader(field.key) || request.keepsCredentials)) headers.put(field);
    }
    if (headers.wants("accept-encoding")) {
      // A range of a compressed body cannot be decoded. Another transport knows best what it can decode.
      if (!request.settings.decompress || headers.field("range")) headers.put(NO_ENCODING);
      else if (!transportOf(request)) headers.put(ALL_ENCODINGS);
    }
    describeBody(request);
    addUrlCredentials(request);
    return request;
  }

  /** Sends the request, and resolves at the head of its reply. */
  protected doOpen(request: Request): Promise<Response> {
    if (CACHE_MODE.get(request) === "only-if-cached") return Promise.reject(notCached(request));
    // A later handler may have replaced the body.
    describeBody(request);
    if (request.call) request.call.reportsSending = true;
    return traced(request, this.#send);
  }

  readonly #send = (request: Request): Promise<Response> => {
    const standIn = transportOf(request);
    if (standIn) return sendThrough(standIn, request);
    this.#transport ??= new Transport(this.#options);
    return this.#transport.send(request, this.debuglevel > 0);
  };
}

/** Opens `http:` URLs, and `ftp:` URLs that go through an HTTP proxy. */
export class HTTPHandler extends AbstractHTTPHandler {
  httpRequest(request: Request): Request | Promise<Request> {
    return this.doRequest(request);
  }

  httpOpen(request: Request): Promise<Response> {
    return this.doOpen(request);
  }

  ftpOpen(request: Request): Promise<Response> | undefined {
    return request.hasProxy() ? this.doOpen(this.doRequest(request)) : undefined;
  }
}

/** Opens `https:` URLs. */
export class HTTPSHandler extends AbstractHTTPHandler {
  httpsRequest(request: Request): Request | Promise<Request> {
    return this.doRequest(request);
  }

  httpsOpen(request: Request): Promise<Response> {
    return this.doOpen(request);
  }
}
