// Builds the Request for one call of a Session. Nothing here sends.

import { CookieJar } from "../cookiejar/index.js";
import { checkOptionNames, refusePythonSpellings, wrongType } from "../error/arguments.js";
import { describeBody } from "../handlers/http.js";
import { Call } from "../message/call/call.js";
import { events } from "../message/call/events.js";
import { Headers } from "../message/headers/headers.js";
import { checkedMethod } from "../message/methods.js";
import { Request } from "../message/request.js";
import { applyAuth, HTTPDigestAuth, hasSigner } from "./auth.js";
import { setBody } from "./body.js";
import { ADAPT, type AdaptedOptions, CALL_OPTION_NAMES, NO_OPTIONS, type SessionDefaults } from "./options.js";
import { type ConfiguredSession, configure, FIXED } from "./session-settings.js";
import { quoteIllegal, requireHttp, underBase, withParams } from "./url.js";

const PYTHON_NAMES = ["trust_env", "max_redirects", "base_url", "allow_redirects"];

/** A jar stays itself. An object's cookies have no domain, so they go to the origin that a call names. */
export function toJar(cookies: NonNullable<SessionDefaults["cookies"]>): CookieJar {
  if (cookies instanceof CookieJar) return cookies;
  if (typeof cookies !== "object" || Symbol.iterator in cookies)
    throw wrongType("cookies", "an object or a CookieJar", cookies);
  const jar = new CookieJar();
  for (const [name, value] of Object.entries(cookies)) {
    if (value !== null && value !== undefined) jar.set(name, typeof value === "number" ? String(value) : value);
  }
  return jar;
}

/** Node's clients spell it `request(url, { method })`. */
function notAUrl(method: unknown, url: unknown): TypeError {
  if (!String(method).includes("/")) return wrongType("url", "a string or a URL", url);
  return new TypeError('the method comes first: write request("GET", url, options), or get(url, options)');
}

/** Gives a promise only where it must wait: for upload files, or for an auth function. */
export function prepareRequest(
  session: ConfiguredSession & { quotesUrls: boolean },
  method: string,
  url: string | URL,
  options: AdaptedOptions,
): Request | Promise<Request> {
  if (typeof url !== "string" && !(url instanceof URL)) throw notAUrl(method, url);
  if (options !== NO_OPTIONS) checkOptionNames(options, CALL_OPTION_NAMES, "post(url, { data })");
  refusePythonSpellings(session, "session", PYTHON_NAMES);
  const request = new Request(withParams(underBase(session.baseUrl, url), session.params, options.params));
  requireHttp("url", request.target);
  const adapt = options[ADAPT];
  const quotesUrls = session.quotesUrls && !adapt;
  const quoted = quotesUrls ? quoteIllegal(request.fullUrl) : request.fullUrl;
  if (quoted !== request.fullUrl) request.fullUrl = quoted;
  request.method = checkedMethod(method).toUpperCase();
  const callHeaders = options.headers ? new Headers(options.headers) : null;
  if (session.headers) request.headers.update(session.headers);
  // The opener would put back a User-Agent that was deleted from the Session's headers.
  if (!request.headers.field("user-agent")) request.headers.update({ "User-Agent": null });
  if (callHeaders) request.headers.update(callHeaders);

  const callSetsAuth = options.auth !== undefined || callHeaders?.wants("authorization") === false;
  const auth = callSetsAuth ? options.auth : session.auth;
  configure(request, session, {
    options,
    quotesUrls,
    cookies: options.cookies ? toJar(options.cookies) : null,
    digest: auth instanceof HTTPDigestAuth ? auth.credentials : null,
    hasExplicitAuth:
      callSetsAuth || auth !== undefined || request.target.userinfo !== null || request.hasHeader("authorization"),
  });
  adapt?.(request);
  if (options === NO_OPTIONS && !auth) return request;

  const finish = (): Request | Promise<Request> => {
    describeBody(request);
    return auth ? applyAuth(auth, request) : request;
  };
  const prepared = setBody(request, options)?.then(finish) ?? finish();
  if (!(prepared instanceof Promise)) return prepared;
  request.opener = session[FIXED].opener;
  return awaitPrepared(request, prepared, hasSigner(auth) ? "credentials" : "the files to upload");
}

/** The call has not begun, but its signal, its total timeout and the log hold already: a token may never come. */
async function awaitPrepared(request: Request, prepared: Promise<Request>, what: string): Promise<Request> {
  const call = new Call(request.target, request.settings);
  call.beginHop(request);
  call.beginWait(what);
  try {
    const ready = await call.race(prepared);
    call.endWait(what, call.hopElapsedMs);
    return ready;
  } catch (error) {
    if (events.failure.hasSubscribers) events.failure.publish({ request, error });
    throw error;
  }
}
