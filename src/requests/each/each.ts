// `session.each`: its options, and what a list must know of the Session.

import { checkedCount, checkedFlag, checkOptionNames, wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import { sharedFailure } from "../../error/shared-failure.js";
import { CacheHandler } from "../../handlers/cache/cache-handler.js";
import { ADMISSION, ThrottleHandler } from "../../handlers/throttle/throttle.js";
import { DEFAULT_SETTINGS } from "../../message/call/settings.js";
import { Headers } from "../../message/headers/headers.js";
import { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { readTarget } from "../../message/url/target.js";
import { readSettings } from "../../opener/options.js";
import { PACING, RobotsHandler } from "../../robotparser/robots-handler.js";
import { CALL_OPTION_NAMES, type CallOptions } from "../options.js";
import type { Session } from "../session.js";
import { FIXED } from "../session-settings.js";
import { underBase, withParams } from "../url.js";
import { List, type Plan } from "./list.js";
import type { Limit } from "./scheduler.js";

/** An item of a list: a URL, or an object that has one, such as a sitemap's entry. */
export type EachInput = string | URL | { readonly url: string | URL };

/** The options of `session.each`, with those of a call. */
export interface EachOptions<Input = EachInput, Output = Response> extends CallOptions {
  /** Bounds the calls in flight and the results not yet taken, together. 100 by default. */
  concurrency?: number;
  /** True gives the results in the order of the inputs, so a slow one holds up the rest. */
  ordered?: boolean;
  /** How many inputs may be read before their calls can start. 100,000 by default, and none with `ordered`. */
  lookAhead?: number;
  /** Replaces the GET. It is handed the signal, and any options of a call, to pass on. */
  send?: (input: Input, options: CallOptions & { signal: AbortSignal }) => Output | PromiseLike<Output>;
}

/** What became of one input. `index` counts from 0, in the order in which the inputs were read or added. */
export type EachResult<Input = EachInput, Output = Response> =
  | { input: Input; index: number; response: Output; error?: undefined }
  | { input: Input; index: number; response?: undefined; error: Error };

/** The results of `session.each`, for one `for await` loop. Nothing is sent until it starts. */
export interface EachResults<Input = EachInput, Output = Response>
  extends AsyncIterableIterator<EachResult<Input, Output>> {
  /** Adds an input to the end of the list, until the loop has ended. */
  add(input: Input): void;
}

const OPTION_NAMES = ["concurrency", "ordered", "lookAhead", "send", ...CALL_OPTION_NAMES];
/** As in browsers. */
const PER_ORIGIN = 6;

function urlOf(input: unknown): string | URL {
  const url = input instanceof URL ? input : ((input as { url?: unknown } | null | undefined)?.url ?? input);
  if (typeof url === "string" || url instanceof URL) return url;
  throw wrongType("an input", "a string, a URL or an object with a url", input);
}

/** What the Session's handlers allow an origin, and each of the throttle's keys. */
function limitsOf(session: Session, call: CallOptions, perOrigin: number) {
  const { handlers } = session[FIXED].opener;
  const robots = handlers.findLast((handler) => handler instanceof RobotsHandler);
  const throttle = handlers.findLast((handler) => handler instanceof ThrottleHandler)?.[ADMISSION];
  const concurrency = throttle && throttle.concurrency !== Infinity ? Infinity : perOrigin;
  const limits: Limit[] = [{ concurrency, ...robots?.[PACING] }];
  if (throttle) limits.push(throttle);

  const keysOf = (input: unknown): [string, ...string[]] => {
    const url = underBase(session.baseUrl, urlOf(input));
    const { origin } = readTarget(url);
    if (!throttle?.key) return throttle ? [origin, origin] : [origin];
    const request = new Request(withParams(url, session.params, call.params));
    for (const headers of [session.headers, call.headers]) if (headers) request.headers.update(headers);
    return [origin, throttle.key(request)];
  };
  return { limits, keysOf, totalConcurrency: throttle?.totalConcurrency ?? Infinity };
}

/** A dead site's pages are still served from the cache where they would be to any call. */
async function fromCache(session: Session, url: string | URL, call: CallOptions): Promise<Response | null> {
  const mode = call.cacheMode ?? session.cacheMode;
  if (mode === "no-store" || mode === "reload") return null;
  if (!session[FIXED].opener.handlers.some((handler) => handler instanceof CacheHandler)) return null;
  const headers = new Headers(call.headers ?? {});
  const asked = headers.get("cache-control") ?? new Headers(session.headers).get("cache-control") ?? "";
  if (/no-store/i.test(asked)) return null;
  headers.set("Cache-Control", `only-if-cached, ${asked}`);
  const response = await session.get(url, { ...call, headers, retries: 0 });
  return response.status === 504 ? null : response;
}

export function eachThrough<Input, Output>(
  session: Session,
  inputs: Iterable<Input> | AsyncIterable<Input>,
  options: EachOptions<Input, Output> = {},
  perOrigin = PER_ORIGIN,
): EachResults<Input, Output> {
  checkOptionNames(options, OPTION_NAMES, "session.each(urls, { concurrency })");
  if (typeof inputs !== "object" || !inputs || !(Symbol.iterator in inputs || Symbol.asyncIterator in inputs)) {
    throw wrongType("inputs", "an array or another iterable", inputs);
  }
  const { concurrency, ordered, lookAhead, send, ...call } = options;
  if (concurrency === 0) throw new ValueError("concurrency must be more than zero");
  if (send !== undefined && typeof send !== "function") throw wrongType("send", "a function", send);
  const streams = checkedFlag("stream", call.stream ?? session.stream, false);
  const get = (input: Input, own: CallOptions) => session.get(urlOf(input), own) as Promise<Output>;

  const afterFailure: Plan<Input, Output>["afterFailure"] = (error, origin) => {
    // The failure to fetch robots.txt is the cause of the call's.
    const failure = sharedFailure(error) ?? sharedFailure((error as Error | undefined)?.cause);
    if (failure?.origin !== origin) return undefined;
    return async (input, signal) => {
      const cached = send ? null : await fromCache(session, urlOf(input), { ...call, signal });
      if (!cached) throw failure.errorFor(underBase(session.baseUrl, urlOf(input)));
      return cached as Output;
    };
  };

  return new List(inputs, {
    concurrency: checkedCount("concurrency", concurrency, 100),
    // An input must be read for its site to be known.
    lookAhead: Math.max(checkedCount("lookAhead", lookAhead, 100_000), 1),
    readsAhead: !ordered || lookAhead !== undefined,
    ordered: checkedFlag("ordered", ordered, false),
    // A bad option is refused here, and not once for each input.
    signal: readSettings(readSettings(DEFAULT_SETTINGS, session), call).signal,
    streams,
    ownSignals: streams || send !== undefined,
    ...limitsOf(session, call, perOrigin),
    send: (input, signal) => (send ?? get)(input, { ...call, signal }),
    afterFailure,
  });
}
