import { BoundedMap } from "../../containers/bounded-map.js";
import { ValueError } from "../../error/index.js";
import { basicCredentials } from "../../message/headers/syntax.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import type { HookResult } from "../../opener/base-handler.js";
import { AuthHandler, type Credentials } from "./auth-handler.js";
import { parseChallenges } from "./challenges.js";
import { answerIn, challenger, type Party, PROXY } from "./party.js";
import { HTTPPasswordMgrWithPriorAuth } from "./passwords.js";

const REMEMBERED_PROXIES = 100;

export function basicHeader({ user, password }: Credentials): string {
  if (user.includes(":")) throw new ValueError("Basic authentication cannot carry a user name with a colon");
  return basicCredentials(user, password);
}

/** Basic authentication (RFC 7617), for HTTPBasicAuthHandler and ProxyBasicAuthHandler to build on. */
export class AbstractBasicAuthHandler extends AuthHandler {
  /** The realm of each proxy that has asked. It would ask at every request, and close the connection on an upload. */
  readonly #proxyRealms = new BoundedMap<string, string>(REMEMBERED_PROXIES);

  /** Answers a 401 or a 407 once. Null when there is no password for it, or when the password was refused. */
  async httpErrorAuthReqed(request: Request, response: Response): Promise<Response | null> {
    const party = challenger(request, response);
    const url = party?.url(request);
    if (!party || !url || answerIn(request, party)) return null;
    for (const { scheme, parameters } of parseChallenges(response.headers.getAll(party.challengeHeader))) {
      const realm = parameters.get("realm") ?? "";
      const credentials = scheme === "basic" && (await this.findCredentials(party, request, realm));
      if (!credentials) continue;
      if (party === PROXY) this.#proxyRealms.set(url, realm);
      const header = basicHeader(credentials);
      const isRefused = request.getHeader(party.answerHeader) === header;
      const answered = isRefused ? null : await this.answer(party, request, response, () => header);
      if (this.passwd instanceof HTTPPasswordMgrWithPriorAuth) {
        this.passwd.learn(url, answered !== null && answered.status !== response.status);
      }
      return answered;
    }
    return null;
  }

  /** @internal */
  protected override signUnasked(party: Party, request: Request): Promise<string | null> | null {
    const isOwnParty = (party === PROXY ? "httpError407" : "httpError401") in this;
    const url = isOwnParty ? party.url(request) : null;
    if (url === null) return null;
    const realm = party === PROXY ? this.#proxyRealms.get(url) : undefined;
    const isPrior = this.passwd instanceof HTTPPasswordMgrWithPriorAuth && this.passwd.isAuthenticated(url);
    if (realm === undefined && !isPrior) return null;
    return this.findCredentials(party, request, realm ?? null).then((found) => found && basicHeader(found));
  }
}

/** Answers a server's Basic challenge. */
export class HTTPBasicAuthHandler extends AbstractBasicAuthHandler {
  httpError401(request: Request, response: Response): HookResult<Response> {
    return this.httpErrorAuthReqed(request, response);
  }
}

/** Answers a proxy's Basic challenge, also one to CONNECT. */
export class ProxyBasicAuthHandler extends AbstractBasicAuthHandler {
  httpError407(request: Request, response: Response): HookResult<Response> {
    return this.httpErrorAuthReqed(request, response);
  }
}
