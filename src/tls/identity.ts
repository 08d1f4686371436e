// What a stored response must remember of the TLS that it came over. It holds no secret, and means the same in any process.
import { BoundedMap } from "../containers/bounded-map.js";
import { combine } from "./combine.js";
import { planFor } from "./plan.js";
import { type TlsInForce, tlsInForce } from "./process-trust.js";
import { traitsOf } from "./ready-context.js";
import { digest, fingerprint, type TlsSettings } from "./settings.js";

export interface TlsIdentity {
  /** Stands for the client certificate. */
  readonly client: string | null;
  /** Stands for what was asked of the server. */
  readonly checks: string;
}

const NO_CHECKS = "none";

const identities = new BoundedMap<string, TlsIdentity>(32);

function identify(settings: TlsInForce): TlsIdentity {
  const { options, replacedTrust } = combine(settings.layers);
  const { cert, key, pfx, passphrase, pskCallback, rejectUnauthorized = settings.process.verifies, ...rest } = options;
  const credentials = rest.secureContext ? traitsOf(rest.secureContext).certificate : cert || pfx;
  // A certificate is public. Only one who can also use its key is that client.
  if (credentials) planFor(settings);
  const client = credentials || pskCallback ? digest(fingerprint([credentials, pskCallback])) : null;
  const { ca, allowPartialTrustChain, ...limits } = rest;
  if (rejectUnauthorized === false && Object.keys(limits).length === 0) return { client, checks: NO_CHECKS };
  const trusted = ca && !replacedTrust ? null : settings.process.key;
  return { client, checks: digest(fingerprint([rest, rejectUnauthorized !== false, trusted])) };
}

/** Throws the ValueError that connecting would. */
export function tlsIdentity(handler: TlsSettings | null, call: TlsSettings | null): TlsIdentity {
  const settings = tlsInForce(handler, call);
  let identity = identities.get(settings.key);
  if (!identity) {
    identity = identify(settings);
    identities.set(settings.key, identity);
  }
  return identity;
}

/** Whether what passed the `stored` checks would pass the `wanted` ones. Two sets of authorities cannot be ranked. */
export function checksSuffice(stored: string, wanted: string): boolean {
  return wanted === NO_CHECKS || stored === wanted;
}
