import { checkOptionNames, wrongType } from "../../error/arguments.js";
import { canonicalHost } from "../../message/url/target.js";
import { readHostPort, readNoProxy } from "./no-proxy.js";
import type { Proxies } from "./proxy-table.js";
import { systemProxies } from "./system-settings.js";

/** Proxy URLs by scheme, and `no`, from the `<scheme>_proxy` variables. A lower-case one beats its twin, even when empty. */
export function getproxiesEnvironment(): Record<string, string> {
  const { env } = process;
  const names = Object.keys(env).filter((name) => /._proxy$/i.test(name));
  const isLowerCase = (name: string): boolean => name.endsWith("_proxy");
  const found = new Map<string, string>();
  for (const name of names.toSorted((first, second) => Number(isLowerCase(first)) - Number(isLowerCase(second)))) {
    const scheme = name.slice(0, -"_proxy".length).toLowerCase();
    // Under CGI a client's `Proxy:` header arrives as HTTP_PROXY (CVE-2016-1000110).
    if (scheme === "http" && !isLowerCase(name) && env.REQUEST_METHOD !== undefined) continue;
    const value = env[name]?.trim();
    if (value) found.set(scheme, value);
    else if (isLowerCase(name)) found.delete(scheme);
  }
  return Object.fromEntries(found);
}

/** Proxy URLs by scheme, and `no`: from the environment or, if it names none, the macOS or Windows settings. */
export function getproxies(): Record<string, string> {
  const proxies = getproxiesEnvironment();
  return Object.keys(proxies).length > 0 ? proxies : systemProxies();
}

/** Whether `no_proxy`, or the system's settings, say to reach `host` or `host:port` directly. */
export function proxyBypass(host: string): boolean {
  return proxyBypassEnvironment(host, { proxies: getproxies() });
}

/** Whether the `no` of `proxies`, by default the `no_proxy` variable, says to reach `host` or `host:port` directly. */
export function proxyBypassEnvironment(host: string, options?: { proxies?: Proxies | null }): boolean {
  checkOptionNames(options, ["proxies"], "proxyBypassEnvironment(host, { proxies })");
  if (typeof host !== "string") throw wrongType("host", "a string", host);
  const proxies = options?.proxies ?? getproxiesEnvironment();
  if (typeof proxies !== "object") throw wrongType("proxies", "an object such as { no: hosts }", proxies);
  const list = proxies.no ?? proxies.no_proxy ?? "";
  if (typeof list !== "string") throw wrongType("proxies.no", "a comma-separated string", list);
  const [name, port] = readHostPort(host.trim());
  return readNoProxy(list)(canonicalHost(name) ?? name.toLowerCase(), port);
}
