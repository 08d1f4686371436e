import { HTTPError, URLError } from "../error/index.js";
import { Slot } from "../message/call/slot.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { suggestScheme } from "../message/url/target.js";
import { BaseHandler, type HookResult } from "../opener/base-handler.js";

/** Whether an error status is a response like any other. */
export const ACCEPTS_ANY_STATUS = new Slot(false);

/** May replace a 2xx response, once every other handler has seen it. Null keeps it. */
export const REVIEW_SUCCESS = new Slot<((response: Response) => Promise<Response | null> | null) | null>(null);

/** Hands every response that is not a 2xx to the `httpError` hooks. */
export class HTTPErrorProcessor extends BaseHandler {
  static handlerOrder = 1000;

  httpResponse(request: Request, response: Response): HookResult<Response> {
    return this.#process(request, response);
  }

  httpsResponse(request: Request, response: Response): HookResult<Response> {
    return this.#process(request, response);
  }

  /** An HTTP proxy answers for an `ftp:` URL in HTTP. */
  ftpResponse(request: Request, response: Response): HookResult<Response> {
    return this.#process(request, response);
  }

  #process(request: Request, response: Response): HookResult<Response> {
    if (response.status < 200 || response.status >= 300) return this.openerOf(request).error(request, response);
    const replacing = REVIEW_SUCCESS.get(request)?.(response);
    return replacing ? replacing.then((other) => other ?? response) : response;
  }
}

/** Turns an error status that no other handler dealt with into an HTTPError. */
export class HTTPDefaultErrorHandler extends BaseHandler {
  httpErrorDefault(request: Request, response: Response): HookResult<Response> {
    if (ACCEPTS_ANY_STATUS.get(request)) return response;
    throw new HTTPError(response);
  }
}

/** Refuses a URL whose scheme no other handler opens. */
export class UnknownHandler extends BaseHandler {
  unknownOpen(request: Request): HookResult<Response> {
    const { fullUrl: url, type } = request;
    // `localhost:8080/x` reads as a URL of the scheme `localhost`.
    const advice = /^[^:]+:\d+(?:[/?#]|$)/.test(url) ? `; ${suggestScheme(url)}` : "";
    throw new URLError(`unknown url type: ${type}${advice}`, { url, code: "ERR_UNKNOWN_SCHEME" });
  }
}
