// From the settings in force to what `tls.connect` is given.
import type { ConnectionOptions, DetailedPeerCertificate, SecureContext } from "node:tls";
import { BoundedMap } from "../containers/bounded-map.js";
import { withAdvice } from "../error/advice.js";
import { codedError, describeFailure } from "../error/failure.js";
import { ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { signedBy } from "./chain.js";
import { type Combined, combine } from "./combine.js";
import { holdsIntermediate } from "./pem.js";
import type { TlsInForce } from "./process-trust.js";
import { authoritiesToAdd, nodeAuthorities, type ProcessTrust } from "./process-trust.js";

export interface TlsPlan {
  readonly options: ConnectionOptions;
  /** Names a damaged certificate among those to trust, which may be why a server is not. */
  findDamage(): string | undefined;
}

const PASSPHRASE_ADVICE = "; pass it as context: { passphrase }";

// Reading a CA bundle into a context takes tens of milliseconds.
const plans = new BoundedMap<string, TlsPlan>(32);

function unusable({ options, identity }: Combined, cause: unknown): ValueError {
  const problem = describeFailure(cause);
  const source = identity?.path ? `${identity.name}: ${excerpt(identity.path, 200)}` : undefined;
  // A wrong passphrase now and then gives valid padding, and so an error about the key's form.
  const isLocked = /bad decrypt|mac verify|interrupted or cancelled|bad password/i.test(problem);
  if (isLocked || (String(options.key).includes("ENCRYPTED") && /unsupported|decod|asn1/i.test(problem))) {
    const lack = options.passphrase ? "another passphrase" : "a passphrase";
    const error = new ValueError(`${source ?? "context: the private key"} needs ${lack}${PASSPHRASE_ADVICE}`, {
      cause,
    });
    return withAdvice(Object.assign(error, { code: "ERR_TLS_PASSPHRASE" }), "passphrase", PASSPHRASE_ADVICE);
  }
  const hint = options.pfx && /unsupported/i.test(problem) ? "; export it again with AES, as OpenSSL 3 has no RC2" : "";
  return new ValueError(`${source ?? "the TLS options (context, cert)"} cannot be used: ${problem}${hint}`, { cause });
}

function makeContext(combined: Combined, trust: ProcessTrust): SecureContext {
  const { options } = combined;
  let made: SecureContext;
  try {
    made = process.getBuiltinModule("node:tls").createSecureContext(options);
  } catch (cause) {
    throw unusable(combined, cause);
  }
  // The `ca` option would replace Node's authorities, and not every Node can list them.
  const added = options.ca ? [] : authoritiesToAdd(trust, Boolean(options.pfx));
  for (const certificate of added) made.context.addCACert(certificate);
  if (trust.added.length > 0 && holdsIntermediate(added)) made.context.setAllowPartialTrustChain();
  return made;
}

/** A second look at a verified chain, where the SecureContext may trust more than the options say. Gives the objection. */
function narrowing(
  { options, trust, identity, replacedTrust }: Combined,
  ofProcess: ProcessTrust,
): ((peer: DetailedPeerCertificate) => string | null) | null {
  if (replacedTrust) {
    // A ready context without authorities of its own trusts Node's, which nobody asked for.
    const [isNamed, isNodes] = [signedBy(replacedTrust.options.ca), signedBy(nodeAuthorities(ofProcess))];
    const objection = `it is not from the authorities of ${replacedTrust.name}, beneath the ready SecureContext`;
    return (peer) => (isNamed(peer) || !isNodes(peer) ? null : objection);
  }
  // Node trusts the authorities that come in a .p12. Only a context that gives `pfx` can have meant that.
  if (!options.pfx || !identity || (identity.path === undefined && (trust ?? identity) === identity)) return null;
  const isTrusted = signedBy(
    options.ca || [...nodeAuthorities(ofProcess), ...ofProcess.added.flatMap(({ certificates }) => certificates)],
  );
  return (peer) => (isTrusted(peer) ? null : "its authority is in the client certificate's file, but is not trusted");
}

function makePlan({ layers, process: trust }: TlsInForce): TlsPlan {
  const combined = combine(layers);
  const { secureContext = makeContext(combined, trust), checkServerIdentity } = combined.options;
  const options = { ...combined.options, secureContext };
  // Where the process verifies, Node is told so, as the variable may change before the handshake.
  if (trust.verifies) options.rejectUnauthorized ??= true;
  const object = narrowing(combined, trust);
  if (object) {
    options.checkServerIdentity = (host, peer) => {
      const objection = object(peer as DetailedPeerCertificate);
      if (objection) return codedError("CERT_UNTRUSTED", objection);
      return (checkServerIdentity ?? process.getBuiltinModule("node:tls").checkServerIdentity)(host, peer);
    };
  }
  const sources = combined.trust ? [combined.trust] : combined.options.secureContext ? [] : trust.added;
  return { options, findDamage: () => sources.map((source) => source.findDamage?.()).find(Boolean) };
}

/** Throws a ValueError for options that cannot be used, alone or together. */
export function planFor(settings: TlsInForce): TlsPlan {
  const plan = plans.get(settings.key) ?? makePlan(settings);
  plans.set(settings.key, plan);
  return plan;
}
