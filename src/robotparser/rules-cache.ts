// Each origin's rules, fetched once however many calls wait for them. The fetch belongs to none of those calls: each
// waits under its own signal and timeouts, and the fetch is given up only when the last has left.

import { BoundedMap } from "../containers/bounded-map.js";
import { markShared } from "../error/shared-failure.js";
import { BlockedAddressError, ConnectionError, LimitError, TimeoutError, URLError } from "../error/url-error.js";
import { Call } from "../message/call/call.js";
import type { Request } from "../message/request.js";
import type { OpenerDirector } from "../opener/opener-director.js";
import { STORE_FAILED } from "../stores/redis/connection.js";
import type { Store } from "../stores/store.js";
import { startTimer, type Timer } from "../waiting/clock.js";
import { Wait } from "../waiting/wait.js";
import { clientKey, robotsRequest, routeKey, siteKey } from "./robots-request.js";
import { FAILURE_KEEP_MS, keepMsOf, type RobotsFile, readRobotsFile, SiteRules } from "./site-rules.js";
import { StoredRules } from "./stored-rules.js";

type Outcome = { rules: SiteRules } | { error: unknown };
type Kept = Outcome & { expires: number };

interface Fetch {
  readonly call: Call;
  /** They are told directly, so that calls go on in the order they came, whatever their signals and timeouts. */
  readonly waiters: Set<Waiter>;
  /** For each timeout among the waiters, the timer that ends their wait. */
  readonly timers: Map<number, Timer | undefined>;
  /** Whether the site is being asked, and not the store. */
  isDownloading: boolean;
  abandon(): void;
}

class Waiter extends Wait {
  readonly rules: Promise<SiteRules>;
  /** How long the fetch may take, its own waits aside. */
  readonly timeoutMs: number;
  readonly #fetch: Fetch;
  readonly #url: string;
  #resolve!: (rules: SiteRules) => void;
  #reject!: (reason: unknown) => void;

  constructor({ call, settings, fullUrl }: Request, fetch: Fetch) {
    super("the site's robots.txt", call);
    this.timeoutMs = Math.min(settings.readMs, settings.transferMs);
    this.#fetch = fetch;
    this.#url = fullUrl;
    this.rules = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    fetch.waiters.add(this);
    if (!fetch.timers.has(this.timeoutMs)) expireAfter(fetch, this.timeoutMs, this.timeoutMs);
  }

  tell(outcome: Outcome): void {
    if ("error" in outcome) this.interrupt(unreadable(outcome.error, this.#url));
    else if (this.end()) this.#resolve(outcome.rules);
  }

  protected interrupt(reason: unknown): void {
    this.end();
    this.#reject(reason);
    if (this.#fetch.waiters.delete(this) && this.#fetch.waiters.size === 0) this.#fetch.abandon();
  }
}

/** Ends the waits that have this timeout, once the fetch has been under way for that long. */
function expireAfter(fetch: Fetch, timeoutMs: number, delayMs: number): void {
  const check = (): void => {
    const { waitingFor, hopElapsedMs, queuedMs } = fetch.call;
    const leftMs = waitingFor !== null || !fetch.isDownloading ? timeoutMs : timeoutMs - (hopElapsedMs - queuedMs);
    if (leftMs > 0) expireAfter(fetch, timeoutMs, leftMs);
    else expire();
  };
  const expire = (): void => {
    fetch.timers.delete(timeoutMs);
    const error = new TimeoutError(`timed out after ${timeoutMs} ms`, { phase: "read" });
    markShared(error, fetch.call.target.origin);
    for (const waiter of fetch.waiters) if (waiter.timeoutMs === timeoutMs) waiter.tell({ error });
  };
  fetch.timers.set(timeoutMs, startTimer(delayMs, check));
}

/** The error for one of the calls that needed the file, of the class that says what went wrong. */
function unreadable(cause: unknown, url: string): unknown {
  if (!(cause instanceof URLError)) return cause;
  const details = { url, code: cause.code, cause };
  const reason = `cannot read the site's robots.txt: ${cause.reason}`;
  if (cause instanceof BlockedAddressError) {
    return new BlockedAddressError(cause.reason, { ...details, address: cause.address });
  }
  if (cause instanceof TimeoutError) return new TimeoutError(reason, { ...details, phase: cause.phase });
  if (cause instanceof LimitError) return new LimitError(reason, { ...details, limit: cause.limit });
  return new (cause instanceof ConnectionError ? (cause.constructor as typeof URLError) : URLError)(reason, details);
}

/** A failed store or a pause is not the site's failure, and may be over at any moment. */
function isWorthKeeping(error: unknown): boolean {
  return !(error instanceof LimitError) && !(error instanceof URLError && error.code === STORE_FAILED);
}

export class RulesCache {
  readonly #cacheMs: number;
  /** Rules by site, failures by route, and refusals by client. */
  readonly #outcomes: BoundedMap<string, Kept>;
  /** Those of the pinned origins, once more. */
  readonly #pinned = new Map<string, Map<string, Kept>>();
  readonly #fetches = new Map<string, Fetch>();
  readonly #stored: StoredRules | null;

  constructor(cacheMs: number, cacheSize: number, store: Store | null) {
    this.#cacheMs = cacheMs;
    this.#outcomes = new BoundedMap(cacheSize);
    this.#stored = store && cacheMs > 0 ? new StoredRules(store, cacheMs) : null;
  }

  rulesFor(request: Request, call: Call, opener: OpenerDirector): SiteRules | Promise<SiteRules> {
    const fresh = (keyOf: typeof siteKey) => this.#fresh(keyOf(request), request.target.origin);
    const outcome = fresh(siteKey) ?? fresh(routeKey) ?? fresh(clientKey);
    if (outcome && "rules" in outcome) return outcome.rules;
    if (outcome) throw unreadable(outcome.error, request.fullUrl);
    // A fetch that does not keep the process alive must have no other call depend on it.
    const key = `${routeKey(request)}\n${call.keepsAlive}`;
    return new Waiter(request, this.#fetches.get(key) ?? this.#start(request, key, opener)).rules;
  }

  /** Keeps an origin's rules however many others come, until the returned function is called. */
  pin(origin: string): () => void {
    this.#pinned.set(origin, new Map());
    return () => void this.#pinned.delete(origin);
  }

  #fresh(key: string, origin: string): Outcome | undefined {
    const outcome = this.#outcomes.get(key) ?? this.#pinned.get(origin)?.get(key);
    if (!outcome || outcome.expires <= Date.now()) return undefined;
    // Setting it again makes it the last to be dropped.
    this.#keep(key, origin, outcome);
    return outcome;
  }

  #keep(key: string, origin: string, outcome: Kept): void {
    this.#outcomes.set(key, outcome);
    this.#pinned.get(origin)?.set(key, outcome);
  }

  #start(request: Request, key: string, opener: OpenerDirector): Fetch {
    const controller = new AbortController();
    const own = robotsRequest(request, controller.signal);
    const call = new Call(own.target, own.settings, request.call?.keepsAlive);
    own.call = call;
    const abandon = (): void => {
      this.#fetches.delete(key);
      for (const timer of fetch.timers.values()) timer?.cancel();
      if (!call.answered) controller.abort();
    };
    const fetch: Fetch = { call, waiters: new Set(), timers: new Map(), isDownloading: false, abandon };
    this.#fetches.set(key, fetch);

    const finish = (outcome: Outcome, under: string, expires: number): void => {
      call.answered = true;
      if (controller.signal.aborted) return;
      abandon();
      if (expires > Date.now()) this.#keep(under, own.target.origin, { ...outcome, expires });
      for (const waiter of fetch.waiters) waiter.tell(outcome);
    };
    const download = (): Promise<RobotsFile> => {
      fetch.isDownloading = true;
      return readRobotsFile(opener.open(own)).finally(() => {
        fetch.isDownloading = false;
      });
    };
    (this.#stored?.fileFor(request, call, download) ?? download())
      .then((file) => {
        const under = (file.forbiddingStatus ? clientKey : siteKey)(request);
        finish({ rules: SiteRules.of(file) }, under, file.fetchedAt + keepMsOf(file.forbiddingStatus, this.#cacheMs));
      })
      .catch((error) => {
        const keepMs = isWorthKeeping(error) ? Math.min(this.#cacheMs, FAILURE_KEEP_MS) : 0;
        finish({ error }, routeKey(request), Date.now() + keepMs);
      });
    return fetch;
  }
}
