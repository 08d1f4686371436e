// Who is asking, and by which way. An entry serves only requests of the identity that it was stored under.
import { nameOf } from "../../containers/object-name.js";
import { IDENTITY } from "../../message/call/identity.js";
import { type HeaderField, Headers } from "../../message/headers/headers.js";
import { isSecretHeader } from "../../message/headers/syntax.js";
import type { Request } from "../../message/request.js";
import type { Target } from "../../message/url/target.js";
import { HANDLER_TLS } from "../../opener/base-handler.js";
import type { OpenerDirector } from "../../opener/opener-director.js";
import { sha256 } from "../../stores/digests.js";
import { tlsIdentity } from "../../tls/identity.js";
import { transportOf } from "../http.js";
import type { Head } from "./entry.js";
import { selectingHeaders, selectingValues } from "./rules/vary.js";

export interface Address {
  readonly url: string;
  /** It shows nothing of the URL, which may hold a secret. */
  readonly key: string;
}

/** All that chooses an entry. */
export interface Selector extends Address {
  readonly identity: string;
  readonly headers: Headers;
  /** Stands for what the request asks of the server's TLS. */
  readonly checks: string;
}

function identifies({ key, value, scope }: HeaderField, knowsDigest: boolean): boolean {
  // The jar's cookies are the one user's, and change all the time.
  if (key === "cookie") return scope !== "exchange";
  if (key === "authorization") return !(knowsDigest && scope === "exchange" && value.startsWith("Digest "));
  // What an `auth` function sets is kept to the origin, whatever its name.
  return key === "host" || scope === "origin" || (key !== "proxy-authorization" && isSecretHeader(key));
}

/** Some servers send a request's key back with their reply. */
export function withoutEchoes(reply: Headers, request: Headers): Headers {
  const secrets = request.fields.filter((field) => field.key !== "host" && identifies(field, false));
  const isEcho = ({ key, value }: HeaderField): boolean =>
    secrets.some((secret) => secret.value === value && (secret.key === key || isSecretHeader(key)));
  return Headers.of(reply.fields.filter((field) => !isEcho(field)));
}

/**
 * A text that is equal for requests that may share entries. It holds secrets, so only its digest is ever stored. It is
 * part of the stored format: a request whose text changes loses its entries.
 */
function identityOf(request: Request, headers: Headers, clientCertificate: string | null): string {
  const { digest, cookies, route } = IDENTITY.get(request);
  const transport = transportOf(request);
  const { settings, socketPath } = request;
  const parts: string[][] = [];
  for (const field of headers.fields) {
    if (identifies(field, digest !== undefined)) parts.push(["header", field.key, field.value]);
  }
  if (!headers.field("cookie") && !headers.wants("cookie")) parts.push(["cookieless"]);
  if (digest) parts.push(["digest", digest.user, digest.password]);
  if (cookies) parts.push(["cookies", cookies]);
  if (clientCertificate) parts.push(["certificate", clientCertificate]);
  if (route) parts.push(["route", route]);
  // Nothing tells that a function is the same in another process, so its entries serve only this one.
  if (transport) parts.push(["transport", nameOf(transport)]);
  if (socketPath !== null) parts.push(["socket", process.getBuiltinModule("node:path").resolve(socketPath)]);
  if (settings.publicOnly) parts.push(["public", settings.publicOnly.key]);
  // These two change what is asked for, and which bodies count as whole.
  if (!settings.decompress) parts.push(["undecoded"]);
  if (settings.lenient) parts.push(["lenient"]);
  return parts
    .map((part) => JSON.stringify(part))
    .sort()
    .join();
}

export function addressOf({ origin, path }: Target): Address {
  const url = origin + path;
  // Unlike a template, `join` makes one string and not two, and each waiting call keeps it.
  return { url, key: ["cache", sha256(url)].join(":") };
}

/**
 * For a request that was looked up with `target` and `fields`: as it was then, but for what was worked out anew after
 * the wait. What other hooks have added since is left out, as the next look-up will lack it too.
 */
export function sentSelectorOf(request: Request, target: Target, fields: readonly HeaderField[]): Selector {
  const { refreshed = [] } = IDENTITY.get(request);
  const headers = request.headers.copy();
  headers.retain(({ key }) => refreshed.includes(key));
  headers.update(Headers.of(fields.filter(({ key }) => !refreshed.includes(key))));
  const chosen = refreshed.includes(":url") ? request.target : target;
  return selectorOf(request, addressOf(chosen).key, { target: chosen, headers });
}

export function selectorOf(
  request: Request,
  key: string,
  asked: Pick<Request, "target" | "headers"> = request,
): Selector {
  const [{ settings, opener }, { target }] = [request, asked];
  const tls = target.scheme === "https" ? tlsIdentity((opener as OpenerDirector)[HANDLER_TLS], settings.tls) : null;
  const identity = identityOf(request, asked.headers, tls?.client ?? null);
  const headers = selectingHeaders(asked.headers, settings.decompress);
  return { url: target.origin + target.path, key, identity, headers, checks: tls?.checks ?? "" };
}

export function variantOf({ url, identity, headers }: Selector, vary: readonly string[]): string {
  return sha256(JSON.stringify([url, identity, vary, selectingValues(vary, headers)]));
}

export const bodyKeyOf = (selector: Selector, { vary }: Head): string =>
  `${selector.key}:${variantOf(selector, vary)}:body`;
