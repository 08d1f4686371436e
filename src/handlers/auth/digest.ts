import { BoundedMap } from "../../containers/bounded-map.js";
import { ValueError } from "../../error/index.js";
import { noteIdentity } from "../../message/call/identity.js";
import { splitOutsideQuotes } from "../../message/headers/syntax.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import type { HookResult } from "../../opener/base-handler.js";
import { AuthHandler, type Credentials } from "./auth-handler.js";
import { addParameter, parseChallenges } from "./challenges.js";
import { type DigestChallenge, digestHeader, readDigestChallenge } from "./digest-signature.js";
import { answerIn, challenger, ORIGIN, type Party } from "./party.js";

/** `stale=true` says that the password was right, so it earns more tries than the one a challenge gets. */
const MAX_STALE_ROUNDS = 5;
const REMEMBERED = 1000;

/** One nonce's use. The client nonce stays with it, since `-sess` derives its key from the first one. */
interface NonceUse {
  count: number;
  readonly cnonce: string;
}

async function hashBody({ body }: Request, algorithm: string): Promise<string> {
  if (body?.isOneShot) {
    throw new ValueError("the server wants Digest auth-int, which must read data twice: pass text, bytes or a Blob");
  }
  const hash = process.getBuiltinModule("node:crypto").createHash(algorithm);
  for await (const chunk of body ?? []) hash.update(chunk);
  return hash.digest("hex");
}

/** Digest authentication (RFC 7616), for HTTPDigestAuthHandler and ProxyDigestAuthHandler to build on. */
export class AbstractDigestAuthHandler extends AuthHandler {
  /** Before Basic, which would show the password. */
  static handlerOrder = 490;
  /** Each site's last challenge, with which later requests are signed unasked. */
  readonly #challenges = new BoundedMap<string, DigestChallenge>(REMEMBERED);
  readonly #uses = new BoundedMap<string, NonceUse>(REMEMBERED);

  /** Answers a 401 or a 407. Null when there is no password for it, or when the password was refused. */
  async httpErrorAuthReqed(request: Request, response: Response): Promise<Response | null> {
    const party = challenger(request, response);
    if (!party) return null;
    const round = answerIn(request, party)?.round ?? 0;
    for (const offered of parseChallenges(response.headers.getAll(party.challengeHeader))) {
      const challenge = readDigestChallenge(offered);
      if (!challenge || round >= (challenge.stale ? MAX_STALE_ROUNDS : 1)) continue;
      const credentials = await this.findCredentials(party, request, challenge.realm);
      if (!credentials) continue;
      this.#challenges.set(party.site(request), challenge);
      return this.answer(party, request, response, (next) => this.#sign(party, next, challenge, credentials));
    }
    if (round > 0) this.#challenges.delete(party.site(request));
    return null;
  }

  httpResponse(request: Request, response: Response): HookResult<Response> {
    this.#takeNextNonce(request, response);
  }

  httpsResponse(request: Request, response: Response): HookResult<Response> {
    this.#takeNextNonce(request, response);
  }

  /** @internal */
  protected override signUnasked(party: Party, request: Request): Promise<string | null> | null {
    const challenge = this.#challenges.size > 0 ? this.#challenges.get(party.site(request)) : undefined;
    // The URL may need no password at all, so a body that cannot be signed is no error yet.
    if (!challenge || (challenge.qop === "auth-int" && request.body?.isOneShot)) return null;
    const finding = this.findCredentials(party, request, challenge.realm);
    return finding.then((credentials) => credentials && this.#sign(party, request, challenge, credentials));
  }

  async #sign(party: Party, request: Request, challenge: DigestChallenge, credentials: Credentials): Promise<string> {
    if (party === ORIGIN) noteIdentity(request, { digest: credentials });
    const [method, uri] = party.requestLine(request);
    const coversBody = challenge.qop === "auth-int" && method !== "CONNECT";
    const bodyHash = coversBody ? await hashBody(request, challenge.hash) : undefined;
    const key = `${party.site(request)} ${challenge.nonce}`;
    const use = this.#uses.get(key) ?? { count: 0, cnonce: crypto.randomUUID().replaceAll("-", "") };
    use.count++;
    this.#uses.set(key, use);
    return digestHeader(challenge, { ...credentials, ...use, method, uri, bodyHash });
  }

  #takeNextNonce(request: Request, response: Response): void {
    if (this.#challenges.size === 0) return;
    const challenge = this.#challenges.get(request.target.origin);
    const info = response.headers.get("authentication-info");
    if (!challenge || info === null) return;
    const parameters = new Map<string, string>();
    for (const item of splitOutsideQuotes(info, ",")) addParameter(parameters, item);
    const nonce = parameters.get("nextnonce");
    if (nonce && /^[\x20-\x7e]+$/.test(nonce)) this.#challenges.set(request.target.origin, { ...challenge, nonce });
  }
}

/** Answers a server's Digest challenge, and signs later requests to it unasked. */
export class HTTPDigestAuthHandler extends AbstractDigestAuthHandler {
  httpError401(request: Request, response: Response): HookResult<Response> {
    return this.httpErrorAuthReqed(request, response);
  }
}

/** Answers a proxy's Digest challenge, also one to CONNECT. */
export class ProxyDigestAuthHandler extends AbstractDigestAuthHandler {
  httpError407(request: Request, response: Response): HookResult<Response> {
    return this.httpErrorAuthReqed(request, response);
  }
}
