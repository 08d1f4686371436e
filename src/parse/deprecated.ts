// Python's old splitting helpers, for ports that still call them.
import { checkedString, checkOptionNames } from "../error/arguments.js";
import { ValueError } from "../error/value-error.js";
import { cut } from "./netloc.js";

const checked = (text: string): string => checkedString("the argument", text);

function cutLast(text: string, separator: string): [string, string | null] {
  const at = checked(text).lastIndexOf(separator);
  return at < 0 ? [text, null] : [text.slice(0, at), text.slice(at + 1)];
}

/** `type:rest` as `[type, rest]`. @deprecated Use `urlsplit`. */
export function splittype(url: string): [string | null, string] {
  const [type, rest] = cut(checked(url), ":");
  return rest === null || type === "" || type.includes("/") ? [null, url] : [type.toLowerCase(), rest];
}

/** `//host/path` as `[host, path]`. @deprecated Use `urlsplit`. */
export function splithost(url: string): [string | null, string] {
  const host = /^\/\/([^/?#]*)/.exec(checked(url))?.[1];
  if (host === undefined) return [null, url];
  const path = url.slice(host.length + 2);
  return [host, path === "" || path.startsWith("/") ? path : `/${path}`];
}

/** `host:port` as `[host, port]`. @deprecated Use `hostname` and `port` of `urlsplit`'s result. */
export function splitport(host: string): [string, string | null] {
  const [name, port] = cutLast(host, ":");
  return port === null || /\D/.test(port) ? [host, null] : [name, port || null];
}

/**
 * `host:port` with a numeric port: `defport` (-1) if there is none, `null` if it is no number.
 * @deprecated Use `hostname` and `port` of `urlsplit`'s result.
 */
export function splitnport(host: string, options?: { defport?: number | null | undefined }): [string, number | null] {
  checkOptionNames(options, ["defport"], "splitnport(host, { defport: 80 })");
  const [name, port] = cutLast(host, ":");
  if (!port) return [name, options?.defport === undefined ? -1 : options.defport];
  return [name, /\D/.test(port) ? null : Number(port)];
}

/** `user@host` as `[user, host]`. @deprecated Use `username` of `urlsplit`'s result. */
export function splituser(host: string): [string | null, string] {
  const [user, rest] = cutLast(host, "@");
  return rest === null ? [null, host] : [user, rest];
}

/** `user:password` as `[user, password]`. @deprecated Use `password` of `urlsplit`'s result. */
export function splitpasswd(user: string): [string, string | null] {
  return cut(checked(user), ":");
}

/** `path?query` as `[path, query]`, at the last `?`. @deprecated Use `urlsplit`. */
export function splitquery(url: string): [string, string | null] {
  return cutLast(url, "?");
}

/** `path#tag` as `[path, tag]`, at the last `#`. @deprecated Use `urldefrag`. */
export function splittag(url: string): [string, string | null] {
  return cutLast(url, "#");
}

/** `path;a;b` as `[path, [a, b]]`. @deprecated Use `urlparse`. */
export function splitattr(url: string): [string, string[]] {
  const [path, attributes] = cut(checked(url), ";");
  return [path, attributes?.split(";") ?? []];
}

/** `name=value` as `[name, value]`. @deprecated Use `parseQsl`. */
export function splitvalue(attribute: string): [string, string | null] {
  return cut(checked(attribute), "=");
}

/** Despite its name, returns the same text, having checked that it is ASCII. @deprecated Use `quote`. */
export function toBytes(url: string): string {
  const at = checked(url).search(/[^\0-\x7f]/);
  if (at >= 0) throw new ValueError(`the URL has a character outside ASCII at position ${at}`);
  return url;
}
