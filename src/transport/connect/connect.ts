// Gets a socket to where a request must go: directly or through a proxy, with TLS where the URL asks for it.
import type { Socket } from "node:net";
import { withAdvice } from "../../error/advice.js";
import { describeFailure } from "../../error/failure.js";
import { ValueError } from "../../error/index.js";
import { excerpt } from "../../error/printable.js";
import { ConnectionError, codeOf, ProxyError, SSLError, tunnelStatuses, URLError } from "../../error/url-error.js";
import { isForwarded, type ProxyAddress } from "../../message/url/proxy-address.js";
import { formatAuthority, type Target } from "../../message/url/target.js";
import { planFor } from "../../tls/plan.js";
import type { TlsInForce } from "../../tls/process-trust.js";
import { forgetAddresses } from "../names/system.js";
import type { ReplyHead } from "../reply.js";
import type { Attempt } from "./attempt.js";
import { dial, dialPath } from "./dial.js";
import { requestTunnel } from "./http-tunnel.js";
import { resolveHost } from "./resolve.js";
import { openSocksTunnel, resolvesNames, socksDestination } from "./socks-tunnel.js";
import { settingsForProxy, startTls } from "./tls-handshake.js";
import { isAboutCertificate, type SessionSlot } from "./tls-sessions.js";

export interface Destination {
  /** The request's own, but for FTP's data connection. */
  readonly target: Target;
  /** Null where neither the target nor a proxy speaks TLS. */
  readonly tls: TlsInForce | null;
  readonly http2?: boolean;
  readonly session?: SessionSlot;
  /** The headers of a CONNECT request, as names and values in turn. */
  readonly tunnelHeaders?: readonly string[];
}

/** A proxy answered CONNECT with 407. It travels up as an exception, and becomes a reply that a handler can answer. */
export class TunnelChallenge {
  readonly head: ReplyHead;

  constructor(head: ReplyHead) {
    // The reply stands under the origin's URL, so a proxy's cookies and the like must not stay on it.
    head.headers.retain(({ key }) => key === "proxy-authenticate");
    this.head = head;
  }
}

/** The options that let an outdated server through, by OpenSSL's code for refusing it. */
const REMEDIES: readonly [RegExp, string][] = [
  [/LEGACY_RENEGOTIATION/, "secureOptions: crypto.constants.SSL_OP_LEGACY_SERVER_CONNECT"],
  [/DH_KEY_TOO_SMALL/, 'ciphers: "DEFAULT@SECLEVEL=0"'],
  [/UNSUPPORTED_PROTOCOL/, 'minVersion: "TLSv1", ciphers: "DEFAULT@SECLEVEL=0"'],
];
const NOT_TLS = /WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|UNKNOWN_PROTOCOL|RECORD_LAYER_FAILURE/;

/** For a `catch`: turns a failure beneath us into a `Failure` that says what was being tried. */
function failedAt(Failure: typeof ConnectionError, doing: string, { request }: Attempt): (cause: unknown) => never {
  return (cause) => {
    if (cause instanceof ValueError || cause instanceof URLError) throw cause;
    throw new Failure(`${doing}: ${describeFailure(cause)}`, { url: request.fullUrl, cause });
  };
}

async function secure(
  Failure: typeof ConnectionError,
  peer: string,
  { request, timings }: Attempt,
  start: () => Promise<Socket>,
): Promise<Socket> {
  const started = performance.now();
  try {
    return await start();
  } catch (cause) {
    if (cause instanceof ValueError) throw cause;
    const doing = isAboutCertificate(cause) ? `cannot verify the certificate of ${peer}` : `TLS with ${peer} failed`;
    const code = codeOf(cause) ?? "";
    const hint = NOT_TLS.test(code) ? "; it answers in plain text, so try http:// in place of https://" : "";
    const remedy = REMEDIES.find(([pattern]) => pattern.test(code))?.[1];
    const advice = remedy ? `; its TLS is outdated, and context: { ${remedy} } accepts the risk` : "";
    const error = new Failure(`${doing}: ${describeFailure(cause)}${hint}${advice}`, { url: request.fullUrl, cause });
    throw advice ? withAdvice(error, "outdated-tls", advice) : error;
  } finally {
    timings.tlsMs += performance.now() - started;
  }
}

/** The host's addresses that the call may reach. These very ones are dialled, so no later answer can change them. */
async function permittedAddresses(hostname: string, attempt: Attempt): Promise<readonly string[]> {
  const { target, settings } = attempt.request;
  const addresses = await resolveHost(hostname, attempt);
  return settings.publicOnly?.permitted(target, addresses) ?? addresses;
}

/** A proxy that is given a name may choose any of its addresses, so `publicOnly` must allow them all. */
export async function judgeForProxy(attempt: Attempt): Promise<void> {
  const { target, settings } = attempt.request;
  if (!settings.publicOnly || settings.publicOnly.allowsName(target.hostname)) return;
  const doing = `publicOnly cannot judge ${target.hostname}`;
  const addresses = await resolveHost(target.hostname, attempt).catch(failedAt(ConnectionError, doing, attempt));
  settings.publicOnly.checkAddresses(target, addresses);
}

/** If none of the addresses connects, the host may have moved, so the next call asks for them again. */
function dialHost(host: Target | ProxyAddress, addresses: readonly string[], attempt: Attempt): Promise<Socket> {
  return dial(addresses, host.port, attempt).catch((error) => {
    forgetAddresses(host.hostname);
    throw error;
  });
}

function fromWhere({ request }: Attempt): string {
  const { localAddress } = request.settings;
  return localAddress ? ` from ${localAddress}` : "";
}

async function throughProxy(destination: Destination, proxy: ProxyAddress, attempt: Attempt): Promise<Socket> {
  const { target, tls, tunnelHeaders = [] } = destination;
  const authority = formatAuthority(target.hostname, target.port);
  const peer = `the proxy ${proxy.label}`;
  const reachProxy = (): Promise<Socket> =>
    resolveHost(proxy.hostname, attempt)
      .then((addresses) => dialHost(proxy, addresses, attempt))
      .catch(failedAt(ProxyError, `cannot connect to ${peer}${fromWhere(attempt)}`, attempt));
  const noTunnel = `${peer} opened no tunnel to ${authority}`;
  // A request that is forwarded is judged whether or not it needs a new connection.
  if (resolvesNames(proxy) && !isForwarded(target, proxy)) await judgeForProxy(attempt);

  if (proxy.isSocks) {
    const host = await (resolvesNames(proxy)
      ? Promise.resolve([target.hostname])
      : permittedAddresses(target.hostname, attempt)
    )
      .then((candidates) => socksDestination(proxy, candidates))
      .catch(failedAt(ConnectionError, `cannot connect to ${authority}`, attempt));
    const socket = await reachProxy();
    await openSocksTunnel(socket, proxy, { host, port: target.port }, attempt).catch(
      failedAt(ProxyError, noTunnel, attempt),
    );
    return socket;
  }

  const plain = await reachProxy();
  const socket =
    proxy.scheme === "https"
      ? await secure(ProxyError, peer, attempt, () =>
          startTls(plain, proxy, settingsForProxy(tls as TlsInForce), attempt),
        )
      : plain;
  if (isForwarded(target, proxy)) return socket;
  const head = await requestTunnel(socket, authority, tunnelHeaders, attempt).catch(
    failedAt(ProxyError, noTunnel, attempt),
  );
  if (head.status >= 200 && head.status < 300) return socket;
  socket.destroy();
  if (head.status === 407) throw new TunnelChallenge(head);
  const { status, reason } = head;
  const refusal = new ProxyError(`${noTunnel}: ${status} ${reason}`, { url: target.url, code: "ERR_PROXY_TUNNEL" });
  tunnelStatuses.set(refusal, status);
  throw refusal;
}

async function directly(target: Target, attempt: Attempt): Promise<Socket> {
  const { hostname, port } = target;
  const { socketPath } = attempt.request;
  try {
    if (socketPath !== null) return await dialPath(socketPath, attempt);
    return await dialHost(target, await permittedAddresses(hostname, attempt), attempt);
  } catch (cause) {
    const place = socketPath === null ? formatAuthority(hostname, port) + fromWhere(attempt) : excerpt(socketPath, 200);
    return failedAt(ConnectionError, `cannot connect to ${place}`, attempt)(cause);
  }
}

export async function openSocket(destination: Destination, attempt: Attempt): Promise<Socket> {
  const { target, tls } = destination;
  const { request, timings } = attempt;
  const { proxy } = request;
  // A handler may have changed the URL since the opener judged it.
  request.settings.publicOnly?.checkUrl(request.target, request.socketPath);
  // Unusable TLS options are reported before anything is sent.
  if (tls && target.scheme === "https") planFor(tls);
  const otherSteps = (): number => timings.dnsMs + timings.tlsMs + (request.call?.queuedMs ?? 0);
  const started = performance.now() - otherSteps();
  const socket = await (proxy ? throughProxy(destination, proxy, attempt) : directly(target, attempt));
  timings.connectMs += performance.now() - otherSteps() - started;
  if (target.scheme !== "https") return socket;
  const peer = formatAuthority(target.hostname, target.port);
  return secure(SSLError, peer, attempt, () => startTls(socket, target, tls as TlsInForce, attempt, destination));
}
