// What Basic and Digest share. An answer rides on the follow-up Request, not on the handler, so concurrent calls cannot
// use up each other's tries, and it is signed anew each time that Request is sent.

import { wrongType } from "../../error/arguments.js";
import { fromHeaderBytes } from "../../message/headers/syntax.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { BaseHandler, beforeSend, type HookResult } from "../../opener/base-handler.js";
import { OwnHeader } from "../own-header.js";
import { refuseOneShotBody } from "../replay.js";
import { announceRetry } from "../retry-policy.js";
import { answerIn, type ChallengeAnswer, ORIGIN, type Party, PROXY } from "./party.js";
import { HTTPPasswordMgr, type PasswordScope, type PasswordSource, type PriorAuthOptions } from "./passwords.js";

export interface Credentials {
  readonly user: string;
  readonly password: string;
}

/** The part of an authentication handler that holds its passwords. */
export class AuthHandler extends BaseHandler {
  /** The password manager that was given, or a new HTTPPasswordMgr. */
  readonly passwd: PasswordSource;
  readonly #header = new OwnHeader("authorization");

  constructor(passwordMgr?: PasswordSource | null) {
    super();
    this.passwd = passwordMgr ?? new HTTPPasswordMgr();
    if (typeof this.passwd.findUserPassword !== "function")
      throw wrongType("passwordMgr", "a password manager", passwordMgr);
  }

  /** Adds a password to the manager. */
  addPassword(
    realm: string | null,
    uri: PasswordScope,
    user: string,
    password: string,
    options?: PriorAuthOptions,
  ): void {
    if (!this.passwd.addPassword) throw new TypeError("this password manager has no addPassword");
    this.passwd.addPassword(realm, uri, user, password, options);
  }

  httpRequest(request: Request): HookResult<Request> {
    return this.#authorize(ORIGIN, request);
  }

  httpsRequest(request: Request): HookResult<Request> {
    return this.#authorize(ORIGIN, request);
  }

  /** It passes. The proxy is known only after the wait, and is answered then. */
  defaultOpen(_request: Request): HookResult<Response> {}

  /** @internal */
  [beforeSend](request: Request, isAgain?: boolean): unknown {
    const forOrigin = this.#header.dropIfStale(request) ? this.#authorize(ORIGIN, request) : undefined;
    const forProxy = request.proxy && !isAgain ? this.#authorize(PROXY, request) : undefined;
    return forOrigin && forProxy ? Promise.all([forOrigin, forProxy]) : (forOrigin ?? forProxy);
  }

  /**
   * The header to send before any challenge, if there is one.
   * @internal
   */
  protected signUnasked(_party: Party, _request: Request): Promise<string | null> | null {
    return null;
  }

  /** @internal */
  protected async findCredentials(party: Party, request: Request, realm: string | null): Promise<Credentials | null> {
    const url = party.url(request);
    if (url === null) return null;
    const [user, password] = (await this.passwd.findUserPassword(realm && fromHeaderBytes(realm), url)) ?? [];
    return typeof user === "string" && typeof password === "string" ? { user, password } : null;
  }

  /**
   * Sends the request again, with an answer to the challenge in `response`.
   * @internal
   */
  protected answer(
    party: Party,
    request: Request,
    response: Response,
    sign: ChallengeAnswer["sign"],
  ): Promise<Response> {
    refuseOneShotBody(request, response, "answer the authentication challenge");
    const round = (answerIn(request, party)?.round ?? 0) + 1;
    const next = request.clone();
    const challenged = { target: request.target, proxy: request.proxy, hop: request.call?.hops ?? 0 };
    party.answer.set(next, { handler: this, challenged, round, sign });
    response.release();
    announceRetry(request, response, 0, "with a password");
    return this.openerOf(request).open(next);
  }

  #authorize(party: Party, request: Request): Promise<void> | undefined {
    const answer = answerIn(request, party);
    if (answer ? answer.handler !== this : !request.headers.wants(party.answerHeader.toLowerCase())) return undefined;
    const value = answer ? answer.sign(request) : this.signUnasked(party, request);
    const put = (signed: string | null): void => {
      if (signed) request.addExchangeHeader(party.answerHeader, signed);
      if (party === ORIGIN) this.#header.note(request);
    };
    return value instanceof Promise ? value.then(put) : void put(value);
  }
}
