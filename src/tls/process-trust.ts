// What the process itself says about TLS: Node's authorities and defaults, and the variables that add authorities. Any
// of them can change between two calls, and a connection or TLS session made before the change must not serve after it.

import { Recent } from "../containers/recent.js";
import { type Authorities, loadAuthorities } from "./files.js";
import { fingerprint, mergeTls, type TlsSettings } from "./settings.js";

export interface ProcessTrust {
  /** Changes whenever any of it does. */
  readonly key: string;
  readonly verifies: boolean;
  /** Node's authorities, where it can list them. */
  readonly defaults: readonly string[] | undefined;
  readonly added: readonly Authorities[];
}

type TlsModule = typeof import("node:tls") & { getCACertificates?(type: "default"): readonly string[] };

/** A reading, and all that it depended on. */
interface Reading {
  readonly inputs: readonly unknown[];
  readonly trust: ProcessTrust;
}

const recentFiles = [new Recent<Authorities[]>(), new Recent<Authorities[]>()] as const;
const readings: (Reading | undefined)[] = [];
const versions = new WeakMap<object, string>();
let tls: TlsModule | undefined;

/** An unreadable file is passed over, so that a stale variable stops nothing that verifies without it. */
function readable(paths: readonly (string | undefined)[]): Authorities[] {
  return [...new Set(paths)].flatMap((path) => {
    try {
      return (path && loadAuthorities(path)) || [];
    } catch {
      return [];
    }
  });
}

function addedByEnvironment(alsoOfRequests: boolean): readonly Authorities[] {
  const { env } = process;
  const files = alsoOfRequests ? [env.SSL_CERT_FILE, env.REQUESTS_CA_BUNDLE, env.CURL_CA_BUNDLE] : [env.SSL_CERT_FILE];
  const folders = env.SSL_CERT_DIR;
  return recentFiles[alsoOfRequests ? 1 : 0].get(`${files}\n${folders}`, () =>
    readable([...files, ...(folders?.split(process.platform === "win32" ? ";" : ":") ?? [])]),
  );
}

/** Stands for a list of Node's by how it differs from the bundled one, and so is the same under the next Node. */
function versionOf(defaults: readonly string[] | undefined, { rootCertificates }: TlsModule): string {
  if (!defaults) return process.env.NODE_EXTRA_CA_CERTS ?? "";
  if (!versions.has(defaults)) {
    const [bundled, present] = [new Set(rootCertificates), new Set(defaults)];
    const changes = [defaults.filter((pem) => !bundled.has(pem)), rootCertificates.filter((pem) => !present.has(pem))];
    const text = changes.map((certificates) => certificates.join()).join("-");
    versions.set(defaults, text === "-" ? "" : text);
  }
  return versions.get(defaults) as string;
}

export function presentTrust(trustsEnvironment: boolean): ProcessTrust {
  tls ??= process.getBuiltinModule("node:tls") as TlsModule;
  const verifies = process.env.NODE_TLS_REJECT_UNAUTHORIZED !== "0";
  const defaults = tls.getCACertificates?.("default");
  const added = addedByEnvironment(trustsEnvironment);
  const limits = [tls.DEFAULT_MIN_VERSION, tls.DEFAULT_MAX_VERSION, tls.DEFAULT_CIPHERS, tls.DEFAULT_ECDH_CURVE];
  const inputs = [verifies, defaults, ...limits, ...added];
  const last = readings[Number(trustsEnvironment)];
  if (last?.inputs.length === inputs.length && last.inputs.every((input, index) => input === inputs[index])) {
    return last.trust;
  }
  const content = JSON.stringify([verifies, versionOf(defaults, tls), limits, added.map(({ key }) => key)]);
  const trust = { key: fingerprint(content).slice(0, 22), verifies, defaults, added };
  readings[Number(trustsEnvironment)] = { inputs, trust };
  return trust;
}

/** The certificates of NODE_EXTRA_CA_CERTS, where Node does not list them and forgets them in a context that is added to. */
function unlistedByNode({ defaults }: ProcessTrust): readonly string[] {
  return defaults ? [] : (readable([process.env.NODE_EXTRA_CA_CERTS])[0]?.certificates ?? []);
}

const listedByNode = ({ defaults }: ProcessTrust): readonly string[] =>
  defaults ?? process.getBuiltinModule("node:tls").rootCertificates;

/** Node's own authorities. */
export function nodeAuthorities(trust: ProcessTrust): string[] {
  return [...listedByNode(trust), ...unlistedByNode(trust)];
}

/**
 * The certificates to add to a context that starts from Node's list. A system's bundle mostly repeats that list, and
 * parsing it all would cost each process some 50 ms.
 */
export function authoritiesToAdd(trust: ProcessTrust, hasOwnStore: boolean): string[] {
  if (trust.added.length === 0 && !hasOwnStore) return [];
  const bare = (pem: string): string => pem.replaceAll("\n", "");
  const listIsUsed = !`${process.execArgv} ${process.env.NODE_OPTIONS}`.includes("--use-openssl-ca");
  const listed = new Set(listIsUsed ? listedByNode(trust).map(bare) : []);
  const isNew = (pem: string): boolean => !listed.has(bare(pem));
  const added = [...new Set(trust.added.flatMap(({ certificates }) => certificates))].filter(isNew).filter(isCurrent);
  return added.length > 0 || hasOwnStore ? [...new Set([...added, ...unlistedByNode(trust).filter(isNew)])] : [];
}

/** OpenSSL prefers what it trusts to what a server sends, so an expired copy of an intermediate would break its sites. */
function isCurrent(pem: string): boolean {
  try {
    return Date.parse(new (process.getBuiltinModule("node:crypto").X509Certificate)(pem).validTo) > Date.now();
  } catch {
    return false;
  }
}

/** All that decides a handshake, as it stood at one moment. */
export interface TlsInForce extends TlsSettings {
  readonly process: ProcessTrust;
}

/** The call's settings, over the handler's, over those of the process. Only a call that uses TLS should ask. */
export function tlsInForce(handler: TlsSettings | null, call: TlsSettings | null): TlsInForce {
  const { key = "", layers = [], trustsEnvironment = false } = mergeTls(handler, call) ?? {};
  const trust = presentTrust(trustsEnvironment);
  return { key: trust.key + key, layers, process: trust };
}
