// The opener's own handlers, told where a Session keeps its cookies and passwords.

import { Recent } from "../containers/recent.js";
import { cookieHeader } from "../cookiejar/cookie.js";
import { type Cookie, CookieJar } from "../cookiejar/index.js";
import type { Credentials } from "../handlers/auth/auth-handler.js";
import { HTTPDigestAuthHandler } from "../handlers/auth/digest.js";
import type { Party } from "../handlers/auth/party.js";
import { HTTPCookieProcessor } from "../handlers/cookies.js";
import type { Call } from "../message/call/call.js";
import { noteIdentity } from "../message/call/identity.js";
import { basicCredentials } from "../message/headers/syntax.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { BaseHandler } from "../opener/base-handler.js";
import { FETCHES_ROBOTS } from "../robotparser/site-rules.js";
import { entryFor, type Netrc, userNetrc } from "./netrc.js";
import { preparationOf } from "./session-settings.js";

interface SessionState {
  readonly cookies: CookieJar;
  readonly trustEnv: boolean;
  /** False for the Session behind the module-level verbs, whose cookies last for one call. */
  readonly keepsCookies: boolean;
}

const namesOf = (cookies: readonly Cookie[]): Set<string> => new Set(cookies.map(({ name }) => name));

export class SessionCookieProcessor extends HTTPCookieProcessor {
  readonly #session: SessionState;
  /** The jars of calls whose Session keeps no cookies. */
  readonly #callJars = new WeakMap<Call, CookieJar>();
  /** What servers have set or deleted during a call that was given cookies. Where one applies, it beats those. */
  readonly #received = new WeakMap<Call, CookieJar>();

  constructor(session: SessionState) {
    super(session.cookies);
    this.#session = session;
  }

  protected override addCookies(request: Request): void {
    const { call } = request;
    const jar = (call && this.#callJars.get(call)) ?? this.#session.cookies;
    const givenJar = preparationOf(request)?.cookies;
    if (!givenJar) {
      jar.addCookieHeader(request);
      return;
    }
    const outdated = namesOf((call && this.#received.get(call)?.cookiesFor(request)) ?? []);
    const applicable = givenJar.cookiesFor(request);
    noteIdentity(request, { cookies: cookieHeader(applicable) });
    const given = applicable.filter(({ name }) => !outdated.has(name));
    const givenNames = namesOf(given);
    const cookies = [...jar.cookiesFor(request).filter(({ name }) => !givenNames.has(name)), ...given];
    if (cookies.length > 0) request.addUnredirectedHeader("Cookie", cookieHeader(cookies));
  }

  protected override storeCookies(request: Request, response: Response): void {
    const call = request.call as Call;
    if (!this.#session.keepsCookies && !this.#callJars.has(call)) this.#callJars.set(call, new CookieJar());
    const jar = this.#callJars.get(call) ?? this.#session.cookies;
    jar.extractCookies(response, request);
    if (!preparationOf(request)?.cookies) return;
    const received = this.#received.get(call) ?? new CookieJar();
    for (const cookie of jar.cookiesIn(response, request)) received.setCookie(cookie.replace({ expires: null }));
    this.#received.set(call, received);
  }
}

export class SessionDigestHandler extends HTTPDigestAuthHandler {
  protected override async findCredentials(_party: Party, request: Request): Promise<Credentials | null> {
    return (request.keepsCredentials && preparationOf(request)?.digest) || null;
  }
}

/** Sends .netrc's login for each hop's host, when the call was given no credentials. */
export class NetrcHandler extends BaseHandler {
  /** After any handler that may have credentials of its own. */
  static handlerOrder = 900;
  readonly #netrc = new Recent<Netrc | undefined>();
  readonly #session: Pick<SessionState, "trustEnv">;
  readonly #read: () => Netrc | undefined;

  constructor(session: Pick<SessionState, "trustEnv">, read = userNetrc) {
    super();
    this.#session = session;
    this.#read = read;
  }

  httpRequest(request: Request): void {
    const { headers, target, call } = request;
    if (!this.#session.trustEnv || FETCHES_ROBOTS.get(request) || preparationOf(request)?.hasExplicitAuth) return;
    const netrc = headers.wants("authorization") ? this.#netrc.get(target.origin, this.#read) : undefined;
    // A redirect must not draw a password out of TLS, nor draw the `default` one to a host of its choosing.
    if (!netrc || (target.scheme === "http" && call?.history.some((hop) => hop.request.type === "https"))) return;
    const entry = entryFor(netrc, target) ?? (request.keepsCredentials ? netrc.fallback : null);
    const [user = "", password = ""] = [entry?.login || entry?.account, entry?.password];
    if (!user && !password) return;
    request.addExchangeHeader(
      "Authorization",
      basicCredentials(Buffer.from(user, "latin1"), Buffer.from(password, "latin1")),
    );
  }

  httpsRequest(request: Request): void {
    this.httpRequest(request);
  }
}
