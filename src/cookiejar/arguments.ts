// What the methods of a jar are given, checked.
import { checkOptionNames, wrongType } from "../error/arguments.js";
import { Request } from "../message/request.js";
import { Cookie, type CookieInit } from "./cookie.js";
import { checkedDomain, hostOf } from "./domains.js";
import { checkedPath } from "./fields.js";
import { CookiePolicy } from "./policy.js";

/** Picks cookies. A field that is left out matches all. */
export interface CookieFilter {
  domain?: string;
  path?: string;
  name?: string;
}

const PLACE_OPTIONS = ["domain", "path"];

/** A filter in the spelling of cookies. Only that of `clear` may have a name. */
export function checkedFilter(filter: CookieFilter | undefined, usage: string, mayName = false): CookieFilter {
  checkOptionNames(filter, mayName ? [...PLACE_OPTIONS, "name"] : PLACE_OPTIONS, usage);
  const { domain, path, name } = filter ?? {};
  if (name !== undefined && typeof name !== "string") throw wrongType("name", "a string", name);
  return {
    domain: domain === undefined ? undefined : checkedDomain(domain),
    path: path === undefined ? undefined : checkedPath(path),
    name,
  };
}

export function passes(cookie: Cookie, { domain, path, name }: CookieFilter): boolean {
  return (
    (domain === undefined || cookie.domain === domain || hostOf(cookie.domain) === domain) &&
    (path === undefined || cookie.path === path) &&
    (name === undefined || cookie.name === name)
  );
}

export function checkRequest(request: Request): void {
  if (!(request instanceof Request)) throw wrongType("request", "a Request of urllib-ts", request);
}

export function checkedPolicy(policy: CookiePolicy): CookiePolicy {
  if (policy instanceof CookiePolicy) return policy;
  const given: unknown = policy;
  if (typeof given === "string" || given instanceof URL) {
    throw new TypeError(
      "a CookieJar takes a policy, and keeps no file: use new MozillaCookieJar(filename), then await jar.load()",
    );
  }
  const error = wrongType("policy", "a CookiePolicy, such as new DefaultCookiePolicy({ blockedDomains })", policy);
  if (typeof given === "object") error.message += "; to add cookies, call jar.update(cookies)";
  throw error;
}

export function toCookie(cookie: Cookie | CookieInit): Cookie {
  if (cookie instanceof Cookie) return cookie;
  if (typeof cookie !== "object" || cookie === null) throw wrongType("cookie", "a Cookie or its fields", cookie);
  const { name, value, ...options } = cookie;
  return new Cookie(name, value, options);
}

/** What `update` is to do, in order: add a cookie, or remove those of a name. */
export function readChanges(cookies: object): (Cookie | string)[] {
  if (typeof cookies !== "object" || cookies === null) throw wrongType("cookies", "an object or a CookieJar", cookies);
  const items = Symbol.iterator in cookies ? [...(cookies as Iterable<unknown>)] : Object.entries(cookies);
  return items.flatMap((item): Cookie | string | [] => {
    if (!Array.isArray(item)) return toCookie(item as CookieInit);
    const [name, value] = item;
    if (value === undefined) return [];
    return value === null ? String(name) : new Cookie(name, value);
  });
}
