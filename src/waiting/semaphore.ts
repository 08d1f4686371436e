// The one way to wait for a place. The rules:
// - Each key has a line. It is served in order of arrival, those that go first before the others.
// - The first of a line gets a place at the moment when its key has room, its gate is open and the total has room.
//   Until then it holds nothing, so no wait can block another.
// - When only the total is short, the next place goes to the line that holds the fewest.
// - A place that is lent serves only those that go first, as its holder may be waiting for one of them.

import { clock, startTimer, type Timer } from "./clock.js";
import { type Link, Queue } from "./queue.js";
import { type Claimant, Wait } from "./wait.js";

export interface SemaphoreOptions {
  /** What its calls are waiting for, for errors and the log: "a place in the throttle". */
  readonly name: string;
  /** No limit by default. When a function's answer grows, call `wake`. */
  readonly perKey?: number | ((key: string) => number);
  readonly total?: number | (() => number);
}

/** A condition besides room, such as a pace. It is asked only for the first of a line. */
export interface Gate {
  /** When it opens, on the clock; Infinity until `wake` is called. What it throws refuses the waiter. */
  opensAt(): number;
  /** The waiter has its place. This runs before the next one's gate is asked. */
  pass(permit: Permit): void;
}

/** A place. */
export interface Permit {
  /** A second call does nothing. */
  release(): void;
  /** Lets those that go first use the place, until `reclaim` or `release`. */
  lend(): void;
  /** Takes a lent place back, and waits for it if it is in use. */
  reclaim(claimant: Claimant | null): void | Promise<void>;
}

class Line {
  readonly key: string;
  /** The places that are in use, and those that their holders have lent. */
  held = 0;
  lent = 0;
  front: Queue<Waiter> | null = null;
  back: Queue<Waiter> | null = null;
  /** Where it waits to be served: at an alarm, for room under the total, or among those that are due. */
  link: Link<Line> | null = null;
  alarm: Alarm | null = null;

  constructor(key: string) {
    this.key = key;
  }

  get first(): Waiter | undefined {
    return this.front?.first ?? this.back?.first;
  }
}

/** The lines whose gates open at one moment. They keep their order, so those that share a gate take turns. */
interface Alarm {
  readonly at: number;
  readonly lines: Queue<Line>;
  readonly timer: Timer | undefined;
}

class Waiter extends Wait {
  readonly goesFirst: boolean;
  readonly gate: Gate | undefined;
  readonly granted: Promise<Permit>;
  readonly #semaphore: Semaphore;
  readonly #key: string;
  readonly #link: Link<Waiter>;
  /** It serves to reject too, as each function that is kept makes a waiting call larger. */
  #resolve!: (permit: Permit | Promise<never>) => void;

  constructor(semaphore: Semaphore, line: Line, claimant: Claimant | null, gate: Gate | undefined, goesFirst: boolean) {
    super(semaphore.name, claimant);
    this.goesFirst = goesFirst;
    this.gate = gate;
    this.#semaphore = semaphore;
    this.#key = line.key;
    const side = goesFirst ? "front" : "back";
    line[side] ??= new Queue();
    this.#link = line[side].push(this);
    this.granted = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  grant(permit: Permit): void {
    this.#link.remove();
    this.end();
    this.#resolve(permit);
  }

  refuse(reason: unknown): void {
    this.#link.remove();
    this.end();
    this.#resolve(Promise.reject(reason));
  }

  protected interrupt(reason: unknown): void {
    this.refuse(reason);
    this.#semaphore.wake(this.#key);
  }
}

/** A keyed, abortable, first-come semaphore. A key costs nothing while nobody holds or waits for it. */
export class Semaphore {
  readonly name: string;
  readonly #perKey: (key: string) => number;
  readonly #total: () => number;
  readonly #lines = new Map<string, Line>();
  /** The lines that lack only room under the total: those that go first, then by the power of two of what they hold. */
  readonly #crowdedOut: Queue<Line>[] = [];
  readonly #alarms = new Map<number, Alarm>();
  readonly #due = new Queue<Line>();
  #held = 0;
  #lent = 0;
  #isServing = false;

  constructor({ name, perKey = Infinity, total = Infinity }: SemaphoreOptions) {
    this.name = name;
    this.#perKey = typeof perKey === "number" ? () => perKey : perKey;
    this.#total = typeof total === "number" ? () => total : total;
  }

  /** How many places are out, for one key or for all. */
  held(key?: string): number {
    if (key === undefined) return this.#held + this.#lent;
    const line = this.#lines.get(key);
    return line ? line.held + line.lent : 0;
  }

  /** Whether anyone waits in that key's line; without a key, whether anyone lacks only room under the total. */
  hasWaiters(key?: string): boolean {
    return (key === undefined ? this.#nextCrowdedOut() : this.#lines.get(key)?.first) !== undefined;
  }

  /** A place, if there is one now and nobody is waiting for it. */
  tryAcquire(key: string, gate?: Gate, goesFirst = false): Permit | null {
    const line = this.#lines.get(key);
    if (goesFirst ? line?.front?.first : line?.first) return null;
    if (!this.#keyHasRoom(key, line, goesFirst) || !this.#totalHasRoom(goesFirst)) return null;
    if (!goesFirst && this.#nextCrowdedOut()) return null;
    if (gate && gate.opensAt() > clock.now()) return null;
    const permit = this.seize(key);
    gate?.pass(permit);
    return permit;
  }

  /** A place, with no promise if it is there at once. A call that is aborted while it waits uses up nothing. */
  acquire(
    key: string,
    claimant: Claimant | null,
    gate?: Gate,
    goesFirst = claimant?.goesFirst ?? false,
  ): Permit | Promise<Permit> {
    const permit = this.tryAcquire(key, gate, goesFirst);
    if (permit) return permit;
    const line = this.#line(key);
    const waiter = new Waiter(this, line, claimant, gate, goesFirst);
    if (line.first === waiter) this.#serve(line);
    return waiter.granted;
  }

  /** A place whatever the limits say, for what is in use already. */
  seize(key: string): Permit {
    const line = this.#line(key);
    let state: "held" | "lent" | "released" = "held";
    const move = (next: typeof state): void => {
      if (state !== "released") this.#count(line, state, -1);
      state = next;
      if (state !== "released") this.#count(line, state, 1);
      const isAwaited = line.link !== null || line.first !== undefined;
      if (!isAwaited && line.held + line.lent === 0) this.#lines.delete(key);
      // A line that is asleep gains nothing by more room.
      this.#serve(isAwaited && !line.alarm ? line : undefined);
    };
    this.#count(line, "held", 1);
    const permit: Permit = {
      release: () => void (state !== "released" && move("released")),
      lend: () => void (state === "held" && move("lent")),
      reclaim: (claimant) => {
        if (state !== "lent") return;
        const takeOver = (other: Permit): void => {
          if (state === "lent") move("held");
          other.release();
        };
        const other = this.acquire(key, claimant, undefined, true);
        return other instanceof Promise ? other.then(takeOver) : takeOver(other);
      },
    };
    return permit;
  }

  /** Looks again at one key's line, or at the total, after a limit has grown or a gate has changed. */
  wake(key?: string): void {
    this.#serve(key === undefined ? undefined : this.#lines.get(key));
  }

  /** Refuses all who wait for one key, or for any. */
  rejectWaiting(key: string | undefined, toError: (claimant: Claimant | null) => unknown): void {
    const lines = key === undefined ? [...this.#lines.values()] : [this.#lines.get(key)];
    for (const line of lines) {
      for (let waiter = line?.first; waiter; waiter = line?.first) waiter.refuse(toError(waiter.claimant));
      this.#serve(line);
    }
  }

  #line(key: string): Line {
    let line = this.#lines.get(key);
    if (!line) {
      line = new Line(key);
      this.#lines.set(key, line);
    }
    return line;
  }

  #count(line: Line, state: "held" | "lent", change: number): void {
    line[state] += change;
    if (state === "held") this.#held += change;
    else this.#lent += change;
  }

  #keyHasRoom(key: string, line: Line | undefined, goesFirst: boolean): boolean {
    return (line ? line.held + (goesFirst ? 0 : line.lent) : 0) < this.#perKey(key);
  }

  #totalHasRoom(goesFirst: boolean): boolean {
    return this.#held + (goesFirst ? 0 : this.#lent) < this.#total();
  }

  #nextCrowdedOut(): Line | undefined {
    for (const rank of this.#crowdedOut) if (rank?.first) return rank.first;
    return undefined;
  }

  /** Gives out every place that can be given, starting with `line`. A gate or a limit may call back in here. */
  #serve(line?: Line): void {
    if (line) this.#place(line, this.#due);
    if (this.#isServing) return;
    this.#isServing = true;
    try {
      for (;;) {
        const due = this.#due.first;
        const next = due ?? this.#nextCrowdedOut();
        if (!next || (!due && !this.#totalHasRoom(next.first?.goesFirst ?? true))) return;
        this.#serveFirst(next, !due);
      }
    } finally {
      this.#isServing = false;
    }
  }

  /** Serves the first of a line, or else leaves the line waiting for whatever stops it. */
  #serveFirst(line: Line, isNextForTotal: boolean): void {
    this.#place(line, null);
    const waiter = line.first;
    if (!waiter) {
      if (line.held + line.lent === 0) this.#lines.delete(line.key);
      return;
    }
    const { gate, goesFirst } = waiter;
    if (!this.#keyHasRoom(line.key, line, goesFirst)) return;
    let opensAt: number;
    try {
      opensAt = gate?.opensAt() ?? -Infinity;
    } catch (error) {
      waiter.refuse(error);
      this.#place(line, this.#due);
      return;
    }
    if (opensAt > clock.now()) {
      if (opensAt !== Infinity) this.#sleep(line, opensAt);
    } else if (isNextForTotal || (this.#totalHasRoom(goesFirst) && !this.#nextCrowdedOut())) {
      const permit = this.seize(line.key);
      waiter.grant(permit);
      gate?.pass(permit);
      this.#place(line, this.#due);
    } else {
      const rank = goesFirst ? 0 : 33 - Math.clz32(line.held);
      this.#crowdedOut[rank] ??= new Queue();
      this.#place(line, this.#crowdedOut[rank]);
    }
  }

  #sleep(line: Line, at: number): void {
    const ring = (): void => {
      while (alarm.lines.first) this.#place(alarm.lines.first, this.#due);
      this.#serve();
    };
    const alarm: Alarm = this.#alarms.get(at) ?? { at, lines: new Queue(), timer: startTimer(at - clock.now(), ring) };
    this.#alarms.set(at, alarm);
    this.#place(line, alarm.lines);
    line.alarm = alarm;
  }

  /** Takes the line from where it waits, and puts it at the end of `queue`. */
  #place(line: Line, queue: Queue<Line> | null): void {
    const { alarm } = line;
    line.link?.remove();
    line.link = queue?.push(line) ?? null;
    line.alarm = null;
    if (!alarm || alarm.lines.first) return;
    alarm.timer?.cancel();
    this.#alarms.delete(alarm.at);
  }
}
