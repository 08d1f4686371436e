import { wrongType } from "../../error/arguments.js";
import { noteIdentity } from "../../message/call/identity.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { type ProxyAddress, readProxyAddress } from "../../message/url/proxy-address.js";
import { isHttp } from "../../message/url/target.js";
import { BaseHandler, beforeSend, type HookResult } from "../../opener/base-handler.js";
import { isThenable } from "../../opener/hooks.js";
import { PROXY } from "../auth/party.js";
import { getproxies, getproxiesEnvironment } from "./environment.js";
import { CALL_PROXIES, EnvironmentProxies, type Proxies, ProxyTable } from "./proxy-table.js";

const LOGIN_HEADER = "Proxy-Authorization";

const takesProxy = ({ target }: Request): boolean => isHttp(target) || target.scheme === "ftp";

function useProxy(request: Request, proxy: ProxyAddress | null): void {
  request.chooseProxy(proxy);
  // A hand-set header was meant for the proxy that the call has used so far.
  const earlier = request.call?.history.findLast((hop) => hop.request.proxy)?.request.proxy;
  if (earlier && request.proxy && earlier.label !== request.proxy.label) request.removeHeader(LOGIN_HEADER);
}

/** Anything but a URL or null is refused: a missing `return` must not send the request directly. */
function useGiven(request: Request, given: unknown): void {
  if (given !== null && typeof given !== "string" && !(given instanceof URL)) {
    throw wrongType("what the proxy function returns", "a URL, or null for no proxy", given);
  }
  useProxy(request, given === null ? null : readProxyAddress(given));
}

/** Chooses the proxy for each `http:`, `https:` and `ftp:` request. */
export class ProxyHandler extends BaseHandler {
  static handlerOrder = 100;
  readonly #proxies: Proxies;
  /** @internal */
  protected chooser: Pick<ProxyTable, "choose">;

  /** By default, what `getproxies` gives now. As in Python, `no_proxy` holds for given proxies too, unless they have a `no`. */
  constructor(proxies?: Proxies | null) {
    super();
    const given = proxies ?? getproxies();
    const table = new ProxyTable(given, proxies ? getproxiesEnvironment().no : undefined);
    this.chooser = proxies ? table.checked() : table;
    this.#proxies = Object.freeze({ ...given });
  }

  /** The proxies that it was made with. It is a getter, so that logging the handler shows no password. */
  get proxies(): Proxies {
    return this.#proxies;
  }

  /** Notes the proxy on the request, and leaves opening it to the next handlers. */
  defaultOpen(request: Request): HookResult<Response> {
    if (!takesProxy(request)) return;
    useProxy(request, this.#choose(request));
    // A proxy or its login may stand for a country. A function is asked after the cache, so its pool counts as one.
    const { proxy } = request.settings;
    if (proxy)
      noteIdentity(request, { route: typeof proxy === "function" ? "pool" : `${proxy.label} ${proxy.userinfo}` });
  }

  /**
   * Asks a `proxy` function, once a try. It is not asked where `setProxy` or `socketPath` has decided.
   * @internal
   */
  [beforeSend](request: Request, isAgain?: boolean): void | PromiseLike<void> {
    const { proxy: ask } = request.settings;
    if (typeof ask !== "function" || isAgain || !takesProxy(request) || request.socketPath !== null) return;
    // An `aroundOpen` hook may send one request twice, and what was worked out for the first proxy must go.
    request.chooseProxy(null);
    request.headers.retain(({ key, scope }) => key !== "proxy-authorization" || scope !== "exchange");
    if (request.proxy) return;
    // The answer to a challenge goes to the proxy that made it.
    const challenged = PROXY.answer.get(request)?.challenged;
    if (challenged && challenged.hop + 1 === request.call?.hops) return useProxy(request, challenged.proxy);
    const given = ask(request);
    return isThenable(given) ? given.then((late) => useGiven(request, late)) : useGiven(request, given);
  }

  #choose(request: Request): ProxyAddress | null {
    const { target, settings } = request;
    if (settings.proxy !== undefined) return typeof settings.proxy === "function" ? null : settings.proxy;
    for (const table of CALL_PROXIES.get(request) ?? []) {
      const proxy = table.choose(target);
      if (proxy !== undefined) return proxy;
    }
    return this.chooser.choose(target) ?? null;
  }
}

/** For openers that the user did not build, and so cannot build again after changing the environment. */
export class EnvironmentProxyHandler extends ProxyHandler {
  constructor(owner: { readonly trustEnv: boolean } = { trustEnv: true }) {
    super({});
    const environment = new EnvironmentProxies();
    this.chooser = { choose: (target) => (owner.trustEnv ? environment.choose(target) : null) };
  }
}
