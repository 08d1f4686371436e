// The way to a request's server: what decides which connections may carry it.

import type { LookupFunction } from "node:net";
import { nameOf } from "../../containers/object-name.js";
import { budget } from "../../descriptors/budget.js";
import type { Request } from "../../message/request.js";
import { type TlsInForce, tlsInForce } from "../../tls/process-trust.js";
import type { TlsSettings } from "../../tls/settings.js";
import type { WireRequest } from "../wire-request.js";
import type { PoolQuery } from "./pool.js";

export interface ConnectOptions {
  readonly tls: TlsSettings | null;
  readonly lookup: LookupFunction | undefined;
}

export interface Route extends PoolQuery {
  readonly tls: TlsInForce | null;
  readonly http2: boolean;
  /** It speaks of its connection, which must therefore be its own. */
  readonly needsOwn: boolean;
  /** Whether `publicOnly` must judge each request, as a proxy that forwards them connects anew for each. */
  readonly judgesEach: boolean;
}

/** All that a call can choose about how its host is reached, apart from TLS. Empty if it chose nothing. */
export function pathKey({ proxy, settings, socketPath, headers }: Request): string {
  const { localAddress, publicOnly, lookup } = settings;
  if (!proxy && !localAddress && !publicOnly && !lookup && socketPath === null) return "";
  const header = proxy && headers.field("proxy-authorization");
  const login = header?.scope === "exchange" ? undefined : header?.value;
  const resolver = lookup && nameOf(lookup);
  return JSON.stringify([proxy?.label, proxy?.userinfo, login, socketPath, localAddress, publicOnly?.key, resolver]);
}

export function routeOf(request: Request, wire: WireRequest, options: ConnectOptions): Route {
  const { target, proxy, settings } = request;
  const isSecure = target.scheme === "https";
  const isForwarded = request.hasProxy();
  const tls = isSecure || proxy?.scheme === "https" ? tlsInForce(options.tls, settings.tls) : null;
  const http2 = isSecure && settings.http2 && !wire.needsHttp1;
  const path = pathKey(request);
  return {
    key: tls || path ? `${isForwarded ? "" : target.origin} ${http2} ${path}\n${tls?.key}` : target.origin,
    repeatable: wire.repeatable,
    use: wire.body?.isOneShot ? "second connection" : budget.connectionUse,
    tls,
    http2,
    needsOwn: wire.needsHttp1,
    judgesEach: isForwarded && settings.publicOnly !== null,
  };
}
