// A store as the cache and robots.txt use it: one that may fail or hang, and must not make a call do either.
import { asBuffer } from "../message/body/bytes.js";
import type { Call } from "../message/call/call.js";
import { startTimer } from "../waiting/clock.js";
import { type Permit, Semaphore } from "../waiting/semaphore.js";
import { CircuitBreaker } from "./circuit-breaker.js";
import { CAPABILITIES, capabilitiesOf, type Store } from "./store.js";

/** The most of a call's remaining time that one step may take, so that there is time left to ask the server. */
const SHARE_OF_CALL = 1 / 5;

/** More would only queue inside the store, ahead of the writes that calls hold their places for. */
const MAX_LOOK_UPS = 64;

const silence = (): Error => new Error("the store does not answer");

/** The result, or undefined once `limitMs` is over. The work goes on, and `discard` gets what comes too late. */
export function atMost<Result>(
  limitMs: number,
  work: Promise<Result>,
  discard?: (late: Result) => void,
): Promise<Result | undefined> {
  if (limitMs === Infinity) return work;
  return new Promise((resolve, reject) => {
    const timer = startTimer(limitMs, () => {
      resolve(undefined);
      work.then(discard).catch(() => {});
    });
    work.then(resolve, reject).then(() => timer?.cancel());
  });
}

/** How long the call may wait for a store. A body that has arrived is stored also when its call's time is up. */
export function patienceOf({ remainingMs }: Call): number {
  return remainingMs > 0 ? remainingMs * SHARE_OF_CALL : Infinity;
}

async function readUnlessAborted<Result>(call: Call, reads: () => Promise<Result>, permit: Permit) {
  try {
    return call.aborted ? undefined : await reads();
  } catch {
    return undefined;
  } finally {
    permit.release();
  }
}

export class GuardedStore {
  readonly #store: Store;
  /** A store may go on answering reads while its writes hang. */
  readonly #reads: CircuitBreaker;
  readonly #writes: CircuitBreaker;
  readonly #lookUps: Semaphore;

  constructor(store: Store) {
    const { patienceMs, peek } = capabilitiesOf(store);
    this.#lookUps = new Semaphore({ name: "the store", total: peek ? Infinity : MAX_LOOK_UPS });
    this.#store = store;
    this.#reads = new CircuitBreaker(silence, patienceMs);
    this.#writes = new CircuitBreaker(silence, patienceMs);
  }

  /** Runs the reads that a call makes before it goes on. Undefined if they fail, or are not over within `limitMs`. */
  lookUp<Result>(
    call: Call,
    limitMs: number,
    reads: () => Promise<Result>,
    discard?: (late: Result | undefined) => void,
  ): Promise<Result | undefined> {
    const run = (permit: Permit): Promise<Result | undefined> => readUnlessAborted(call, reads, permit);
    // A call that may leave the line by the limit waits apart from its place there.
    const place = this.#lookUps.acquire("", limitMs === Infinity ? call : null, undefined, call.goesFirst);
    if (!(place instanceof Promise)) return atMost(limitMs, run(place), discard);
    return limitMs === Infinity
      ? place.then(run)
      : call.waitFor("the store", atMost(limitMs, place.then(run), discard));
  }

  read<Result>(step: () => Promise<Result>, bytes = 0): Promise<Result> {
    return this.#reads.run(step, { bytes });
  }

  /** Rejects if the store fails. */
  async get(key: string, bytes = 0): Promise<Uint8Array | undefined> {
    const value = await this.read(() => this.#store.get(key), bytes);
    return ArrayBuffer.isView(value) ? value : undefined;
  }

  /** Resolves to whether it worked, as the other changes do. */
  set(key: string, value: Uint8Array, ttlMs?: number): Promise<boolean> {
    // A Buffer is the only kind of bytes that Keyv's serialisation keeps.
    return this.write(() => this.#store.set(key, asBuffer(value), ttlMs), value.length);
  }

  /** It is sent also during an outage, or the store would come back with what should be gone. */
  delete(key: string, isThere = false): Promise<boolean> {
    // A Keyv that is down answers as if there were no such value, also to `get`. Only our own stores can be believed.
    const isAbsent = !isThere && CAPABILITIES in this.#store;
    const deleting = (async () => (await this.#store.delete(key)) !== false || isAbsent)();
    deleting.catch(() => {});
    return this.write(() => deleting);
  }

  /** A step fails by throwing or, as a Keyv does, by giving `false`. */
  write(step: () => Promise<unknown>, bytes = 0): Promise<boolean> {
    return this.#writes.run(step, { bytes }).then(
      (result) => result !== false,
      () => false,
    );
  }
}
