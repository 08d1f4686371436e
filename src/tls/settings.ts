// The TLS options of a call, as layers: the handler's lowest, then the Session's, then the call's own. Their key stands
// for their content, so that equal options share connections even when each call spells them anew.

import type { ConnectionOptions, SecureContext } from "node:tls";
import { nameOf } from "../containers/object-name.js";
import { wrongType } from "../error/arguments.js";

/** What one option says. */
export interface TlsLayer {
  /** The option, as its user wrote it. */
  readonly name: string;
  readonly options: ConnectionOptions;
  /** The file that the options were read from. */
  readonly path?: string;
  /** Says which certificate in that file could not be read, if any. */
  readonly findDamage?: () => string | undefined;
}

/** TLS options, with a key that is equal only when a connection made with one set may serve the other. */
export interface TlsSettings {
  readonly key: string;
  /** The lowest first. */
  readonly layers: readonly TlsLayer[];
  /** Whether the variables of requests and curl name authorities too. */
  readonly trustsEnvironment?: boolean;
}

export function digest(content: string | Uint8Array): string {
  return process.getBuiltinModule("node:crypto").createHash("sha256").update(content).digest("base64");
}

/** Equal for equal data, in any process. A function or a native object equals only itself. */
export function fingerprint(value: unknown): string {
  if (typeof value === "string" || ArrayBuffer.isView(value)) return digest(value as string | Uint8Array);
  if (Array.isArray(value)) return `[${value.map(fingerprint)}]`;
  if (value === null || (typeof value !== "object" && typeof value !== "function")) return String(value);
  if (Object.getPrototypeOf(value) === Object.prototype) {
    const fields = Object.entries(value).map(([name, item]) => `${name}:${fingerprint(item)}`);
    return `{${fields.sort()}}`;
  }
  return `#${nameOf(value)}`;
}

export function contextSettings(context: SecureContext | ConnectionOptions): TlsSettings {
  if (typeof context !== "object" || context === null || Array.isArray(context) || ArrayBuffer.isView(context)) {
    throw wrongType("context", "a tls.SecureContext or tls.ConnectionOptions", context);
  }
  // Node reads `rejectUnauthorized: undefined` differently from one version to the next.
  const options: ConnectionOptions =
    "context" in context
      ? { secureContext: context as SecureContext }
      : Object.fromEntries(Object.entries(context).filter(([, value]) => value !== undefined));
  return { key: fingerprint(options), layers: [{ name: "context", options }] };
}

/** Lays `over` on top of `under`. What they come to is worked out, by `combine`, when a connection needs it. */
export function mergeTls(under: TlsSettings | null, over: TlsSettings | null): TlsSettings | null {
  if (!under || !over) return over ?? under;
  return {
    key: `${under.key}+${over.key}`,
    layers: [...under.layers, ...over.layers],
    trustsEnvironment: under.trustsEnvironment || over.trustsEnvironment,
  };
}
