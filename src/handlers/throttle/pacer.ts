// Decides when each request may go, for ThrottleHandler and RobotsHandler alike. A call waits in the lane of its origin,
// and the first of a lane goes once every limit allows it at the same moment. Until then it holds nothing, so no wait
// can block another.

import { withAdvice } from "../../error/advice.js";
import { LimitError, URLError } from "../../error/index.js";
import type { Call } from "../../message/call/call.js";
import type { Request } from "../../message/request.js";
import type { RedisStore } from "../../stores/redis/redis-store.js";
import type { Room } from "./held-body.js";
import { Lane, type Rule, type Waiter } from "./lane.js";
import { Line } from "./line.js";
import type { Spacing } from "./pace.js";
import { NOT_SHARED, releaseHolds, type SharedRule, sharedPace, sharedRules, takeSharedTurn } from "./shared-turns.js";
import { Turn } from "./turn.js";

const TIDY_EVERY_MS = 500;

export interface Limits {
  readonly maxDelayMs: number;
  readonly redis: RedisStore | null;
  /** Without these, nothing counts as in flight, and a turn need not be given back with `leave`. */
  readonly throttle?: { readonly concurrency: number; readonly totalConcurrency: number; readonly spacing: Spacing };
}

const NO_SPACING: Spacing = { intervalMs: 0, slackMs: 0 };

export class Pacer {
  readonly #maxDelayMs: number;
  readonly #redis: RedisStore | null;
  readonly #countsInFlight: boolean;
  readonly #concurrency: number;
  readonly #totalConcurrency: number;
  readonly #spacing: Spacing;
  readonly #lanes = new Map<string, Lane>();
  /** Lanes that lack only room under the total, by the power of two of what they have in flight. */
  readonly #crowdedOut: Line<Lane>[] = [];
  #inFlight = 0;
  #waiting = 0;
  /** It also keeps the process alive while calls wait, as the connection of an unread body does not. */
  #tidyTimer: NodeJS.Timeout | undefined;

  constructor({ maxDelayMs, redis, throttle }: Limits) {
    this.#maxDelayMs = maxDelayMs;
    this.#redis = redis;
    this.#countsInFlight = throttle !== undefined;
    this.#concurrency = throttle?.concurrency ?? Infinity;
    this.#totalConcurrency = throttle?.totalConcurrency ?? Infinity;
    this.#spacing = throttle?.spacing ?? NO_SPACING;
  }

  /** A pace that is kept here, for a call that waits in this or another Pacer. */
  rule(key: string, spacing: Spacing): Rule {
    return { ...spacing, shared: sharedPace(this.#redis, key), pace: () => this.#lane(key).pace };
  }

  #lane(key: string): Lane {
    let lane = this.#lanes.get(key);
    if (lane) return lane;
    lane = new Lane(key, this.#spacing, sharedPace(this.#redis, key));
    this.#lanes.set(key, lane);
    this.#tidyTimer ??= setInterval(() => this.#forgetIdle(), TIDY_EVERY_MS).unref();
    return lane;
  }

  /** A call that is aborted while it waits uses up no turn. */
  takeTurn(key: string, request: Request, call: Call, crawlDelay: Rule | null): Turn | Promise<Turn> {
    const lane = this.#lane(key);
    const isFirst = lane.isIdle;
    if (lane.waiters.first || lane.rule.shared || crawlDelay || !this.#isClear(lane)) {
      return this.#wait(lane, { request, call, crawlDelay, isFirst });
    }
    if (this.#countsInFlight) this.#enter(lane);
    return this.#tell(call, new Turn(lane, { crawlDelay, isFirst }, NOT_SHARED, this.#countsInFlight));
  }

  /** The room that a turn took, for its body to give up and take again, whatever the limits then say. */
  roomIn({ key }: Lane): Room {
    return { take: () => this.#enter(this.#lane(key)), free: () => this.leave(this.#lane(key)) };
  }

  leave(lane: Lane): void {
    lane.inFlight--;
    // The lane queues for the room before there is any, so that it does not go ahead of those that wait.
    this.#reconsider(lane);
    this.#inFlight--;
    while (this.#inFlight < this.#totalConcurrency) {
      const next = this.#crowdedOut.find((line) => line?.first)?.first;
      if (!next) break;
      this.#reconsider(next);
    }
  }

  /** Pauses a lane, in all workers. It never rejects: if Redis has failed, the next call to need it will say so. */
  async pause(lane: Lane, requestedMs: number | null): Promise<void> {
    const pausedMs = lane.pace.pause(performance.now(), requestedMs);
    const { shared } = lane.rule;
    const sharing = shared?.store.pause(shared.name, pausedMs, lane.pace.refusals);
    this.#reconsider(lane);
    await sharing?.catch(() => {});
  }

  /** The origin has answered well, so its next pause starts short again. */
  forgive({ pace, rule: { shared } }: Lane): void {
    if (pace.refusals === 0 || performance.now() < pace.pausedUntil) return;
    pace.refusals = 0;
    shared?.store.pause(shared.name, 0, 0).catch(() => {});
  }

  #enter(lane: Lane): void {
    lane.inFlight++;
    this.#inFlight++;
  }

  #isClear(lane: Lane): boolean {
    if (lane.inFlight >= this.#concurrency || this.#inFlight >= this.#totalConcurrency) return false;
    return lane.pace.readyAt(lane.rule.intervalMs) <= performance.now();
  }

  #tell(call: Call, turn: Turn): Turn {
    call.addPlace({ sent: () => turn.sent(), hold: () => () => {}, endHop() {}, lend() {}, reclaim() {} });
    return turn;
  }

  #wait(lane: Lane, wish: Omit<Waiter, "admit" | "refuse">): Promise<Turn> {
    const { call } = wish;
    const keepsAlive = !wish.request.settings.background;
    const since = performance.now();
    return new Promise((resolve, reject) => {
      const finish = (): void => {
        place.leave();
        stopWatching();
        call.isQueued = false;
        if (hasWaited) call.queuedMs += performance.now() - since;
        if (keepsAlive && --this.#waiting === 0) this.#tidyTimer?.unref();
      };
      const waiter: Waiter = {
        ...wish,
        admit: (turn) => {
          finish();
          resolve(this.#tell(call, turn));
        },
        refuse: (error) => {
          finish();
          reject(error);
        },
      };
      const place = lane.waiters.join(waiter);
      const stopWatching = call.watch((reason) => {
        if (!place.isTaken) return;
        const wasFirst = lane.waiters.first === waiter;
        waiter.refuse(reason);
        if (wasFirst) this.#reconsider(lane);
      });
      let hasWaited = false;
      call.isQueued = true;
      if (keepsAlive && this.#waiting++ === 0) this.#tidyTimer?.ref();
      if (lane.waiters.first === waiter) this.#reconsider(lane);
      hasWaited = true;
    });
  }

  /** Lets go as many of a lane's calls as may, and leaves it waiting for whatever stops the next. */
  #reconsider(lane: Lane): void {
    lane.stopWaiting();
    for (let waiter = lane.waiters.first; waiter; waiter = lane.waiters.first) {
      const now = performance.now();
      if (lane.pace.pausedUntil - now > this.#maxDelayMs) {
        waiter.refuse(pausedTooLong(lane.pace.pausedUntil - now, this.#maxDelayMs, waiter.request.fullUrl));
        continue;
      }
      if (lane.isAsking || lane.inFlight >= this.#concurrency) return;
      if (this.#sleeps(lane, lane.rule, now) || this.#sleeps(lane, waiter.crawlDelay, now)) return;
      if (this.#inFlight >= this.#totalConcurrency) {
        // The lane with the least in flight goes first, or a slow origin would come to fill all the room.
        const rank = 32 - Math.clz32(lane.inFlight);
        this.#crowdedOut[rank] ??= new Line();
        lane.place = this.#crowdedOut[rank].join(lane);
        return;
      }
      const shared = sharedRules(lane.rule, waiter.crawlDelay, waiter.isFirst);
      if (shared.length > 0) return void this.#ask(lane, waiter, shared);
      if (this.#countsInFlight) this.#enter(lane);
      waiter.admit(new Turn(lane, waiter, shared, this.#countsInFlight));
    }
  }

  #sleeps(lane: Lane, rule: Rule | null, now: number): boolean {
    if (!rule) return false;
    const { intervalMs } = rule;
    const pace = rule.pace();
    if (pace.readyAt(intervalMs) <= now) return false;
    lane.place = pace.wait({ intervalMs, wake: () => this.#reconsider(lane) });
    return true;
  }

  /** The room is kept while Redis is asked, so that a turn which it gives can be used at once. */
  async #ask(lane: Lane, waiter: Waiter, shared: readonly SharedRule[]): Promise<void> {
    lane.isAsking = true;
    this.#enter(lane);
    let isAdmitted = false;
    try {
      if (await takeSharedTurn(lane, shared)) {
        // Meanwhile the call may have left, the lane been paused, or another lane used robots.txt's turn.
        const { crawlDelay } = waiter;
        const readyAt = Math.max(lane.pace.pausedUntil, crawlDelay?.pace().readyAt(crawlDelay.intervalMs) ?? 0);
        isAdmitted = lane.waiters.first === waiter && readyAt <= performance.now();
        if (isAdmitted) waiter.admit(new Turn(lane, waiter, shared, false));
        else releaseHolds(lane, shared);
      }
    } catch (cause) {
      // One after another, each would take as long to find out.
      for (let next = lane.waiters.first; next; next = lane.waiters.first) {
        next.refuse(noTurn(cause as URLError, next.request.fullUrl));
      }
    }
    lane.isAsking = false;
    if (isAdmitted && this.#countsInFlight) this.#reconsider(lane);
    else this.leave(lane);
  }

  #forgetIdle(): void {
    const now = performance.now();
    for (const lane of this.#lanes.values()) if (lane.isIdle && lane.pace.isSpent(now)) this.#lanes.delete(lane.key);
    if (this.#lanes.size > 0) return;
    clearInterval(this.#tidyTimer);
    this.#tidyTimer = undefined;
  }
}

function pausedTooLong(pausedMs: number, limit: number, url: string): LimitError {
  const advice = ": raise maxDelayMs";
  const reason = `the site has refused requests, and is paused for ${Math.ceil(pausedMs)} ms, more than ${limit}${advice}`;
  return withAdvice(new LimitError(reason, { limit, url }), "max-delay", advice);
}

function noTurn(cause: URLError, url: string): URLError {
  return new URLError(`cannot take a turn: ${cause.reason}`, { url, cause });
}
