// Chooses which input of a list goes next. An input starts only when its site can take it at once, as a call that
// waited in the throttle would fill room that another site could use. `rankOf` says which site goes first.

import { clock, startTimer, type Timer } from "../../waiting/clock.js";
import { type Link, Queue } from "../../waiting/queue.js";

/** A call starts this long before it is due, so that a late timer slows no pace. The throttle holds it until then. */
const HEAD_START_MS = 10;
/** Sites with more in flight than this rank as equals. */
const BUSIEST = 8;
/** A site takes ten times the memory of a bare input, so more than these are opened only when none of them can start. */
const ENOUGH_SITES = 10_000;

/** What each origin, or each of the throttle's keys, allows. */
export interface Limit {
  readonly concurrency: number;
  pacing?(key: string): { readonly readyAt: number; readonly intervalMs: number };
  /** Has what is known of a key kept from its first call until its last, when the returned function is called. */
  pin?(key: string): () => void;
}

/** One key for each Limit. */
export type Keys = readonly [origin: string, ...others: string[]];

/**
 * Idle sites go first, and of those the ones that have begun, so that each is finished while its connection and its
 * robots.txt are at hand. A site that has not answered yet may be dead, so it gets a second call last of all.
 */
function rankOf({ inFlight, hasBegun, hasAnswered }: Site<unknown>): number {
  if (inFlight === 0) return hasBegun ? 0 : 1;
  return hasAnswered ? 1 + Math.min(inFlight, BUSIEST) : 2 + BUSIEST;
}

/** Sites by their rank, and then in order of arrival. */
class SiteQueue<Entry> {
  readonly #ranks: Queue<Site<Entry>>[] = [];

  get first(): Site<Entry> | undefined {
    return this.#ranks.find((rank) => rank?.first)?.first;
  }

  /** Takes the site out of any queue that it was in. */
  add(site: Site<Entry>): void {
    const rank = rankOf(site);
    site.link?.remove();
    this.#ranks[rank] ??= new Queue();
    site.link = this.#ranks[rank].push(site);
    site.queue = this;
  }
}

/** A Limit as it applies to one key, with the sites that wait for it. */
class Gate<Entry> {
  readonly limit: Limit;
  readonly key: string;
  readonly blocked = new SiteQueue<Entry>();
  sites = 0;
  inFlight = 0;
  timer: Timer | undefined;
  /** The throttle knows nothing of a call that has started, but is still with the cache or robots.txt. */
  #nextStart = 0;
  #unpin: (() => void) | undefined;

  constructor(limit: Limit, key: string) {
    this.limit = limit;
    this.key = key;
  }

  /** How long until a call may start. Infinity means until one has finished. */
  get waitMs(): number {
    if (this.inFlight >= this.limit.concurrency) return Infinity;
    if (!this.limit.pacing) return 0;
    return Math.max(this.limit.pacing(this.key).readyAt, this.#nextStart) - HEAD_START_MS - clock.now();
  }

  enter(): void {
    this.inFlight++;
    this.#unpin ??= this.limit.pin?.(this.key);
    const pacing = this.limit.pacing?.(this.key);
    if (pacing) this.#nextStart = Math.max(pacing.readyAt, this.#nextStart, clock.now()) + pacing.intervalMs;
  }

  leave(): void {
    // Now the throttle knows all, so what the cache has answered costs none of the pace.
    if (--this.inFlight === 0) this.#nextStart = 0;
  }

  close(): void {
    this.timer?.cancel();
    this.#unpin?.();
  }
}

/** The inputs that share an origin and a key of the throttle. It is in one SiteQueue for as long as any of them waits. */
export class Site<Entry> {
  readonly keys: Keys;
  readonly gates: readonly Gate<Entry>[];
  readonly entries = new Queue<Entry>();
  inFlight = 0;
  hasBegun = false;
  hasAnswered = false;
  queue: SiteQueue<Entry> | null = null;
  link: Link<Site<Entry>> | null = null;

  constructor(keys: Keys, gates: readonly Gate<Entry>[]) {
    this.keys = keys;
    this.gates = gates;
  }
}

const idOf = (keys: Keys): string => (keys.length === 1 ? keys[0] : keys.join(" "));

export class Scheduler<Entry> {
  readonly #limits: ReadonlyMap<Limit, Map<string, Gate<Entry>>>;
  readonly #onDue: () => void;
  readonly #sites = new Map<string, Site<Entry>>();
  /** Sites that no gate is known to hold back. */
  readonly #ready = new SiteQueue<Entry>();
  /** Gates that have nothing in flight, and wait for their pace. */
  readonly #resting = new Set<Gate<Entry>>();

  /** `onDue` is called when a pace or a pause lets a site go on. */
  constructor(limits: readonly Limit[], onDue: () => void) {
    this.#limits = new Map(limits.map((limit) => [limit, new Map()]));
    this.#onDue = onDue;
  }

  /** How many sites will want room when their pace allows, and have none to pass on. */
  get resting(): number {
    return this.#resting.size;
  }

  wantsMore(): boolean {
    return this.#sites.size < ENOUGH_SITES || this.next()?.inFlight !== 0;
  }

  add(keys: Keys, entry: Entry): void {
    const site = this.#sites.get(idOf(keys)) ?? this.#open(keys);
    site.entries.push(entry);
    if (!site.queue) this.#ready.add(site);
  }

  /** The site that should go next, if any may go now. */
  next(): Site<Entry> | undefined {
    for (let site = this.#ready.first; site; site = this.#ready.first) {
      const closed = site.gates.find((gate) => gate.waitMs > 0);
      if (!closed) return site;
      closed.blocked.add(site);
      this.#update(site);
    }
    return undefined;
  }

  /** Counts the site's first entry as in flight, until `finish`. */
  start(site: Site<Entry>): Entry {
    const entry = site.entries.shift() as Entry;
    site.inFlight++;
    site.hasBegun = true;
    for (const gate of site.gates) gate.enter();
    this.#update(site);
    return entry;
  }

  finish(site: Site<Entry>): void {
    site.inFlight--;
    for (const gate of site.gates) gate.leave();
    this.#update(site);
    if (site.inFlight > 0 || site.queue) return;
    this.#sites.delete(idOf(site.keys));
    for (const gate of site.gates) {
      if (--gate.sites > 0) continue;
      this.#limits.get(gate.limit)?.delete(gate.key);
      gate.close();
    }
  }

  close(): void {
    for (const gates of this.#limits.values()) for (const gate of gates.values()) gate.close();
  }

  #open(keys: Keys): Site<Entry> {
    const gates = Array.from(this.#limits, ([limit, known], index) => {
      const key = keys[index] as string;
      const gate = known.get(key) ?? new Gate<Entry>(limit, key);
      if (gate.sites++ === 0) known.set(key, gate);
      return gate;
    });
    const site = new Site(keys, gates);
    this.#sites.set(idOf(keys), site);
    return site;
  }

  /** Ranks the site anew, and has each of its gates look at who waits there. */
  #update(site: Site<Entry>): void {
    if (site.entries.first) site.queue?.add(site);
    else {
      site.link?.remove();
      site.queue = null;
    }
    for (const gate of site.gates) this.#review(gate);
  }

  /** Lets one site go on. As that one starts, or is held back elsewhere, the gate is reviewed again for the next. */
  #review(gate: Gate<Entry>): void {
    gate.timer?.cancel();
    gate.timer = undefined;
    this.#resting.delete(gate);
    const site = gate.blocked.first;
    if (!site) return;
    const { waitMs } = gate;
    if (waitMs <= 0) {
      this.#ready.add(site);
      return;
    }
    if (gate.inFlight === 0) this.#resting.add(gate);
    const onDue = (): void => {
      this.#review(gate);
      this.#onDue();
    };
    gate.timer = startTimer(waitMs, onDue, true);
  }
}
