// Authentication with an origin and with a proxy differ only in what this file lists.

import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { formatAuthority } from "../../message/url/target.js";

export interface Party {
  readonly challengeHeader: string;
  readonly answerHeader: string;
  /** The same in lower case. */
  readonly answerKey: string;
  /** The URL to look passwords up by; null when the request involves no such party. */
  url(request: Request): string | null;
  /** What one nonce is good for. */
  site(request: Request): string;
  /** The method and target of the request line that this party sees. */
  requestLine(request: Request): [method: string, uri: string];
}

export const ORIGIN: Party = {
  challengeHeader: "www-authenticate",
  answerHeader: "Authorization",
  answerKey: "authorization",
  url: ({ target }) => target.origin + target.path,
  site: ({ target }) => target.origin,
  requestLine: (request) => [request.getMethod().toUpperCase(), request.target.path],
};

export const PROXY: Party = {
  challengeHeader: "proxy-authenticate",
  answerHeader: "Proxy-Authorization",
  answerKey: "proxy-authorization",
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
