import { checkedCount, checkOptionNames, wrongType } from "../../error/arguments.js";
import { TimeoutError, ValueError } from "../../error/index.js";
import { codeOf } from "../../error/url-error.js";
import type { BodySource } from "../../message/body/source.js";
import type { Call } from "../../message/call/call.js";
import { Slot } from "../../message/call/slot.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { isHttp } from "../../message/url/target.js";
import { BaseHandler, TRUSTED_HOOK } from "../../opener/base-handler.js";
import { checkedStore, coordinatorOf, type Store } from "../../stores/store.js";
import { startIdleTimer } from "../../waiting/clock.js";
import { retryAfterMs } from "../retry-after.js";
import { Pacer, type Pacing, type Rule } from "./pacer.js";
import { Ticket } from "./ticket.js";

/** The options of ThrottleHandler. A limit that is left out does not apply. */
export interface ThrottleOptions {
  /** How many exchanges may be in flight for one origin, each until its body has arrived or is closed. */
  concurrency?: number;
  /** How many requests may start each second for one origin, evenly spaced. It may be fractional. */
  perSecond?: number;
  /** How many exchanges may be in flight for all origins together. */
  totalConcurrency?: number;
  /** Names the group whose limits a request shares, in place of its origin. */
  key?: (request: Request) => string;
  /** The longest pause after a 429 or 503 that calls wait out. 60,000 by default. */
  maxDelayMs?: number;
  /** On a RedisStore, all workers share one pace and one pause. Any other store leaves them to this handler. */
  store?: Store | null;
}

const OPTION_NAMES = ["concurrency", "perSecond", "totalConcurrency", "key", "maxDelayMs", "store"];
/** Timers fire a few milliseconds late, which a fast pace must make up to come near its rate. */
const SLACK_MS = 4;
const FAST_PER_SECOND = 20;

/** A pace that the throttle must keep besides its own, for that very request. */
export const CRAWL_DELAY = new Slot<{ request: Request; rule: Rule } | null>(null);

/** What a list needs to know to start calls only when they can go. */
export interface Admission {
  readonly concurrency: number;
  readonly totalConcurrency: number;
  readonly key: ThrottleOptions["key"];
  pacing(key: string): Pacing;
}

export const ADMISSION = Symbol("admission");

function checkedLimit(name: string, value: number | undefined, fallback: number): number {
  if (value === undefined) return fallback;
  if (typeof value !== "number") throw wrongType(name, "a number", value);
  if (!(value > 0)) throw new ValueError(`${name} must be more than zero, not ${value}`);
  return value;
}

const checkedPlaces = (name: string, value: number | undefined): number =>
  checkedCount(name, checkedLimit(name, value, Infinity), Infinity);

/** Limits how many requests are in flight and how fast they start, and pauses an origin that says it has had too many. */
export class ThrottleHandler extends BaseHandler {
  /** After every handler that may answer without the network, or wait for something else. */
  static handlerOrder = 800;
  /** @internal */
  readonly [ADMISSION]: Admission;
  /** @internal */
  readonly [TRUSTED_HOOK]: unknown = ThrottleHandler.prototype.aroundOpen;
  readonly #pacer: Pacer;
  /** That of the last request. */
  #rule: Rule;

  constructor(options: ThrottleOptions = {}) {
    super();
    checkOptionNames(options, OPTION_NAMES, "new ThrottleHandler({ concurrency: 4 })");
    const { key, store = null } = options;
    if (key !== undefined && typeof key !== "function") throw wrongType("key", "a function", key);
    if (store !== null) checkedStore("store", store);
    const perSecond = checkedLimit("perSecond", options.perSecond, Infinity);
    const maxDelayMs = checkedLimit("maxDelayMs", options.maxDelayMs, 60_000);
    const concurrency = checkedPlaces("concurrency", options.concurrency);
    const totalConcurrency = checkedPlaces("totalConcurrency", options.totalConcurrency);
    const intervalMs = Math.min(1000 / perSecond, Number.MAX_SAFE_INTEGER);
    const places = { name: "a place in the throttle", perKey: concurrency, total: totalConcurrency };
    const pacer = new Pacer(places, maxDelayMs, coordinatorOf(store));
    this.#pacer = pacer;
    this.#rule = { pacer, key: "", intervalMs, slackMs: perSecond > FAST_PER_SECOND ? SLACK_MS : 0 };
    this[ADMISSION] = { concurrency, totalConcurrency, key, pacing: (name) => ({ ...pacer.pacing(name), intervalMs }) };
  }

  /** Waits for a place, and keeps it until the body has arrived. */
  aroundOpen(request: Request, next: () => Promise<Response>): Promise<Response> | undefined {
    const { call, target } = request;
    // The handler of another scheme uses no network, or may open an HTTP URL, which takes a place of its own.
    if (!call || !(isHttp(target) || target.scheme === "ftp")) return undefined;
    const keyOf = this[ADMISSION].key;
    const key = keyOf ? keyOf(request) : target.origin;
    if (typeof key !== "string") throw wrongType("what key returns", "a string", key);
    const crawlDelay = CRAWL_DELAY.get(request);
    // Calls that wait together share it.
    if (this.#rule.key !== key) this.#rule = { ...this.#rule, key };
    const ticket = new Ticket(request, this.#rule, crawlDelay?.request === request ? crawlDelay.rule : null);
    const entering = ticket.enter();
    if (entering instanceof Promise) return entering.then(() => this.#send(ticket, request, next));
    return this.#send(ticket, request, next);
  }

  #send(ticket: Ticket, request: Request, next: () => Promise<Response>): Promise<Response> {
    const call = request.call as Call;
    const { hops } = call;
    // A later handler may wait for something that knows of no signal.
    return call
      .race(next(), (late) => late.close())
      .then(
        (response) => {
          // A later handler has answered with a follow-up, which took a place of its own.
          if (call.hops !== hops) return response;
          // The pause comes first, or the next call would take the place and go.
          const pausing = this.#heed(ticket.rule.key, response);
          response.wrapBody((body) => holdUntilArrived(ticket, body, request.settings.unreadMs));
          ticket.endHop();
          return pausing ? pausing.then(() => response) : response;
        },
        (error) => {
          ticket.endHop();
          if (neverConnected(error)) ticket.giveBackStart();
          throw error;
        },
      );
  }

  #heed(key: string, response: Response): Promise<void> | void {
    const { status } = response;
    const requestedMs = status === 429 || status === 503 ? retryAfterMs(response) : null;
    return status === 429 || requestedMs !== null ? this.#pacer.pause(key, requestedMs) : this.#pacer.forgive(key);
  }
}

function neverConnected(error: unknown): boolean {
  return error instanceof TimeoutError ? error.phase === "connect" : codeOf(error) === "EAI_AGAIN";
}

/**
 * A body that nobody reads may never arrive, and garbage collection, which would close it, does not come while the
 * process is idle. So it gives up its place after `unreadMs`. It is not closed: its owner may be waiting for later calls.
 */
function holdUntilArrived(ticket: Ticket, body: BodySource, unreadMs: number): BodySource {
  if (body.settled) return body;
  const release = ticket.hold();
  const timer = startIdleTimer(unreadMs, () => body.unreadSince, release);
  body.onSettled(() => {
    timer.cancel();
    release();
  });
  return body;
}
