// Authentication with an origin and with a proxy differ only in what this file lists.

import { Slot } from "../../message/call/slot.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { formatAuthority } from "../../message/url/target.js";

/** How an authentication handler answers a challenge. It rides on the follow-up Request. */
export interface ChallengeAnswer {
  readonly handler: object;
  /** The try that was challenged, as it was then. */
  readonly challenged: Pick<Request, "target" | "proxy"> & { readonly hop: number };
  /** How many challenges have been answered, this one included. */
  readonly round: number;
  sign(request: Request): string | Promise<string>;
}

export interface Party {
  readonly answer: Slot<ChallengeAnswer | null>;
  readonly challengeHeader: string;
  readonly answerHeader: string;
  /** The URL to look passwords up by; null when the request involves no such party. */
  url(request: Request): string | null;
  /** What one nonce is good for. */
  site(request: Pick<Request, "target" | "proxy">): string;
  /** The method and target of the request line that this party sees. */
  requestLine(request: Request): [method: string, uri: string];
}

export const ORIGIN: Party = {
  answer: new Slot<ChallengeAnswer | null>(null),
  challengeHeader: "www-authenticate",
  answerHeader: "Authorization",
  url: ({ target }) => target.origin + target.path,
  site: ({ target }) => target.origin,
  requestLine: (request) => [request.getMethod().toUpperCase(), request.target.path],
};

export const PROXY: Party = {
  answer: new Slot<ChallengeAnswer | null>(null),
  challengeHeader: "proxy-authenticate",
  answerHeader: "Proxy-Authorization",
  // A login that the option `proxy` has chosen is not to be replaced by another of the same host.
  url: ({ proxy, settings }) =>
    !proxy || proxy.isSocks || (settings.proxy && proxy.credentials) ? null : `${proxy.label}/`,
  site: ({ proxy }) => `proxy ${proxy?.label}`,
  requestLine: (request) =>
    request.hasProxy()
      ? [request.getMethod().toUpperCase(), request.selector]
      : ["CONNECT", formatAuthority(request.target.hostname, request.target.port)],
};

/** Who made a challenge. A 407 from an origin, reached directly or inside a tunnel, is nobody's to answer. */
export function challenger(request: Request, response: Response): Party | null {
  if (response.status !== 407) return ORIGIN;
  return request.hasProxy() || response.refusesTunnel ? PROXY : null;
}

/** A Request that is given another URL has no answer, and one that goes through another proxy has none for it. */
export function answerIn(request: Request, party: Party): ChallengeAnswer | null {
  const answer = party.answer.get(request);
  return answer?.challenged.target === request.target && party.site(answer.challenged) === party.site(request)
    ? answer
    : null;
}
