import { CookieJar } from "../cookiejar/index.js";
import { wrongType } from "../error/arguments.js";
import { Slot } from "../message/call/slot.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { BaseHandler, beforeSend, type HookResult } from "../opener/base-handler.js";
import { OwnHeader } from "./own-header.js";

/** False where the call must leave the jar as it is. */
export const STORES_COOKIES = new Slot(true);

/** Sends a jar's cookies and stores those that servers set, at every hop of a call. */
export class HTTPCookieProcessor extends BaseHandler {
  /** The jar that was given, or a new one. */
  cookiejar: CookieJar;
  readonly #header = new OwnHeader("cookie");

  constructor(jar?: CookieJar | null) {
    super();
    if (jar !== undefined && jar !== null && !(jar instanceof CookieJar)) throw wrongType("jar", "a CookieJar", jar);
    this.cookiejar = jar ?? new CookieJar();
  }

  httpRequest(request: Request): HookResult<Request> {
    return this.#send(request);
  }

  httpsRequest(request: Request): HookResult<Request> {
    return this.#send(request);
  }

  /** @internal */
  [beforeSend](request: Request): void {
    if (this.#header.dropIfStale(request)) this.#send(request);
  }

  httpResponse(request: Request, response: Response): HookResult<Response> {
    return this.#receive(request, response);
  }

  httpsResponse(request: Request, response: Response): HookResult<Response> {
    return this.#receive(request, response);
  }

  /** @internal */
  protected addCookies(request: Request): void {
    this.cookiejar.addCookieHeader(request);
  }

  /** @internal */
  protected storeCookies(request: Request, response: Response): void {
    this.cookiejar.extractCookies(response, request);
  }

  #send(request: Request): Request {
    if (!request.headers.wants("cookie")) return request;
    this.addCookies(request);
    // A retry or an answer to a challenge must carry the cookies of its own moment.
    const added = request.headers.field("cookie");
    if (added) request.headers.put({ ...added, scope: "exchange" });
    this.#header.note(request);
    return request;
  }

  #receive(request: Request, response: Response): Response {
    // The response of an earlier handler's follow-up has had its cookies stored, under its own URL.
    const isOwn = response.request === undefined || response.request === request;
    if (isOwn && response.headers.joined("set-cookie") !== null && STORES_COOKIES.get(request))
      this.storeCookies(request, response);
    return response;
  }
}
