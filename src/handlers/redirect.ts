import { wrongType } from "../error/arguments.js";
import { HTTPError, TooManyRedirects, ValueError } from "../error/index.js";
import { events } from "../message/call/events.js";
import { Slot } from "../message/call/slot.js";
import type { HeaderField } from "../message/headers/headers.js";
import { isCredentialHeader } from "../message/headers/syntax.js";
import { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { escapeHeaderUrl, resolveReference } from "../message/url/resolve.js";
import { isHttp, readTarget, staysInOrigin, type Target } from "../message/url/target.js";
import { BaseHandler, type HookResult } from "../opener/base-handler.js";
import { refuseOneShotBody } from "./replay.js";

export interface RedirectPolicy {
  readonly follow: boolean;
  /** Null leaves it to the handler. */
  readonly limit: number | null;
  /** Redirects may not leave HTTP and HTTPS. */
  readonly httpOnly: boolean;
  /** The URL that a Location names. It may throw a ValueError. */
  readonly resolve: (base: Target, location: string) => string;
}

export const REDIRECTS = new Slot<RedirectPolicy>({
  follow: true,
  limit: null,
  httpOnly: false,
  resolve: resolveReference,
});

const BODY_HEADER = /^(?:content-|transfer-encoding$|expect$)/;

/** As browsers choose it (RFC 9110, 15.4). */
function methodAfterRedirect(status: number, method: string): string {
  if (status === 303) return method === "HEAD" ? method : "GET";
  return (status === 301 || status === 302) && method === "POST" ? "GET" : method;
}

function resolveLocation(request: Request, response: Response, location: string): Target {
  const { fragment } = request.target;
  let target: Target;
  try {
    // As in browsers, which Windows servers count on.
    const withSlashes = location.replace(/^[^?#]*/, (beforeQuery) => beforeQuery.replaceAll("\\", "/"));
    const joined = REDIRECTS.get(request).resolve(request.target, escapeHeaderUrl(withSlashes));
    // RFC 9110, 10.2.2: a Location without a fragment inherits the request's.
    target = readTarget(fragment === null || joined.includes("#") ? joined : `${joined}#${fragment}`);
  } catch (cause) {
    if (!(cause instanceof ValueError)) throw cause;
    throw new HTTPError(response, { reason: `cannot follow the redirect: ${cause.message}`, cause });
  }
  if (isHttp(target) || (target.scheme === "ftp" && !REDIRECTS.get(request).httpOnly)) return target;
  throw new HTTPError(response, { reason: `a redirect to a ${target.scheme}: URL is not allowed` });
}

/** Drops what `next` inherited from `previous` and must not carry on. A header that was set anew stays. */
function dropInherited(next: Request, previous: Request): Request {
  const crossesOrigin = !staysInOrigin(previous.target, next.target);
  const inherited = new Set(previous.headers.fields);
  const travels = ({ key, scope }: HeaderField): boolean =>
    crossesOrigin ? scope === "call" && !isCredentialHeader(key) : scope === "call" || scope === "origin";
  next.headers.retain((field) => !inherited.has(field) || travels(field));
  return next;
}

/** Follows 301, 302, 303, 307 and 308. */
export class HTTPRedirectHandler extends BaseHandler {
  /** How many redirects one call may follow. */
  maxRedirections: number = (this.constructor as { maxRedirections?: number }).maxRedirections ?? 10;

  /** The request that follows a redirect to `newUrl`. An override may return nothing, to leave it unfollowed. */
  redirectRequest(request: Request, response: Response, newUrl: string): HookResult<Request> {
    const before = request.getMethod();
    const method = methodAfterRedirect(response.status, before);
    const next = request.clone({ url: newUrl, method, unverifiable: true });
    if (method !== before || response.status === 303) {
      next.data = null;
      next.headers.retain(({ key }) => !BODY_HEADER.test(key));
    }
    return dropInherited(next, request);
  }

  httpError301(request: Request, response: Response): HookResult<Response> {
    return this.#follow(request, response);
  }

  httpError302(request: Request, response: Response): HookResult<Response> {
    return this.#follow(request, response);
  }

  httpError303(request: Request, response: Response): HookResult<Response> {
    return this.#follow(request, response);
  }

  httpError307(request: Request, response: Response): HookResult<Response> {
    return this.#follow(request, response);
  }

  httpError308(request: Request, response: Response): HookResult<Response> {
    return this.#follow(request, response);
  }

  async #follow(request: Request, response: Response): Promise<Response | null> {
    const { call } = request;
    const policy = REDIRECTS.get(request);
    const location = (response.headers.field("location") ?? response.headers.field("uri"))?.value;
    if (!location || !policy.follow) return null;
    const made = await this.redirectRequest(request, response, resolveLocation(request, response, location).url);
    if (made === null || made === undefined) return null;
    if (!(made instanceof Request)) throw wrongType("what redirectRequest returns", "a Request or nothing", made);

    const limit = policy.limit ?? this.maxRedirections;
    if ((call?.history.length ?? 0) >= limit) {
      const option = policy.limit === null ? "HTTPRedirectHandler's maxRedirections" : "maxRedirects";
      throw new TooManyRedirects(response, { reason: `more than ${limit} redirects; ${option} sets the limit` });
    }
    const next = dropInherited(made.clone().joinCallOf(request), request);
    refuseOneShotBody(next, response, "follow the redirect");
    response.release();
    if (events.redirect.hasSubscribers)
      events.redirect.publish({ request, status: response.status, location: next.fullUrl });
    call?.history.push(response);
    call?.renewBudget();
    return this.openerOf(request).open(next);
  }
}
