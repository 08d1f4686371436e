// A call's settings: its own options, over the Session's.

import type { AddressGuard } from "../address/guard.js";
import type { CookieJar } from "../cookiejar/index.js";
import { checkedAmount, checkedFlag, checkedFunction } from "../error/arguments.js";
import type { Credentials } from "../handlers/auth/auth-handler.js";
import { ACCEPTS_ANY_STATUS } from "../handlers/errors.js";
import { FALLBACK_CONTENT_TYPE } from "../handlers/http.js";
import { CALL_PROXIES, type Proxies, ProxyTable } from "../handlers/proxy/proxy-table.js";
import { REDIRECTS } from "../handlers/redirect.js";
import { CALL_RETRIES } from "../handlers/retry.js";
import { RetryPolicy } from "../handlers/retry-policy.js";
import { noteIdentity } from "../message/call/identity.js";
import { DEFAULT_SETTINGS, type FetchTransport, type Settings } from "../message/call/settings.js";
import { Slot, type SlotEntry } from "../message/call/slot.js";
import type { Request } from "../message/request.js";
import { resolveReference } from "../message/url/resolve.js";
import type { Target } from "../message/url/target.js";
import { readCacheMode } from "../opener/cache-mode.js";
import type { OpenerDirector } from "../opener/opener-director.js";
import { readLookup, readProxy, readSettings } from "../opener/options.js";
import { decidesTrust, tlsFor } from "../tls/options.js";
import { manyAreWaiting } from "../waiting/wait.js";
import { NO_OPTIONS, type SendOptions, type SessionOptions } from "./options.js";
import { quoteIllegal } from "./url.js";

/** What preparing a request leaves for the Session's handlers. */
export interface Preparation {
  /** The options that it was prepared with. */
  readonly options: SendOptions;
  readonly cookies: CookieJar | null;
  readonly digest: Credentials | null;
  readonly hasExplicitAuth: boolean;
  readonly quotesUrls: boolean;
}

export const DEFAULT_MAX_REDIRECTS = 30;

/** Null on requests that the Session did not prepare, such as those for robots.txt. */
const PREPARATION = new Slot<Preparation | null>(null);

export function preparationOf(request: Request): Preparation | null {
  return PREPARATION.get(request);
}

/** Whether the call resolves at the head of its response, and leaves the body to be read. */
export const STREAMS = new Slot(false);

const resolveAndQuote = (base: Target, location: string): string => quoteIllegal(resolveReference(base, location));

const unsetTables = new WeakSet<object>();

/** What `session.proxies` starts as. It can be assigned into, and unlike a given `{}` it does not mean "go direct". */
export function unsetProxies(): Record<string, string> {
  const proxies = {};
  unsetTables.add(proxies);
  return proxies;
}

function saysSomething(proxies: SendOptions["proxies"]): proxies is Proxies {
  for (const _ in proxies) return true;
  return Boolean(proxies) && !unsetTables.has(proxies as object);
}

function proxiesFor(session: SendOptions, call: SendOptions): ProxyTable[] | null {
  if (!call.proxies && !saysSomething(session.proxies)) return null;
  return [call.proxies, session.proxies].flatMap((proxies) => (saysSomething(proxies) ? new ProxyTable(proxies) : []));
}

export function sessionTransport(
  { transport = null }: SessionOptions,
  guard: AddressGuard | null,
): FetchTransport | null {
  if (transport && guard) {
    throw new TypeError(
      "transport and publicOnly cannot be used together: a transport dials addresses that cannot be judged here",
    );
  }
  return checkedFunction("transport", transport);
}

/** What a Session keeps apart from its properties, as a subclass may have taken these names for itself. */
export const FIXED = Symbol("fixed options");

export interface FixedOptions {
  readonly lookup: Settings["lookup"];
  readonly proxy: Settings["proxy"];
  readonly opener: OpenerDirector;
  readonly isSubclass: boolean;
  lastCall?: Pick<Request, "settings" | "slots">;
}

export type ConfiguredSession = SessionOptions & { readonly [FIXED]: FixedOptions };

/** A subclass's methods and accessors, but for `proxies`, are no options. Nor is a `transport` of its own that could not be ours. */
function optionsOfSubclass(session: ConfiguredSession): ConfiguredSession {
  const own = { ...session, proxies: session.proxies };
  return typeof own.transport === "function" ? own : Object.assign(own, { transport: null });
}

/** Gives the request its settings, and tells each handler what the options ask of it. */
export function configure(request: Request, given: ConfiguredSession, preparation: Preparation): void {
  const session = given[FIXED].isSubclass ? optionsOfSubclass(given) : given;
  const call = preparation.options;
  const inherited = readSettings(DEFAULT_SETTINGS, session);
  const settings = call === NO_OPTIONS ? inherited : readSettings(inherited, call);
  settings.tls = tlsFor(session, call);
  settings.transport = sessionTransport(session, settings.publicOnly);
  settings.lookup = readLookup(session[FIXED].lookup, call);
  settings.proxy = readProxy(session[FIXED].proxy, call);
  request.settings = settings;
  STREAMS.set(request, checkedFlag("stream", call.stream ?? session.stream, false));
  ACCEPTS_ANY_STATUS.set(request, true);
  FALLBACK_CONTENT_TYPE.set(request, null);
  CALL_RETRIES.set(request, RetryPolicy.of(call.retries));
  CALL_PROXIES.set(request, proxiesFor(session, call));
  REDIRECTS.set(request, {
    follow: checkedFlag("allowRedirects", call.allowRedirects ?? session.allowRedirects, true),
    limit: checkedAmount("maxRedirects", call.maxRedirects ?? session.maxRedirects, DEFAULT_MAX_REDIRECTS),
    httpOnly: true,
    resolve: preparation.quotesUrls ? resolveAndQuote : resolveReference,
  });
  readCacheMode(request, call.cacheMode === undefined ? session.cacheMode : call.cacheMode);
  if (preparation.digest) noteIdentity(request, { digest: preparation.digest });
  PREPARATION.set(request, preparation);
  if (call === NO_OPTIONS && manyAreWaiting()) shareWithLastCall(request, session[FIXED]);
}

function isAlike(first: unknown, second: unknown): boolean {
  if (first === second) return true;
  if (first?.constructor !== Object || second?.constructor !== Object) return false;
  const [one, other] = [first, second] as [Record<string, unknown>, Record<string, unknown>];
  for (const name in one) if (one[name] !== other[name]) return false;
  return true;
}

function haveSameSlots(first: SlotEntry | null, second: SlotEntry | null): boolean {
  if (!first || !second) return first === second;
  const isSame = first.slot === second.slot && isAlike(first.value, second.value);
  return isSame && haveSameSlots(first.earlier, second.earlier);
}

/** Calls that wait by the hundred thousand have the same settings, and one copy serves them all. */
function shareWithLastCall(request: Request, fixed: FixedOptions): void {
  const { settings, slots } = request;
  const { lastCall } = fixed;
  if (lastCall && isAlike(lastCall.settings, settings) && haveSameSlots(lastCall.slots, slots)) {
    Object.assign(request, lastCall);
  } else {
    fixed.lastCall = { settings, slots };
  }
}

/**
 * What `send` takes from a request's preparation. `options` replace those that it was prepared with. A finished call's
 * signal is over, and what was meant for its first origin is not for where a redirect took it.
 */
export function preparationToResend(request: Request, options: SendOptions): Preparation {
  const earlier = preparationOf(request) ?? {
    options: {},
    cookies: null,
    digest: null,
    hasExplicitAuth: false,
    quotesUrls: true,
  };
  return {
    ...earlier,
    ...(request.leftFirstOrigin && { cookies: null, digest: null }),
    options: {
      ...earlier.options,
      ...(request.call?.answered && { signal: undefined }),
      ...(decidesTrust(options.context) && { verify: undefined }),
      ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
    },
  };
}
