// Calls that miss together: the first sends its request, and the others wait for its entry and then look again. They
// judge what they find as any call would, so only a fresh reply is shared (RFC 9111, 4).
import { BoundedMap } from "../../containers/bounded-map.js";
import type { Call } from "../../message/call/call.js";
import { atMost } from "../../stores/guarded-store.js";
import type { Selector } from "./identity.js";

const REMEMBERED_ASKERS = 1000;
const REMEMBERED_UNSHARED = 1000;

/** The flights of those who could be served the same entry, by their URL's key. */
export class FlightGroup {
  /** Most are never waited for. The call, which exists anyway, stands for one until it is needed. */
  readonly #flights = new Map<string, Call | Flight>();

  begin(key: string, call: Call): void {
    this.get(key)?.end(true);
    this.#flights.set(key, call);
  }

  get(key: string): Flight | undefined {
    const known = this.#flights.get(key);
    if (!known || known instanceof Flight) return known;
    const flight: Flight = new Flight(known, () => this.#flights.get(key) === flight && this.#flights.delete(key));
    this.#flights.set(key, flight);
    return flight;
  }
}

/** A request that others may wait for. */
export class Flight {
  readonly call: Call;
  /** Called when one of them begins to wait. */
  onAwaited: (() => void) | null = null;
  readonly #forget: () => void;
  #waiters = 0;
  #ended: Promise<boolean> | null = null;
  #end: ((mayWaitAgain: boolean) => void) | null = null;

  constructor(call: Call, forget: () => void) {
    this.call = call;
    this.#forget = forget;
  }

  get isAwaited(): boolean {
    return this.#end !== null && this.#waiters > 0;
  }

  /** Resolves to whether another wait may be worth it. `limitMs` is for a flight whose call has longer timeouts. */
  async wait(call: Call, limitMs: number): Promise<boolean> {
    this.#ended ??= new Promise((resolve) => {
      this.#end = resolve;
    });
    this.#waiters++;
    this.onAwaited?.();
    const waiting = call.waitFor("another call's reply to the same request", atMost(limitMs, this.#ended));
    return (await waiting.finally(() => this.#waiters--)) ?? false;
  }

  /** Lets go those who wait, and takes on no more. */
  end(mayWaitAgain: boolean): void {
    this.#forget();
    this.#end?.(mayWaitAgain);
    this.#end = this.onAwaited = null;
  }
}

export class Flights {
  readonly #byAsker = new BoundedMap<string, FlightGroup>(REMEMBERED_ASKERS);
  /** Where the last reply served nobody else, waiting for the next would only double the time. */
  readonly unshared = new BoundedMap<string, true>(REMEMBERED_UNSHARED);

  of({ checks, identity }: Selector): FlightGroup {
    const asker = checks + identity;
    const group = this.#byAsker.get(asker) ?? new FlightGroup();
    this.#byAsker.set(asker, group);
    return group;
  }
}
