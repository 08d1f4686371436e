// One GET or HEAD on its way through the cache: look, perhaps wait for another call, ask the server, store.
import { BlockedAddressError, RobotsDisallowedError, SSLError, URLError } from "../../error/url-error.js";
import type { Call } from "../../message/call/call.js";
import { events } from "../../message/call/events.js";
import { announcedLength } from "../../message/headers/length.js";
import type { Request } from "../../message/request.js";
import { Response } from "../../message/response.js";
import { type CacheMode, notCached } from "../../opener/cache-mode.js";
import type { OpenerDirector } from "../../opener/opener-director.js";
import { checksSuffice, type TlsIdentity, tlsIdentity } from "../../tls/identity.js";
import { HTTPSHandler } from "../http.js";
import { RETRYING_CALLER } from "../retry-policy.js";
import { announce } from "./announce.js";
import type { ArrivalOrder } from "./arrival-order.js";
import { addressOf, type Entries, type Selector } from "./entries.js";
import type { Entry, Head } from "./entry.js";
import { EntryWriter } from "./entry-writer.js";
import type { Flight, Flights } from "./flights.js";
import { identityOf, withoutEchoes } from "./identity.js";
import { Recording } from "./recording.js";
import { REFRESHES, type Refreshes } from "./refreshes.js";
import { type Directives, NO_CACHE, NO_DIRECTIVES, requestDirectives } from "./rules/directives.js";
import {
  coversFailure,
  type Freshness,
  freshnessOf,
  isServerFailure,
  judge,
  servesWaiters,
  wantsValidation,
} from "./rules/freshness.js";
import { isRedirect, storageOf, storedHeaders, supersedes, whyNotStored } from "./rules/storing.js";
import { conditionsFor, describesSame, freshened, hasValidator, isConditional } from "./rules/validation.js";
import { selectingHeaders } from "./rules/vary.js";
import { storedResponse, withAge, withExchange } from "./stored-response.js";

/** What all the visits to one cache share. */
export interface Cache {
  readonly entries: Entries;
  readonly flights: Flights;
  readonly arrivals: ArrivalOrder;
  readonly refreshes: Refreshes;
  readonly ttlMs: number | null;
  readonly maxEntrySize: number;
  /** The keys for which each caller has had a redirect or an error. If it comes back, it hopes for another answer. */
  readonly turnedAway: WeakMap<object, Set<string>>;
}

type Next = () => Promise<Response>;

/** How many other calls' requests one call waits for, one after the other. */
const MAX_WAITS = 3;
/** A redirect is followed without reading its body, which its entry needs. */
const REDIRECT_BODY_WAIT_MS = 1000;

/** A refusal, or a server that cannot be trusted, is not covered up. */
function isOutage(error: unknown): boolean {
  const isRefusal = [BlockedAddressError, RobotsDisallowedError, SSLError].some((kind) => error instanceof kind);
  return error instanceof URLError && !isRefusal;
}

function describeAge({ ageMs, leftMs }: Freshness): string {
  const [age, left] = [ageMs, Math.abs(leftMs)].map((ms) => Math.round(ms / 1000));
  return `${age} s old, ${leftMs > 0 ? `fresh for ${left} s more` : `expired ${left} s ago`}`;
}

function tlsOf({ target, settings }: Request, { handlers }: OpenerDirector): TlsIdentity | null {
  if (target.scheme !== "https") return null;
  return tlsIdentity(handlers.find((handler) => handler instanceof HTTPSHandler)?.tls ?? null, settings.tls);
}

export class Visit {
  readonly #cache: Cache;
  readonly #request: Request;
  readonly #opener: OpenerDirector;
  readonly #mode: CacheMode;
  readonly #selector: Selector;
  readonly #checks: string;
  readonly #asked: Directives;
  /** Whether it asks for the whole body with no condition of its own, as the cache itself would. */
  readonly #isPlain: boolean;
  /** The call, or the download whose tries are each a call. */
  readonly #caller: object;
  readonly #startedAt = Date.now();

  constructor(cache: Cache, request: Request, opener: OpenerDirector, mode: CacheMode) {
    const { headers, target, settings } = request;
    const tls = tlsOf(request, opener);
    const { call, url, key } = addressOf(target, request.call as Call);
    const identity = identityOf(request, tls?.client ?? null);
    this.#caller = RETRYING_CALLER.get(request) ?? call;
    const isBack = REFRESHES.get(request) || cache.turnedAway.get(this.#caller)?.has(key);
    this.#cache = cache;
    this.#request = request;
    this.#opener = opener;
    this.#mode = isBack && mode === "force-cache" ? "default" : mode;
    this.#selector = { call, url, key, identity, headers: selectingHeaders(headers, settings.decompress) };
    this.#checks = tls?.checks ?? "";
    this.#asked = isBack ? NO_CACHE : requestDirectives(headers);
    this.#isPlain = request.getMethod() === "GET" && !headers.field("range") && !isConditional(headers);
  }

  /** Those who could be served the same entry, Vary aside. */
  get #asker(): string {
    return this.#checks + this.#selector.identity;
  }

  async answer(next: Next): Promise<Response> {
    const response = await this.#findAnswer(next);
    if (response.status >= 300 && response.status !== 401 && response.status !== 407) {
      const { turnedAway } = this.#cache;
      turnedAway.set(this.#caller, (turnedAway.get(this.#caller) ?? new Set<string>()).add(this.#selector.key));
    }
    return response;
  }

  async #findAnswer(next: Next): Promise<Response> {
    const { flights, arrivals } = this.#cache;
    const { call, key } = this.#selector;
    const { target, settings } = this.#request;
    for (let waits = 0; ; waits++) {
      const stopWatching = flights.watch(key);
      let wasFilled: boolean;
      let stale: Entry | null;
      try {
        const lookup = this.#lookUp(waits > 0);
        const turn = arrivals.turnAfter(target.origin, lookup);
        const found = await lookup;
        if (found instanceof Response) return found;
        if (this.#mode === "only-if-cached") throw notCached(this.#request);
        if (this.#asked.has("only-if-cached")) return new Response(null, { status: 504 });
        stale = found;
        await turn;
      } finally {
        wasFilled = stopWatching();
      }
      if (waits === MAX_WAITS || !this.#isPlain || wantsValidation(this.#asked, this.#mode))
        return this.#ask(next, stale);
      const leader = flights.leader(key, this.#asker, call);
      const looksAgain = leader ? (await leader.wait(call, settings.readMs)) === "look-again" : wasFilled;
      if (!looksAgain) return this.#ask(next, stale);
    }
  }

  /** The answer, if the cache has it; else the entry to ask the server about, if there is one. */
  async #lookUp(hasWaited: boolean): Promise<Response | Entry | null> {
    const { entries, ttlMs, refreshes } = this.#cache;
    const request = this.#request;
    const isOffline = this.#mode === "only-if-cached";
    const entry = await entries.find(this.#selector);
    if (!entry) return announce(request, "miss", "nothing is stored for this URL, login and Vary headers");
    if (!checksSuffice(entry.checks, this.#checks)) return announce(request, "miss", "stored under other TLS checks");
    if (entry.forced && ttlMs === null && !isOffline && this.#mode !== "force-cache")
      return announce(request, "miss", "stored only because of a ttlMs, which this cache does not have");
    if (!this.#isPlain && !isOffline && isConditional(request.headers)) {
      announce(request, "bypassed", "the request has a condition of its own");
      return entry;
    }
    const freshness = freshnessOf(entry, Date.now(), ttlMs);
    const isAwaited = hasWaited && entry.receivedAt >= this.#startedAt && servesWaiters(entry.headers, freshness);
    const verdict = isAwaited ? "serve" : judge(freshness, this.#asked, this.#mode);
    if (verdict === "validate") {
      const why = freshness.leftMs > 0 ? ", but the server's word is asked for" : "";
      announce(request, "stale", describeAge(freshness) + why);
      return entry;
    }
    const response = await this.#respondWith(entry);
    if (!response) return announce(request, "miss", "the stored body cannot serve this request");
    if (events.cache.hasSubscribers) announce(request, "hit", describeAge(freshness));
    if (verdict === "serve-and-refresh" && !this.#asked.has("only-if-cached")) {
      refreshes.start(entry.variant, request, this.#selector.call, this.#opener);
    }
    return withAge(response, freshness.ageMs);
  }

  #respondWith(entry: Entry): Promise<Response | null> {
    return storedResponse(this.#cache.entries, entry, this.#request, this.#selector.call);
  }

  async #ask(next: Next, stale: Entry | null): Promise<Response> {
    const { call, key } = this.#selector;
    const mayLead = this.#isPlain && !this.#request.settings.background;
    const flight = this.#cache.flights.begin(key, this.#asker, call, mayLead);
    let response: Response;
    try {
      response = await this.#send(next, stale, flight);
    } catch (error) {
      flight.end(call.aborted || call.remainingMs <= 0 ? "look-again" : "go-alone");
      const standIn = isOutage(error) && !call.aborted && (await this.#standIn(stale));
      if (standIn) return standIn;
      throw error;
    }
    if (response.fromCache) flight.end("go-alone");
    else await this.#takeIn(response, stale, flight);
    return response;
  }

  async #send(next: Next, stale: Entry | null, flight: Flight): Promise<Response> {
    const request = this.#request;
    const mode = this.#mode;
    // As in fetch, the caches on the way are told too.
    if ((mode === "reload" || mode === "no-cache") && request.headers.wants("cache-control")) {
      request.addExchangeHeader("Cache-Control", mode === "reload" ? "no-cache" : "max-age=0");
      if (mode === "reload" && request.headers.wants("pragma")) request.addExchangeHeader("Pragma", "no-cache");
    }
    const conditions = stale && this.#isPlain && mode !== "reload" ? conditionsFor(stale.headers) : [];
    for (const [name, value] of conditions) request.addExchangeHeader(name, value);
    const response = await next();
    if (stale && conditions.length > 0 && response.status === 304) {
      response.release();
      const confirmed =
        describesSame(stale.headers, response.headers) && (await this.#freshen(stale, response, flight));
      if (confirmed) return confirmed;
      for (const [name] of conditions) request.removeHeader(name);
      return next();
    }
    const standIn = isServerFailure(response.status) && (await this.#standIn(stale));
    if (standIn) response.close();
    return standIn || response;
  }

  async #standIn(stale: Entry | null): Promise<Response | null> {
    if (!stale || isConditional(this.#selector.headers)) return null;
    const freshness = freshnessOf(stale, Date.now(), this.#cache.ttlMs);
    const response = coversFailure(freshness, this.#asked, this.#mode) ? await this.#respondWith(stale) : null;
    if (response) announce(this.#request, "hit", `${describeAge(freshness)}, in place of a failure (stale-if-error)`);
    return response && withAge(response, freshness.ageMs);
  }

  /** Null if the stored body is gone. */
  async #freshen(stale: Entry, notModified: Response, flight: Flight): Promise<Response | null> {
    const { entries } = this.#cache;
    const headers = freshened(stale.headers, notModified.headers);
    const response = await this.#respondWith({ ...stale, headers });
    if (!response) return null;
    announce(this.#request, "revalidated", "the server says that it has not changed");
    const head = this.#headOf(withExchange(response, notModified));
    if (!head) await entries.remove(this.#selector);
    const isStored = head && !flight.isOutdated && (await entries.save(this.#selector, head, stale.body));
    flight.end(this.#noteShared(head) && isStored ? "look-again" : "go-alone");
    return response;
  }

  /** Stores the server's reply as it is read, or else removes the entry that it shows to be out of date. */
  async #takeIn(response: Response, stale: Entry | null, flight: Flight): Promise<void> {
    const { entries, maxEntrySize } = this.#cache;
    const { status, headers } = response;
    const isHead = this.#request.getMethod() === "HEAD";
    const maxBytes = Math.min(maxEntrySize, this.#request.settings.maxBodySize ?? Infinity);
    // What was there is worth more than a failure, offline and for the next validation.
    const isWorse = stale !== null && supersedes(stale.status) && !supersedes(status);
    const isLarge = (announcedLength(headers) ?? 0) > maxBytes;
    const head = isHead || isWorse || isLarge ? null : this.#headOf(response);
    if (events.cache.hasSubscribers && !isHead) {
      const refusal = isLarge ? `it has more than ${maxBytes} bytes` : whyNotStored(status, headers);
      announce(
        this.#request,
        head ? "storing" : "not stored",
        head ? describeAge(freshnessOf(head, head.receivedAt, this.#cache.ttlMs)) : refusal,
      );
    }
    const isShared = (head !== null || (this.#isPlain && supersedes(status))) && this.#noteShared(head);
    if (!head) {
      flight.end("go-alone");
      const isSame = stale && isHead && status === stale.status && describesSame(stale.headers, headers);
      if (stale && supersedes(status) && !isSame) await entries.remove(this.#selector);
      return;
    }
    // With a validator the entry at least spares them the body.
    if (!isShared && !hasValidator(headers)) flight.release("go-alone");
    const recording = Recording.of(response, new EntryWriter(entries, this.#selector, head, maxBytes), flight);
    // The caller may never read it, and expects the next call to hit all the same.
    if (recording.settled) await recording.readAhead();
    else if (isRedirect(status)) await recording.readAheadFor(REDIRECT_BODY_WAIT_MS);
  }

  /** Null if the reply may not be stored. */
  #headOf(response: Response): Head | null {
    const { status, reason, httpVersion } = response;
    const storage = response.refusesTunnel ? null : storageOf(status, response.headers, this.#cache.ttlMs !== null);
    if (!storage) return null;
    const times = { receivedAt: Date.now(), delayMs: Math.round(response.timings.waitMs) };
    const headers = withoutEchoes(storedHeaders(response.headers), this.#selector.headers);
    const head = { status, reason, httpVersion, headers, ...times, ...storage, checks: this.#checks };
    // A failure without a lifetime would serve only `force-cache`, which would then never get past it.
    return supersedes(status) || freshnessOf(head, head.receivedAt, null).leftMs > 0 ? head : null;
  }

  /** Whether the calls that wait could be served this reply. */
  #isShared(head: Head): boolean {
    const mode = this.#mode === "force-cache" ? this.#mode : "default";
    const freshness = freshnessOf(head, Date.now(), this.#cache.ttlMs);
    return judge(freshness, NO_DIRECTIVES, mode) !== "validate" || servesWaiters(head.headers, freshness);
  }

  #noteShared(head: Head | null): boolean {
    const isShared = head !== null && this.#isShared(head);
    this.#cache.flights.noteShared(this.#selector.key, this.#asker, isShared);
    return isShared;
  }
}
