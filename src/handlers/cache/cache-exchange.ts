// One GET or HEAD on its way through the cache: look, perhaps wait for another call, ask the server, store.
// While it waits for the server it holds no entry, only the conditions on its request. The entry is found again when it
// is needed, and by the headers that were really sent: cookies and credentials may have changed during the wait.
import { decode, undecoded } from "../../compression/decode.js";
import { BlockedAddressError, RobotsDisallowedError, SSLError, URLError } from "../../error/url-error.js";
import type { Call } from "../../message/call/call.js";
import type { HeaderField } from "../../message/headers/headers.js";
import { announcedLength } from "../../message/headers/length.js";
import type { Request } from "../../message/request.js";
import { Response } from "../../message/response.js";
import type { Target } from "../../message/url/target.js";
import { type CacheMode, notCached } from "../../opener/cache-mode.js";
import { atMost, patienceOf } from "../../stores/guarded-store.js";
import { checksSuffice } from "../../tls/identity.js";
import { clock } from "../../waiting/clock.js";
import { RETRYING_CALLER } from "../retry-policy.js";
import { announce, describeAge } from "./announce.js";
import type { Entries } from "./entries.js";
import type { Entry, Head } from "./entry.js";
import { EntryWriter } from "./entry-writer.js";
import type { Flight, FlightGroup, Flights } from "./flights.js";
import { addressOf, type Selector, selectorOf, sentSelectorOf, variantOf, withoutEchoes } from "./identity.js";
import { type Outcome, Recording } from "./recording.js";
import { REFRESHES, type Refreshes } from "./refreshes.js";
import { type Directives, NO_CACHE, NO_DIRECTIVES, requestDirectives } from "./rules/directives.js";
import {
  coversFailure,
  type Freshness,
  freshnessOf,
  isServerFailure,
  judge,
  wantsValidation,
} from "./rules/freshness.js";
import {
  isRedirect,
  isTemporaryRedirect,
  storageOf,
  storedHeaders,
  supersedes,
  whyNotStored,
} from "./rules/storing.js";
import { conditionsFor, describesSame, freshened, hasValidator, isConditional } from "./rules/validation.js";
import { storedResponse, withAge, withExchange } from "./stored-response.js";
import type { UrlHistory } from "./write-order.js";

/** What all the exchanges of one cache share. */
export interface Cache {
  readonly entries: Entries;
  readonly flights: Flights;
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
const WHY_NOT_STORED = {
  closed: "the body was not read to its end",
  broken: "the body broke off",
  refused: "the body is too large, or the store failed",
};

/** A refusal, or a server that cannot be trusted, is not covered up. */
function isOutage(error: unknown): boolean {
  const isRefusal = [BlockedAddressError, RobotsDisallowedError, SSLError].some((kind) => error instanceof kind);
  return error instanceof URLError && !isRefusal;
}

function closeIfResponse(late: unknown): void {
  if (late instanceof Response) late.close();
}

export class CacheExchange {
  readonly #cache: Cache;
  readonly #request: Request;
  readonly #mode: CacheMode;
  readonly #asked: Directives;
  /** Whether it asks for the whole body with no condition of its own, as the cache itself would. */
  readonly #isPlain: boolean;
  readonly #history: UrlHistory;
  /** The request as it is looked up, before later hooks see it. */
  readonly #target: Target;
  readonly #fields: readonly HeaderField[];
  #next: Next | null = null;
  #resolve: ((outcome: Response | Promise<Response>) => void) | null = null;
  /** Set if others may wait for this request. */
  #group: FlightGroup | null = null;
  /** That of the entry which could not serve: 0 if there was none, and -1 if the store did not tell. */
  #storedStatus = 0;
  /** When the request went out, on the clock. Until it is answered, this lacks the time that its call has queued. */
  #sentAt = 0;

  constructor(cache: Cache, request: Request, mode: CacheMode) {
    const { headers } = request;
    const { key } = addressOf(request.target);
    this.#cache = cache;
    this.#request = request;
    this.#target = request.target;
    this.#fields = headers.fields;
    const isBack = REFRESHES.get(request) || cache.turnedAway.get(this.#caller)?.has(key);
    this.#mode = isBack && mode === "force-cache" ? "default" : mode;
    this.#asked = isBack ? NO_CACHE : requestDirectives(headers);
    this.#isPlain = request.getMethod() === "GET" && !headers.field("range") && !isConditional(headers);
    this.#history = cache.entries.order.enter(key);
  }

  get #call(): Call {
    return this.#request.call as Call;
  }

  get #flight(): Flight | null {
    const flight = this.#group?.get(this.#history.key);
    return flight?.call === this.#call ? flight : null;
  }

  /** The call, or the download whose tries are each a call. */
  get #caller(): object {
    return RETRYING_CALLER.get(this.#request) ?? this.#call;
  }

  // Calls wait by the hundred thousand, so this keeps few promises and functions meanwhile, and no suspended one.
  answer(next: Next): Promise<Response> {
    this.#next = next;
    const answer = new Promise<Response>((resolve) => {
      this.#resolve = resolve;
    });
    this.#lookUp(this.#isPlain && !wantsValidation(this.#asked, this.#mode) ? MAX_WAITS : 0);
    return answer;
  }

  /** Both functions lead to the Response, which its own body must not keep from being collected. */
  #settle(outcome: Response | Promise<Response>): void {
    this.#resolve?.(outcome);
    this.#resolve = this.#next = null;
  }

  #lookUp(waitsLeft: number): void {
    const { fills } = this.#history;
    // Offline there is no server to leave time for.
    const limitMs = this.#mode === "only-if-cached" ? Infinity : patienceOf(this.#call);
    this.#cache.entries.store.lookUp(this.#call, limitMs, this.#consult.bind(this), closeIfResponse).then(
      (found) => this.#goOn(found, waitsLeft, fills).catch((error) => this.#settle(this.#fail(error))),
      (error) => this.#settle(this.#fail(error)),
    );
  }

  /** Answers, looks again after another call's reply, or sends. `fills` is the URL's count from before the look-up. */
  async #goOn(found: Response | Head | null | undefined, waitsLeft: number, fills: number): Promise<void> {
    if (found instanceof Response) return this.#settle(this.#finish(found));
    const { flights } = this.#cache;
    const [request, call, history] = [this.#request, this.#call, this.#history];
    // Bad TLS settings, which have failed the look-up too, throw here.
    const selector = selectorOf(request, history.key);
    if (found === undefined) announce(request, "miss", "the store failed, or did not answer in time");
    if (this.#mode === "only-if-cached") throw notCached(request);
    this.#storedStatus = found === undefined ? -1 : (found?.status ?? 0);
    if (this.#asked.has("only-if-cached")) {
      return this.#settle(this.#finish((await this.#standIn()) ?? new Response(null, { status: 504 })));
    }
    if (waitsLeft > 0 && history.fills > fills) return this.#lookUp(waitsLeft - 1);
    const group = this.#isPlain && !flights.unshared.has(history.key) ? flights.of(selector) : null;
    const first = group?.get(history.key);
    const isWorthWaiting = first && first.call !== call && !history.isOutdated(first.call.hopStartedAt);
    if (isWorthWaiting && waitsLeft > 0) {
      return this.#lookUp((await first.wait(call, request.settings.readMs)) ? waitsLeft - 1 : 0);
    }
    this.#group = !isWorthWaiting && call.keepsAlive ? group : null;
    this.#group?.begin(history.key, call);
    this.#addHeaders(found);
    this.#send();
  }

  /** The answer, if the cache has it; else the head to ask the server about, if there is one. */
  async #consult(): Promise<Response | Head | null> {
    const selector = selectorOf(this.#request, this.#history.key);
    const { entries, refreshes } = this.#cache;
    const request = this.#request;
    const now = Date.now();
    const isServersToAnswer = !this.#isPlain && this.#mode !== "only-if-cached" && isConditional(request.headers);
    const verdictOn = (head: Head) =>
      isServersToAnswer ? "validate" : judge(this.#freshnessOf(head, now), this.#asked, this.#mode);
    const { entry } = await entries.find(selector, (head) => verdictOn(head) !== "validate");
    if (!entry) return announce(request, "miss", "nothing is stored for this URL, login and Vary headers");
    const objection = this.#objectionTo(entry, selector);
    if (objection) return announce(request, "miss", objection);
    const freshness = this.#freshnessOf(entry, now);
    const verdict = verdictOn(entry);
    if (verdict === "validate") {
      const why = freshness.leftMs > 0 ? ", but the server's word is asked for" : "";
      if (isServersToAnswer) announce(request, "bypassed", "the request has a condition of its own");
      else announce(request, "stale", describeAge(freshness) + why);
      return entry;
    }
    const response = await storedResponse(entries, entry, request, selector);
    if (!response) return announce(request, "miss", "the stored body cannot serve this request");
    announce(request, "hit", describeAge(freshness));
    if (verdict === "serve-and-refresh" && !this.#asked.has("only-if-cached")) refreshes.start(entry.variant, request);
    return withAge(response, freshness.ageMs);
  }

  /** A lapsed login sends every page to the form, and `ttlMs` must not keep that from one who has logged in again. */
  #freshnessOf(head: Head, now: number): Freshness {
    const mayBeLoggedOut = isTemporaryRedirect(head.status) && this.#request.getHeader("cookie") !== null;
    return freshnessOf(head, now, mayBeLoggedOut ? null : this.#cache.ttlMs);
  }

  #objectionTo({ checks, forced }: Head, selector: Selector): string | null {
    if (!checksSuffice(checks, selector.checks)) return "stored under other TLS checks";
    const takesAny = this.#cache.ttlMs !== null || this.#mode === "only-if-cached" || this.#mode === "force-cache";
    return forced && !takesAny ? "stored only because of a ttlMs, which this cache does not have" : null;
  }

  #addHeaders(stale: Head | null | undefined): void {
    const [request, mode] = [this.#request, this.#mode];
    // As in fetch, the caches on the way are told too.
    if ((mode === "reload" || mode === "no-cache") && request.headers.wants("cache-control")) {
      request.addExchangeHeader("Cache-Control", mode === "reload" ? "no-cache" : "max-age=0");
      if (mode === "reload" && request.headers.wants("pragma")) request.addExchangeHeader("Pragma", "no-cache");
    }
    if (!stale || !this.#isPlain || mode === "reload") return;
    for (const [name, value] of conditionsFor(stale.headers)) request.addExchangeHeader(name, value);
  }

  #send(): void {
    this.#sentAt = clock.now() - this.#call.queuedMs;
    this.#next?.().then(this.#onReply.bind(this), this.#onFailure.bind(this));
  }

  #onFailure(error: unknown): void {
    const standIn = isOutage(error) && !this.#call.aborted ? this.#standIn() : Promise.resolve(null);
    this.#settle(standIn.then((response) => (response ? this.#finish(response) : this.#fail(error))));
  }

  #onReply(response: Response): void {
    this.#sentAt += this.#call.queuedMs;
    this.#receive(response).then(
      (answer) => (answer ? this.#settle(answer) : this.#send()),
      (error) => this.#settle(this.#fail(error)),
    );
  }

  /** Null if the request must be sent again, without its conditions. */
  async #receive(response: Response): Promise<Response | null> {
    const request = this.#request;
    if (response.status === 304 && this.#isPlain && this.#storedStatus > 0 && isConditional(request.headers)) {
      response.release();
      const confirmed = await this.#revalidate(response);
      if (confirmed) return this.#finish(confirmed);
      for (const name of ["If-None-Match", "If-Modified-Since"]) request.removeHeader(name);
      this.#storedStatus = -1;
      return announce(request, "miss", "the 304 is not about a stored body");
    }
    const standIn = isServerFailure(response.status) && (await this.#standIn());
    if (standIn) response.close();
    return standIn || response.fromCache ? this.#finish(standIn || response) : this.#takeIn(response);
  }

  /** Runs `use` on the stored entry with its body. Undefined if there is none, or if the store fails. */
  #withEntry(
    use: (entry: Entry, selector: Selector) => Promise<Response | null>,
  ): Promise<Response | null | undefined> {
    const find = async (): Promise<Response | null> => {
      const selector = sentSelectorOf(this.#request, this.#target, this.#fields);
      const { entry } = await this.#cache.entries.find(selector);
      return entry && !this.#objectionTo(entry, selector) ? use(entry, selector) : null;
    };
    return atMost(patienceOf(this.#call), find(), closeIfResponse).catch(() => undefined);
  }

  async #standIn(): Promise<Response | null | undefined> {
    if (this.#storedStatus <= 0 || (!this.#isPlain && isConditional(this.#request.headers))) return null;
    return this.#withEntry(async (entry, selector) => {
      const freshness = this.#freshnessOf(entry, Date.now());
      if (!coversFailure(freshness, this.#asked, this.#mode)) return null;
      const response = await storedResponse(this.#cache.entries, entry, this.#request, selector);
      if (response) announce(this.#request, "hit", `${describeAge(freshness)}, in place of a failure (stale-if-error)`);
      return response && withAge(response, freshness.ageMs);
    });
  }

  /** The call keeps its place until the entry has its new head. */
  async #revalidate(notModified: Response): Promise<Response | null | undefined> {
    const { entries } = this.#cache;
    const request = this.#request;
    const releasePlace = this.#call.holdPlace();
    let writing: Promise<unknown> = Promise.resolve();
    const confirmed = await this.#withEntry(async (entry, selector) => {
      const wasAskedAbout = conditionsFor(entry.headers).every(([name, value]) => request.getHeader(name) === value);
      if (!hasValidator(entry.headers) || !wasAskedAbout || !describesSame(entry.headers, notModified.headers))
        return null;
      const headers = freshened(entry.headers, notModified.headers);
      const response = await storedResponse(entries, { ...entry, headers }, request, selector);
      if (!response) return null;
      announce(request, "revalidated", "the server says that it has not changed");
      const head = this.#headOf(withExchange(response, notModified), selector);
      this.#noteShared(head);
      writing = head
        ? entries.update(selector, entry, head, this.#claim(selector, head)).then((worked) => this.#wake(worked))
        : this.#supersede(selector, () => false);
      return response;
    });
    await atMost(patienceOf(this.#call), writing.then(releasePlace));
    return confirmed;
  }

  /** Stores the server's reply as it is read, or else removes the entry that it shows to be out of date. */
  async #takeIn(response: Response): Promise<Response> {
    const request = this.#request;
    const selector = sentSelectorOf(request, this.#target, this.#fields);
    const { status, headers } = response;
    const isHead = request.getMethod() === "HEAD";
    const maxBytes = Math.min(this.#cache.maxEntrySize, request.settings.maxBodySize ?? Infinity);
    // What was there is worth more than a failure, offline and for the next validation.
    const isWorse = this.#storedStatus > 0 && supersedes(this.#storedStatus) && !supersedes(status);
    const isTooLarge = (announcedLength(headers) ?? 0) > maxBytes;
    const head = isHead || isWorse || isTooLarge ? null : this.#headOf(response, selector);
    const isShared = (head !== null || (this.#isPlain && supersedes(status))) && this.#noteShared(head);
    // With a validator the entry at least spares the others its body.
    if (!head || !(isShared || hasValidator(headers))) this.#flight?.end(false);
    if (!head) {
      const why = isTooLarge ? `it has more than ${maxBytes} bytes` : whyNotStored(status, headers);
      if (!isHead) announce(request, "not stored", why);
      const isSame = (entry: Entry): boolean =>
        isHead && status === entry.status && describesSame(entry.headers, headers);
      if (supersedes(status)) await atMost(patienceOf(this.#call), this.#supersede(selector, isSame));
      return this.#finish(response);
    }
    announce(request, "storing", describeAge(this.#freshnessOf(head, head.receivedAt)));
    let recording!: Recording;
    response.wrapBody((source) => {
      const { recorded, decoded } = this.#record(undecoded(source), selector, head, maxBytes);
      recording = recorded;
      return decoded;
    });
    // The caller may never read it, and expects the next call to hit all the same.
    if (recording.settled) await recording.readAhead();
    else if (isRedirect(status)) await atMost(REDIRECT_BODY_WAIT_MS, recording.readAhead());
    return this.#noteAnswer(response);
  }

  /** A function of its own, so that nothing which the body keeps refers to the Response. */
  #record({ source, codings }: ReturnType<typeof undecoded>, selector: Selector, head: Head, maxBytes: number) {
    const { entries } = this.#cache;
    const request = this.#request;
    const isOld = this.#claim(selector, head);
    let isInvalid = false;
    const onInvalid = (): void => {
      isInvalid = true;
      void entries.remove(selector, isOld);
    };
    const isSame = ({ headers }: Entry): boolean =>
      hasValidator(headers) && hasValidator(head.headers) && describesSame(headers, head.headers);
    const onEnd = (outcome: Outcome): Promise<void> | undefined => {
      if (outcome !== "stored")
        announce(request, "not stored", isOld() ? "a newer request has overtaken it" : WHY_NOT_STORED[outcome]);
      // The entry that this one was to replace is out of date all the same.
      const removing = outcome !== "stored" && supersedes(head.status) ? this.#supersede(selector, isSame) : undefined;
      if (outcome === "closed" || isOld()) this.#flight?.end(true);
      this.#wake(outcome === "stored");
      const leave = (): void => entries.order.leave(this.#history);
      return removing ? removing.then(leave) : void leave();
    };
    const writer = new EntryWriter(entries, selector, head, {
      codings,
      maxBytes,
      isOutdated: () => isInvalid || isOld(),
    });
    const recorded = new Recording(source, request, writer, this.#flight, onEnd);
    const options = { url: request.target.url, lenient: request.settings.lenient === true, onInvalid };
    return { recorded, decoded: decode({ source: recorded, codings }, options) };
  }

  /** Null if the reply may not be stored. */
  #headOf(response: Response, { checks }: Selector): Head | null {
    const { status, reason, httpVersion } = response;
    const storage = response.refusesTunnel ? null : storageOf(status, response.headers, this.#cache.ttlMs !== null);
    if (!storage) return null;
    const times = { receivedAt: Date.now(), delayMs: Math.round(response.timings.waitMs) };
    const headers = withoutEchoes(storedHeaders(response.headers), this.#request.headers);
    const head = { status, reason, httpVersion, headers, ...times, ...storage, checks };
    // A failure without a lifetime would serve only `force-cache`, which would then never get past it.
    return supersedes(status) || freshnessOf(head, head.receivedAt, null).leftMs > 0 ? head : null;
  }

  /** Keeps the replies to earlier requests from replacing this one. The result tells whether a later one has come. */
  #claim(selector: Selector, head: Head): () => boolean {
    const variant = variantOf(selector, head.vary);
    if (supersedes(head.status)) this.#history.noteReply(variant, this.#sentAt);
    return () => this.#history.isOutdated(this.#sentAt, variant, selector.identity);
  }

  /** For a reply that is not stored: removes the entry that is older, unless it `isSame`. */
  async #supersede(selector: Selector, isSame: (entry: Entry) => boolean): Promise<void> {
    const history = this.#history;
    const mayHaveEntry = this.#storedStatus !== 0 || history.calls > 1 || history.fills > 0;
    history.noteReply(selector.identity, this.#sentAt);
    const stays = (entry: Entry): boolean => isSame(entry) || history.isOutdated(this.#sentAt, entry.variant);
    if (mayHaveEntry) await this.#cache.entries.remove(selector, stays);
  }

  /** Whether calls that wait could be served this reply. */
  #noteShared(head: Head | null): boolean {
    const { flights } = this.#cache;
    const mode = this.#mode === "force-cache" ? this.#mode : "default";
    const isShared = head !== null && judge(this.#freshnessOf(head, Date.now()), NO_DIRECTIVES, mode) !== "validate";
    if (isShared) flights.unshared.delete(this.#history.key);
    else flights.unshared.set(this.#history.key, true);
    return isShared;
  }

  #wake(isStored: boolean): void {
    if (isStored) this.#history.fills++;
    this.#flight?.end(isStored);
  }

  #noteAnswer(response: Response): Response {
    const { status } = response;
    if (status >= 300 && status !== 401 && status !== 407) {
      const { turnedAway } = this.#cache;
      turnedAway.set(this.#caller, (turnedAway.get(this.#caller) ?? new Set<string>()).add(this.#history.key));
    }
    return response.answer(this.#request);
  }

  #finish(response: Response): Response {
    this.#flight?.end(false);
    this.#cache.entries.order.leave(this.#history);
    return this.#noteAnswer(response);
  }

  #fail(error: unknown): Promise<never> {
    // What ended this call alone says nothing of the server.
    this.#flight?.end(this.#call.aborted || this.#call.remainingMs <= 0);
    this.#cache.entries.order.leave(this.#history);
    return Promise.reject(error);
  }
}
