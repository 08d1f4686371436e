// When to try again, and after what pause. RetryHandler and downloads share these rules, and each keeps its own count.
import { checkedAmount, checkedFunction, checkedList, checkOptionNames, wrongType } from "../error/arguments.js";
import { ContentTooShortError, TimeoutError, tunnelStatuses, URLError } from "../error/url-error.js";
import type { Call } from "../message/call/call.js";
import { events } from "../message/call/events.js";
import { Slot } from "../message/call/slot.js";
import { checkedMethod, isIdempotent } from "../message/methods.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { retryAfterMs } from "./retry-after.js";

/** How a try has ended: with a `response`, or with an `error`. */
export interface RetryContext {
  readonly request: Request;
  /** Its body can be read, and stays readable. */
  readonly response?: Response;
  readonly error?: Error;
  /** The tries so far, this one included. */
  readonly tries: number;
}

/** The options of RetryHandler. */
export interface RetryOptions {
  /** Tries after the first, for a whole call. 3 by default. */
  retries?: number;
  /** 408, 429, 500, 502, 503 and 504 by default. */
  statuses?: Iterable<number>;
  /** The methods that may be sent again. By default the idempotent ones: GET, HEAD, PUT, DELETE, OPTIONS and TRACE. */
  methods?: Iterable<string>;
  /**
   * Asked after each try, a successful one too, while retries are left. True or false overrules `statuses` and
   * `methods`; nothing leaves it to them.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a function with no `return` has the type void
  shouldRetry?: ((context: RetryContext) => boolean | null | void | PromiseLike<boolean | null | void>) | null;
  /** The first pause, 250 by default. It doubles each time, give or take a quarter. */
  backoffMs?: number;
  /** The longest pause, 60,000 by default. A Retry-After beyond it ends the retries. */
  maxDelayMs?: number;
  /**
   * A fixed pause in place of the growing one, for the command's `--retry-delay`.
   * @internal
   */
  delayMs?: number;
}

const OPTION_NAMES = ["retries", "statuses", "methods", "shouldRetry", "backoffMs", "maxDelayMs"];
const STATUSES: ReadonlySet<number> = new Set([408, 429, 500, 502, 503, 504]);
const TRANSIENT =
  /^(?:E(?:CONN\w+|PIPE|TIMEDOUT|(?:HOST|NET)(?:UNREACH|DOWN)|NOTFOUND|AI_AGAIN|ADDRNOTAVAIL)|ERR_(?:HTTP2_\w+|FTP_4\d\d))$/;

/** Whether a failure may be gone a moment later. A bad certificate or a malformed reply would only come again. */
export function isTransient(error: unknown): error is URLError {
  if (error instanceof TimeoutError) return error.phase !== "total";
  return error instanceof ContentTooShortError || (error instanceof URLError && TRANSIENT.test(String(error.code)));
}

export const SPENT_STREAM = "the body is a stream, which cannot be sent again";

export function giveUp(request: Request, reason: string): null {
  if (events.giveUp.hasSubscribers) events.giveUp.publish({ request, reason });
  return null;
}

export function announceRetry(request: Request, cause: unknown, delayMs: number, reason: string): void {
  if (events.retry.hasSubscribers) events.retry.publish({ request, cause, delayMs, reason });
}

function checkedSet<Item>(name: string, items: Iterable<Item> | undefined, check: (item: Item) => Item) {
  return items === undefined ? undefined : new Set(checkedList(name, items).map(check));
}

function checkedStatus(status: number): number {
  if (!Number.isInteger(status)) throw wrongType("each of statuses", "a whole number", status);
  return status;
}

export class RetryPolicy {
  readonly retries: number;
  readonly statuses: ReadonlySet<number>;
  /** What was given, checked, and with no defaults. */
  readonly given: RetryOptions & { methods?: ReadonlySet<string> };

  constructor(options: RetryOptions, usage: string) {
    const names = options?.delayMs === undefined ? OPTION_NAMES : [...OPTION_NAMES, "delayMs"];
    checkOptionNames(options, names, usage);
    for (const name of ["backoffMs", "maxDelayMs", "delayMs"] as const) checkedAmount(name, options[name], null);
    checkedFunction("shouldRetry", options.shouldRetry);
    const statuses = checkedSet("statuses", options.statuses, checkedStatus);
    const methods = checkedSet("methods", options.methods, (method) => checkedMethod(method).toUpperCase());
    const given = Object.entries({ ...options, statuses, methods });
    this.given = Object.fromEntries(given.filter(([, value]) => value !== undefined));
    this.retries = checkedAmount("retries", options.retries, 3);
    this.statuses = statuses ?? STATUSES;
  }

  /** Reads an option `retries`; null if it is not given. */
  static of(retries: number | RetryOptions | null | undefined): RetryPolicy | null {
    if (retries === undefined || retries === null) return null;
    if (typeof retries !== "number" && typeof retries !== "object") {
      throw wrongType("retries", "a count or an object", retries);
    }
    return new RetryPolicy(typeof retries === "number" ? { retries } : retries, "retries: { retries: 3 }");
  }

  /** This policy, with `base` in place of the defaults. */
  over(base: RetryPolicy): RetryPolicy {
    return new RetryPolicy({ ...base.given, ...this.given }, "");
  }

  /**
   * The pause before another try, or null if there is to be none. `used` retries count against the limit, and `inARow`
   * of them lengthen the pause.
   */
  async nextPauseMs(
    context: RetryContext,
    call: Call,
    used = context.tries - 1,
    inARow = used,
  ): Promise<number | null> {
    const { request, response, error } = context;
    if (call.aborted || call.remainingMs <= 0 || this.retries === 0) return null;
    const { methods, shouldRetry, backoffMs, delayMs: fixedMs } = this.given;
    // A proxy's refusal of a tunnel goes by its status, as its answer to a plain request does.
    const status = response?.status ?? (error && tunnelStatuses.get(error)) ?? 0;
    const isWorthIt = isTransient(error) || (status >= 300 && this.statuses.has(status));
    const stop = (reason: string): null => (isWorthIt ? giveUp(request, reason) : null);
    if (used >= this.retries) return stop("no retries are left");
    if (request.body?.sendable === false) return stop(SPENT_STREAM);

    const verdict = (await call.race(Promise.resolve(shouldRetry?.(context)))) ?? null;
    if (typeof (verdict ?? false) !== "boolean")
      throw wrongType("what shouldRetry returns", "true, false or nothing", verdict);
    if (!(verdict ?? isWorthIt)) return stop("shouldRetry says no");
    const method = request.getMethod().toUpperCase();
    if (!(verdict ?? methods?.has(method) ?? isIdempotent(method)))
      return stop(`${method} is not among the methods to retry`);

    const maxDelayMs = this.given.maxDelayMs ?? 60_000;
    const requestedMs = response ? retryAfterMs(response) : null;
    if (requestedMs !== null && requestedMs > Math.min(maxDelayMs, call.remainingMs)) {
      const limit = requestedMs > maxDelayMs ? "maxDelayMs" : "the total timeout leaves";
      return giveUp(request, `the server asks for a pause of ${Math.ceil(requestedMs / 1000)} s, more than ${limit}`);
    }
    const grownMs = (backoffMs ?? 250) * 2 ** Math.min(inARow, 40) * (0.75 + Math.random() / 2);
    const delayMs = requestedMs ?? fixedMs ?? Math.min(grownMs, maxDelayMs);
    const why = `${verdict ? ", as shouldRetry says" : ""}${requestedMs === null ? "" : ", when the server asks"}`;
    announceRetry(request, response ?? error, delayMs, `retry ${used + 1} of ${this.retries}${why}`);
    return delayMs;
  }
}

/**
 * Set by a caller that does its own retrying, as a download does. A RetryHandler then repeats nothing, so that the two
 * counts do not multiply, and lends its policy to a caller that has none.
 */
export const RETRYING_CALLER = new Slot<{ policy: RetryPolicy | null } | null>(null);
