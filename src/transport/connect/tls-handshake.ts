import type { Socket } from "node:net";
import type { DetailedPeerCertificate, TLSSocket } from "node:tls";
import type { Target } from "../../message/url/target.js";
import { combine } from "../../tls/combine.js";
import { planFor } from "../../tls/plan.js";
import type { TlsInForce } from "../../tls/process-trust.js";
import type { Attempt } from "./attempt.js";
import { ignoreErrors } from "./dial.js";
import { isAboutCertificate, type SessionSlot } from "./tls-sessions.js";

/** A proxy is verified like the origin, but is not shown the client certificate that is meant for the origin. */
export function settingsForProxy(settings: TlsInForce): TlsInForce {
  // A ready context that has given way must not come back because the certificate that replaced its own is gone.
  const keepsReady = combine(settings.layers).options.secureContext !== undefined;
  const layers = settings.layers.map((layer) => {
    const { cert, key, pfx, passphrase, servername, checkServerIdentity, ...options } = layer.options;
    if (!keepsReady) delete options.secureContext;
    return { ...layer, options };
  });
  return { ...settings, key: `${settings.key} for a proxy`, layers };
}

/**
 * OpenSSL has verified the chain when Node copies all of it into objects, at a seventh of a connection's cost, for a
 * check of the name that reads only the first.
 */
function readChainOnDemand(socket: TLSSocket): void {
  const read = socket.getPeerCertificate.bind(socket);
  const issuer = { get: () => read(true).issuerCertificate };
  socket.getPeerCertificate = () =>
    Object.defineProperty(read(false), "issuerCertificate", issuer) as DetailedPeerCertificate;
}

export async function startTls(
  socket: Socket,
  { hostname }: Target,
  settings: TlsInForce,
  attempt: Attempt,
  { http2 = false, session }: { http2?: boolean; session?: SessionSlot } = {},
): Promise<TLSSocket> {
  const name = hostname.replace(/\.$|%.*/, "");
  let findDamage: (() => string | undefined) | undefined;
  try {
    const plan = planFor(settings);
    findDamage = plan.findDamage;
    const secure = process.getBuiltinModule("node:tls").connect({
      // RFC 6066 allows no address as a server name.
      servername: process.getBuiltinModule("node:net").isIP(name) ? undefined : name,
      session: session?.saved,
      ...plan.options,
      ALPNProtocols: http2 ? ["h2", "http/1.1"] : ["http/1.1"],
      host: name,
      socket,
    });
    if (!plan.options.checkServerIdentity) readChainOnDemand(secure);
    session?.watch(secure);
    return await attempt.handshake(ignoreErrors(secure), (resolve) => {
      secure.once("secureConnect", () => resolve(secure));
    });
  } catch (error) {
    socket.destroy();
    const damage = isAboutCertificate(error) && findDamage?.();
    if (damage) (error as Error).message += `; ${damage}`;
    throw error;
  }
}
