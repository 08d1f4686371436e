// The handlers that a Session's options ask for: one option, one handler.

import { wrongType } from "../error/arguments.js";
import { CacheHandler, type CacheOptions } from "../handlers/cache/cache-handler.js";
import { RetryHandler } from "../handlers/retry.js";
import { RetryPolicy } from "../handlers/retry-policy.js";
import { ThrottleHandler } from "../handlers/throttle/throttle.js";
import { RobotsHandler } from "../robotparser/robots-handler.js";
import { checkedStore, type Store } from "../stores/store.js";
import type { SessionOptions } from "./options.js";

/** An option that is true or an object, with the Session's store unless it names its own; null if it is off. */
function withStore<Options extends { store?: unknown }>(
  name: string,
  expected: string,
  option: boolean | Options | null | undefined,
  store: Store | undefined,
): Options | null {
  if (option === undefined || option === null || option === false) return null;
  if (option === true) return { store } as Options;
  if (typeof option !== "object" || Symbol.iterator in option) throw wrongType(name, expected, option);
  return { ...option, store: option.store === undefined ? store : option.store };
}

export function policyHandlers(options: SessionOptions): object[] {
  const store =
    options.store === undefined || options.store === null ? undefined : checkedStore("store", options.store);
  const robots = withStore("robots", "true or an object", options.robots, store);
  const throttle = withStore("throttle", "an object such as { perSecond: 2 }", options.throttle, store);
  const inFolder = typeof options.cache === "string" || options.cache instanceof URL;
  const cache = withStore(
    "cache",
    "true, a folder or an object",
    (inFolder ? { store: options.cache } : options.cache) as CacheOptions,
    store,
  );
  const retries = options.retries === 0 ? null : RetryPolicy.of(options.retries);
  return [
    retries && new RetryHandler(retries.given),
    robots && new RobotsHandler(robots),
    throttle && new ThrottleHandler(throttle),
    cache && new CacheHandler(cache),
  ].filter((handler) => handler !== null);
}
