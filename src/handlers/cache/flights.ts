// The requests that are on their way to fill the cache. Calls that miss together wait for the first, and then look again.
import { BoundedMap } from "../../containers/bounded-map.js";
import type { Call } from "../../message/call/call.js";
import { startTimer } from "../../message/call/timers.js";

/** When a body has not moved for this long, one of those who wait for it sends the request anew. */
const STALL_MS = 2000;
const REMEMBERED_UNSHARED = 1000;

/** What has been going on for one URL since it was last changed. */
interface Traffic {
  /** The flights and look-ups that are under way. */
  count: number;
  /** How many flights have ended with the advice to look again. */
  fills: number;
  isOutdated: boolean;
  /** The flight that others may wait for, by who is asking. */
  readonly leaders: Map<string, Flight>;
}

/** What those who waited do next: look in the cache again, or each ask the server. */
export type Advice = "look-again" | "go-alone";

export class Flight {
  readonly call: Call;
  readonly #traffic: Traffic;
  readonly #asker: string;
  readonly #advice: Promise<Advice>;
  #advise!: (advice: Advice) => void;
  #onEnd: (() => void) | null;
  #waiters = 0;
  /** Makes the body move without its reader. Null before the head, and once nobody needs it. */
  #hurry: (() => void) | null = null;
  #stallTimer: NodeJS.Timeout | undefined;

  constructor(call: Call, traffic: Traffic, asker: string, onEnd: () => void) {
    this.call = call;
    this.#traffic = traffic;
    this.#asker = asker;
    this.#onEnd = onEnd;
    this.#advice = new Promise((resolve) => {
      this.#advise = resolve;
    });
  }

  /** Whether an unsafe request has changed the URL since this one set out. */
  get isOutdated(): boolean {
    return this.#traffic.isOutdated;
  }

  get isAwaited(): boolean {
    return this.#waiters > 0;
  }

  /** Waits for at most `patienceMs`, as the flight's own call may have longer timeouts. */
  async wait(call: Call, patienceMs: number): Promise<Advice> {
    let timer: NodeJS.Timeout | undefined;
    const waiting = new Promise<Advice>((resolve) => {
      timer = startTimer(patienceMs, () => resolve("go-alone"));
      this.#advice.then(resolve);
    });
    if (++this.#waiters === 1) this.#pressOn();
    try {
      return await call.waitFor("another call's reply to the same request", waiting);
    } finally {
      clearTimeout(timer);
      if (--this.#waiters === 0) clearTimeout(this.#stallTimer);
    }
  }

  noteBodyBegun(hurry: () => void): void {
    this.#hurry = hurry;
    if (this.isAwaited) this.#pressOn();
  }

  noteProgress(): void {
    if (this.#hurry && this.isAwaited) this.#stallTimer?.refresh();
  }

  noteBodyArrived(): void {
    this.#hurry = null;
    clearTimeout(this.#stallTimer);
  }

  /** Lets go those who wait, and takes on no more. */
  release(advice: Advice): void {
    this.noteBodyArrived();
    const { leaders } = this.#traffic;
    if (leaders.get(this.#asker) === this) leaders.delete(this.#asker);
    this.#advise(advice);
  }

  end(advice: Advice): void {
    if (!this.#onEnd) return;
    if (advice === "look-again") this.#traffic.fills++;
    this.release(advice);
    this.#onEnd();
    this.#onEnd = null;
  }

  #pressOn(): void {
    if (!this.#hurry) return;
    this.#stallTimer = setTimeout(() => this.release("look-again"), STALL_MS);
    this.#hurry();
  }
}

export class Flights {
  readonly #byKey = new Map<string, Traffic>();
  /** Where the last reply served nobody else, waiting for the next would only double the time. */
  readonly #unshared = new BoundedMap<string, true>(REMEMBERED_UNSHARED);

  /** The flight that `call` could wait for. One of its own would be waiting for it. */
  leader(key: string, asker: string, call: Call): Flight | undefined {
    const leader = this.#byKey.get(key)?.leaders.get(asker);
    return leader?.call === call ? undefined : leader;
  }

  /** For the time of a look-up. The function that ends it says whether the store's answer may already be out of date. */
  watch(key: string): () => boolean {
    const traffic = this.#enter(key);
    const { fills } = traffic;
    return () => {
      this.#leave(key, traffic);
      return traffic.fills > fills;
    };
  }

  begin(key: string, asker: string, call: Call, mayLead: boolean): Flight {
    const traffic = this.#enter(key);
    const flight = new Flight(call, traffic, asker, () => this.#leave(key, traffic));
    if (mayLead && !traffic.leaders.has(asker) && !this.#unshared.has(key + asker)) traffic.leaders.set(asker, flight);
    return flight;
  }

  noteShared(key: string, asker: string, isShared: boolean): void {
    if (isShared) this.#unshared.delete(key + asker);
    else this.#unshared.set(key + asker, true);
  }

  /** What is on its way from the URL may show it as it was before a change, and must not be stored. */
  outdate(key: string): void {
    const traffic = this.#byKey.get(key);
    if (traffic) traffic.isOutdated = true;
    this.#byKey.delete(key);
  }

  #enter(key: string): Traffic {
    const traffic = this.#byKey.get(key) ?? { count: 0, fills: 0, isOutdated: false, leaders: new Map() };
    if (traffic.count++ === 0) this.#byKey.set(key, traffic);
    return traffic;
  }

  #leave(key: string, traffic: Traffic): void {
    if (--traffic.count === 0 && !traffic.isOutdated) this.#byKey.delete(key);
  }
}
