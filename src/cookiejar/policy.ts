import { checkedList, checkedString, checkOptionNames } from "../error/arguments.js";
import type { Request } from "../message/request.js";
import { addressee } from "./addressee.js";
import type { Cookie } from "./cookie.js";
import { checkedDomain } from "./domains.js";

/**
 * Decides which cookies a jar takes and sends. The jar applies RFC 6265 first, so a policy can only refuse more.
 * This one refuses nothing.
 */
export class CookiePolicy {
  /** Whether to take a cookie from the response to `request`. */
  setOk(_cookie: Cookie, _request: Request): boolean {
    return true;
  }

  /** Whether to send a cookie that matches `request`. */
  returnOk(_cookie: Cookie, _request: Request): boolean {
    return true;
  }

  /** Whether cookies of this domain may be sent. Asked before `returnOk`. */
  domainReturnOk(_domain: string, _request: Request): boolean {
    return true;
  }

  /** Whether cookies of this path may be sent. Asked before `returnOk`. */
  pathReturnOk(_path: string, _request: Request): boolean {
    return true;
  }
}

/** In a list of domains, `"example.org"` names that one and `".example.org"` all that end so, as in Python. */
export interface DefaultCookiePolicyOptions {
  /** No cookies for these domains, and none from or to these hosts. */
  blockedDomains?: Iterable<string> | null;
  /** If given, cookies for these domains only. */
  allowedDomains?: Iterable<string> | null;
  /** The schemes that may carry Secure cookies. Default `["https", "wss"]`. */
  secureProtocols?: Iterable<string>;
}

const OPTION_NAMES = ["blockedDomains", "allowedDomains", "secureProtocols"];
const SECURE_PROTOCOLS: readonly string[] = ["https", "wss"];

function checkedStrings(name: string, list: Iterable<string>): string[] {
  return checkedList(name, list, "an array of strings").map((item) => checkedString(`each of ${name}`, item));
}

/** `example.org.` is the same host as `example.org` to whoever wrote a list. */
const listSpelling = (domain: string): string => domain.toLowerCase().replace(/\.$/, "");

function domainSet(name: string, domains: Iterable<string>): Set<string> {
  return new Set(checkedStrings(name, domains).map((domain) => listSpelling(checkedDomain(domain))));
}

function isListed(domains: ReadonlySet<string>, given: string): boolean {
  if (domains.size === 0) return false;
  const domain = listSpelling(given);
  for (let dot = domain.indexOf("."); dot >= 0; dot = domain.indexOf(".", dot + 1)) {
    if (domains.has(domain.slice(dot))) return true;
  }
  return domains.has(domain);
}

/** The policy of a new jar, with lists of blocked and allowed domains. */
export class DefaultCookiePolicy extends CookiePolicy {
  /** The schemes that may carry Secure cookies. */
  readonly secureProtocols: readonly string[];
  #blocked = new Set<string>();
  #allowed: Set<string> | null = null;

  constructor(options?: DefaultCookiePolicyOptions) {
    super();
    checkOptionNames(options, OPTION_NAMES, "new DefaultCookiePolicy({ blockedDomains })");
    const protocols = checkedStrings("secureProtocols", options?.secureProtocols ?? SECURE_PROTOCOLS);
    this.secureProtocols = protocols.map((scheme) => scheme.toLowerCase());
    if (options?.blockedDomains != null) this.#blocked = domainSet("blockedDomains", options.blockedDomains);
    if (options?.allowedDomains != null) this.#allowed = domainSet("allowedDomains", options.allowedDomains);
  }

  /** The blocked domains. */
  blockedDomains(): string[] {
    return [...this.#blocked];
  }

  /** Replaces the blocked domains. */
  setBlockedDomains(domains: Iterable<string> | null): void {
    this.#blocked = domainSet("blockedDomains", domains ?? []);
  }

  /** Whether the blocked domains cover this one. */
  isBlocked(domain: string): boolean {
    return isListed(this.#blocked, domain);
  }

  /** The allowed domains; null when all are. */
  allowedDomains(): string[] | null {
    return this.#allowed && [...this.#allowed];
  }

  /** Replaces the allowed domains; null allows all. */
  setAllowedDomains(domains: Iterable<string> | null): void {
    this.#allowed = domains === null ? null : domainSet("allowedDomains", domains);
  }

  /** Whether there is a list of allowed domains that does not cover this one. */
  isNotAllowed(domain: string): boolean {
    return this.#allowed !== null && !isListed(this.#allowed, domain);
  }

  override setOk(cookie: Cookie, request: Request): boolean {
    return this.#permits(cookie.domain, request);
  }

  override domainReturnOk(domain: string, request: Request): boolean {
    return this.#permits(domain, request);
  }

  // The host is checked too, or a blocked one could get round the list by naming a Domain.
  #permits(cookieDomain: string, request: Request): boolean {
    const { hostname } = addressee(request);
    if (hostname !== request.target.hostname && this.isBlocked(request.target.hostname)) return false;
    const domain = cookieDomain || hostname;
    return !this.isBlocked(domain) && !this.isBlocked(hostname) && !this.isNotAllowed(domain);
  }
}

/** Whether `request` may carry Secure cookies under this policy. */
export function isSecureChannel(policy: CookiePolicy, request: Request): boolean {
  const protocols = policy instanceof DefaultCookiePolicy ? policy.secureProtocols : SECURE_PROTOCOLS;
  return protocols.includes(request.target.scheme);
}
