import { withAdvice } from "../error/advice.js";
import { checkedAmount, checkOptionNames, wrongType } from "../error/arguments.js";
import { LimitError, RobotsDisallowedError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { Pacer, type Pacing } from "../handlers/throttle/pacer.js";
import { CRAWL_DELAY, ThrottleHandler } from "../handlers/throttle/throttle.js";
import { Ticket } from "../handlers/throttle/ticket.js";
import type { Call } from "../message/call/call.js";
import { events } from "../message/call/events.js";
import type { Request } from "../message/request.js";
import { Response } from "../message/response.js";
import { isHttp, resolvedPath } from "../message/url/target.js";
import { BaseHandler, type HookResult } from "../opener/base-handler.js";
import type { Robots, RobotsVerdict } from "../robots/index.js";
import { checkedStore, coordinatorOf, type Store } from "../stores/store.js";
import { RulesCache } from "./rules-cache.js";
import { ACCEPTS_KEPT_ROBOTS, FETCHES_ROBOTS, type SiteRules } from "./site-rules.js";

/** The options of RobotsHandler. */
export interface RobotsHandlerOptions {
  /** Whose rules to obey. By default, those of each request's User-Agent. */
  userAgent?: string;
  /** The longest Crawl-delay or Request-rate interval to accept. 60,000 by default. */
  maxDelayMs?: number;
  /** How long a robots.txt is kept. 24 hours by default. */
  cacheMs?: number;
  /** How many origins' files are kept. 1,000 by default. */
  cacheSize?: number;
  /** Where the files are also kept. On a RedisStore, all workers share one fetch and one pace for each origin. */
  store?: Store | null;
}

const OPTION_NAMES = ["userAgent", "maxDelayMs", "cacheMs", "cacheSize", "store"];

/**
 * Tells a list when an origin's Crawl-delay lets a request go, and lets it keep the rules of a site that it has begun.
 */
export const PACING = Symbol("pacing");

function spacingMs(robots: Robots, agent: string): number {
  const rate = robots.requestRate(agent);
  return 1000 * Math.max(robots.crawlDelay(agent) ?? 0, rate ? rate.seconds / rate.requests : 0);
}

const QUOTED = /%5[bd]|%25(?![\da-f]{2})/i;
const unquoted = (url: string): string => url.replace(new RegExp(QUOTED, "gi"), decodeURIComponent);

function reasonFor({ allowed, rule, line }: RobotsVerdict, { forbiddingStatus }: SiteRules): string {
  if (rule !== null) return `${allowed ? "allowed" : "forbidden"} by robots.txt, line ${line}: ${excerpt(rule)}`;
  if (allowed) return "no rule of robots.txt matches";
  return `robots.txt answers with status ${forbiddingStatus}, which forbids the whole site`;
}

function refuseIfForbidden(rules: SiteRules, agent: string, request: Request): void {
  const { target } = request;
  // A server resolves `/open/../private`, so both spellings must be allowed.
  const resolved = /\/(?:\.|%2e){1,2}(?:[/?]|$)/i.test(target.path) ? [target.origin + resolvedPath(target)] : [];
  const spellings = [target.origin + target.path, ...resolved];
  // A Session escapes brackets and a stray percent sign, which a rule may spell out.
  if (QUOTED.test(target.path)) spellings.push(...spellings.map(unquoted));
  const verdicts = spellings.map((url) => rules.explain(agent, url));
  const verdict = verdicts.find(({ allowed }) => !allowed) ?? (verdicts[0] as RobotsVerdict);
  const { allowed, rule, line } = verdict;
  if (events.robots.hasSubscribers) events.robots.publish({ request, allowed, reason: reasonFor(verdict, rules) });
  if (!allowed) throw new RobotsDisallowedError(reasonFor(verdict, rules), { rule, line, url: target.url });
}

/** Makes an opener obey robots.txt: it refuses what a site forbids, and keeps to the pace that it asks for. */
export class RobotsHandler extends BaseHandler {
  /** After ProxyHandler, and before any handler that sends. */
  static handlerOrder = 150;
  readonly #userAgent: string | undefined;
  readonly #maxDelayMs: number;
  readonly #cache: RulesCache;
  readonly #pacer: Pacer;

  constructor(options: RobotsHandlerOptions = {}) {
    super();
    checkOptionNames(options, OPTION_NAMES, "new RobotsHandler({ userAgent })");
    const { userAgent } = options;
    if (userAgent !== undefined && typeof userAgent !== "string") throw wrongType("userAgent", "a string", userAgent);
    const cacheSize = checkedAmount("cacheSize", options.cacheSize, 1000);
    const store = options.store === undefined || options.store === null ? null : checkedStore("store", options.store);
    this.#userAgent = userAgent;
    this.#maxDelayMs = checkedAmount("maxDelayMs", options.maxDelayMs, 60_000);
    this.#cache = new RulesCache(checkedAmount("cacheMs", options.cacheMs, 24 * 3_600_000), cacheSize, store);
    this.#pacer = new Pacer({ name: "robots.txt's Crawl-delay" }, this.#maxDelayMs, coordinatorOf(store));
  }

  /** @internal */
  readonly [PACING] = {
    pacing: (origin: string): Pacing => this.#pacer.pacing(origin),
    pin: (origin: string) => this.#cache.pin(origin),
  };

  /** Waits until the request may go, and leaves opening it to the next handlers. */
  defaultOpen(request: Request): HookResult<Response> {
    const { target, call } = request;
    if (!call || !isHttp(target) || FETCHES_ROBOTS.get(request)) return undefined;
    if (target.path === "/robots.txt")
      return ACCEPTS_KEPT_ROBOTS.get(request) ? this.#keptFile(request, call) : undefined;
    const rules = this.#cache.rulesFor(request, call, this.openerOf(request));
    return rules instanceof Promise ? rules.then((known) => this.#admit(request, known)) : this.#admit(request, rules);
  }

  async #keptFile(request: Request, call: Call): Promise<Response> {
    const { content, forbiddingStatus } = await this.#cache.rulesFor(request, call, this.openerOf(request));
    const status = forbiddingStatus ?? (content?.length ? 200 : 404);
    return new Response(content, { status, url: request.fullUrl, headers: { "Content-Type": "text/plain" } });
  }

  #admit(request: Request, rules: SiteRules): Promise<void> | undefined {
    const { origin, url } = request.target;
    const agent = this.#userAgent ?? request.getHeader("user-agent") ?? "*";
    refuseIfForbidden(rules, agent, request);
    const delayMs = spacingMs(rules.robots, agent);
    if (delayMs === 0) return;
    if (delayMs > this.#maxDelayMs) {
      const advice = ": raise robots.maxDelayMs";
      const reason = `robots.txt asks for ${delayMs} ms between requests, more than ${this.#maxDelayMs}${advice}`;
      throw withAdvice(new LimitError(reason, { limit: this.#maxDelayMs, url }), "max-delay", advice);
    }
    const rule = { pacer: this.#pacer, key: origin, intervalMs: delayMs, slackMs: 0 };
    const throttle = this.openerOf(request).handlers.findLast((handler) => handler instanceof ThrottleHandler);
    if (throttle && throttle.handlerOrder > this.handlerOrder) {
      const other = CRAWL_DELAY.get(request);
      if (other?.request !== request || other.rule.intervalMs < delayMs) CRAWL_DELAY.set(request, { request, rule });
      return;
    }
    // There is no limit on places here, so none need be kept.
    return Promise.resolve(new Ticket(request, rule).enter()).then((permit) => permit.release());
  }
}
