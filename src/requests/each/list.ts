// One run through a list: it reads the source, starts calls while there is room, and hands out their results.

import { isError } from "../../error/url-error.js";
import { Response } from "../../message/response.js";
import { Queue } from "../../waiting/queue.js";
import type { EachResult, EachResults } from "./each.js";
import { type Keys, type Limit, Scheduler, type Site } from "./scheduler.js";
import { type Numbered, Source } from "./source.js";

type Send<Input, Output> = (input: Input, signal: AbortSignal) => Output | PromiseLike<Output>;

/** What a List must know of the Session and the options. */
export interface Plan<Input, Output> {
  readonly concurrency: number;
  readonly lookAhead: number;
  readonly ordered: boolean;
  /** False reads only the inputs that may start, in order. */
  readonly readsAhead: boolean;
  readonly signal: AbortSignal | null;
  /** The throttle's limit for all origins together. */
  readonly totalConcurrency: number;
  readonly limits: readonly Limit[];
  /** Whether a result may still be using its connection. */
  readonly streams: boolean;
  /** Whether each call needs a signal of its own, so that leaving the loop spares the streams that it handed out. */
  readonly ownSignals: boolean;
  /** It throws for a bad input. */
  keysOf(input: Input): Keys;
  readonly send: Send<Input, Output>;
  /** If `error` shows that the site is dead, what stands in for `send` for the inputs that wait for it. */
  afterFailure(error: unknown, origin: string): Send<Input, Output> | undefined;
}

interface Entry<Input, Output> extends Numbered<Input> {
  /** Set where the input needs no connection, and so waits for no site. */
  send?: Send<Input, Output>;
}

/** A call, from its start until its result is taken. */
interface Job<Input, Output> {
  readonly controller: AbortController;
  site: Site<Numbered<Input>> | null;
  result: EachResult<Input, Output> | null;
}

export class List<Input, Output> implements EachResults<Input, Output> {
  readonly #plan: Plan<Input, Output>;
  readonly #source: Source<Input>;
  readonly #scheduler: Scheduler<Numbered<Input>>;
  readonly #loop = this.#run();
  /** Inputs that are bad, or whose site is dead. */
  readonly #failing = new Queue<Entry<Input, Output>>();
  readonly #jobs = new Set<Job<Input, Output>>();
  /** Finished jobs, by their place among the results. */
  readonly #finished = new Map<number, Job<Input, Output>>();
  readonly #sharedController = new AbortController();
  #lastTaken: Job<Input, Output> | undefined;
  readonly #count = { started: 0, finished: 0, taken: 0 };
  #wasAddedTo = false;
  #wake: (() => void) | undefined;
  #state: "new" | "running" | "advancing" | "stopped" | "complete" = "new";

  constructor(inputs: Iterable<Input> | AsyncIterable<Input>, plan: Plan<Input, Output>) {
    this.#plan = plan;
    this.#source = new Source(inputs, () => this.#advance());
    this.#scheduler = new Scheduler(plan.limits, () => this.#advance());
  }

  readonly add = (input: Input): void => {
    if (this.#state === "complete") throw new Error("cannot add to a list whose loop has ended");
    this.#wasAddedTo = true;
    this.#source.add(input);
    this.#advance();
  };

  next(): Promise<IteratorResult<EachResult<Input, Output>, undefined>> {
    return this.#loop.next();
  }

  return(): Promise<IteratorResult<EachResult<Input, Output>, undefined>> {
    // A generator would first wait for a `next` that is under way, and skips its `finally` if it has not begun.
    this.#stop();
    return this.#loop.return(undefined).finally(() => this.#source.close());
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  get #isOver(): boolean {
    return this.#source.isDone && this.#count.taken === this.#source.count;
  }

  async *#run(): AsyncGenerator<EachResult<Input, Output>, undefined> {
    const { signal } = this.#plan;
    const onAbort = (): void => {
      this.#lastTaken?.controller.abort(signal?.reason);
      this.#stop(signal?.reason);
    };
    try {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", onAbort);
      this.#state = "running";
      this.#advance();
      while (this.#state === "running") {
        const job = this.#finished.get(this.#count.taken);
        if (job) yield this.#take(job);
        else if (this.#isOver) this.#state = "complete";
        else await new Promise<void>((resolve) => (this.#wake = resolve));
      }
      signal?.throwIfAborted();
      // What a source gave before it failed has had its results by now.
      if (this.#state === "complete" && this.#source.failure) throw this.#source.failure.error;
      return undefined;
    } finally {
      signal?.removeEventListener("abort", onAbort);
      await this.#source.close();
    }
  }

  #take(job: Job<Input, Output>): EachResult<Input, Output> {
    this.#finished.delete(this.#count.taken++);
    this.#jobs.delete(job);
    this.#lastTaken = job;
    this.#leaveSite(job);
    this.#advance();
    return job.result as EachResult<Input, Output>;
  }

  #stop(reason?: unknown): void {
    if (this.#state === "complete") return;
    this.#state = "stopped";
    this.#scheduler.close();
    for (const job of this.#jobs) {
      discard(job);
      job.controller.abort(reason);
    }
    this.#jobs.clear();
    this.#wake?.();
  }

  /** Reads and starts whatever it may. The source or a `send` may call `add` meanwhile, or abort. */
  #advance(): void {
    if (this.#state !== "running") return;
    this.#state = "advancing";
    while (this.#state === "advancing" && this.#step());
    if (this.#state === "advancing") this.#state = "running";
    if (this.#finished.has(this.#count.taken) || this.#isOver) this.#wake?.();
  }

  #step(): boolean {
    const { concurrency, totalConcurrency, lookAhead, ordered, readsAhead, streams } = this.#plan;
    const { started, finished, taken } = this.#count;
    const source = this.#source;
    // In order, only those inputs may start whose results have room behind the earliest. A stream keeps its place in
    // the throttle too, which an earlier input would then wait for.
    const horizon = ordered ? taken + Math.min(concurrency, streams ? totalConcurrency : Infinity) : Infinity;
    void source.readUpTo(readsAhead ? started + lookAhead : horizon);
    const mayAdmit = (source.buffer.first?.index ?? Infinity) < horizon && this.#scheduler.wantsMore();
    if (mayAdmit) return this.#admit(source.buffer.shift() as Numbered<Input>);

    const room = Math.min(concurrency - (started - taken), totalConcurrency - (started - finished));
    if (room <= 0 || this.#state === "stopped") return false;
    const failing = this.#failing.shift();
    if (failing) return this.#start(failing, null);
    const site = this.#scheduler.next();
    if (!site || (site.inFlight > 0 && room <= this.#roomKeptFrom(site))) return false;
    return this.#start(this.#scheduler.start(site), site);
  }

  /** Room that a busy site may not take, or slow and dead sites would come to fill it all. */
  #roomKeptFrom({ inFlight, hasAnswered }: Site<Numbered<Input>>): number {
    const half = Math.floor(Math.min(this.#plan.concurrency, this.#plan.totalConcurrency) / 2);
    const mayGrow = !this.#source.isDone || this.#wasAddedTo;
    const forUnknownSites = mayGrow && !hasAnswered ? half - inFlight : 0;
    return Math.max(Math.min(this.#scheduler.resting, half), forUnknownSites);
  }

  #admit(entry: Numbered<Input>): true {
    try {
      this.#scheduler.add(this.#plan.keysOf(entry.input), entry);
    } catch (error) {
      this.#failing.push({ ...entry, send: () => Promise.reject(error) });
    }
    return true;
  }

  #start(entry: Entry<Input, Output>, site: Site<Numbered<Input>> | null): true {
    const controller = this.#plan.ownSignals ? new AbortController() : this.#sharedController;
    const job = { controller, site, result: null };
    this.#count.started++;
    this.#jobs.add(job);
    void this.#perform(entry, job);
    return true;
  }

  async #perform({ input, index, send = this.#plan.send }: Entry<Input, Output>, job: Job<Input, Output>) {
    const { site } = job;
    try {
      job.result = { input, index, response: await send(input, job.controller.signal) };
      if (site) site.hasAnswered = true;
    } catch (cause) {
      job.result = { input, index, error: isError(cause) ? cause : new Error("send failed", { cause }) };
      if (site) this.#shareFailure(site, cause);
    }
    if (this.#state === "stopped") return discard(job);
    const { ordered, streams } = this.#plan;
    this.#finished.set(ordered ? index : this.#count.finished, job);
    this.#count.finished++;
    // In order, a result may wait for an earlier one that needs its place.
    if (ordered || !streams || job.result.error) this.#leaveSite(job);
    this.#advance();
  }

  #shareFailure(site: Site<Numbered<Input>>, error: unknown): void {
    const send = this.#plan.afterFailure(error, site.keys[0]);
    if (send) while (site.entries.first) this.#failing.push({ ...(site.entries.shift() as Numbered<Input>), send });
  }

  #leaveSite(job: Job<Input, Output>): void {
    if (job.site) this.#scheduler.finish(job.site);
    job.site = null;
  }
}

function discard({ result }: { result: { response?: unknown } | null }): void {
  if (result?.response instanceof Response) result.response.close();
}
