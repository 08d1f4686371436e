// Calls that miss together: the first sends its request, and the others wait for its entry and then look again. They
// judge what they find as any call would, so only a fresh reply is shared (RFC 9111, 4).
import { BoundedMap } from "../../containers/bounded-map.js";
import type { Call } from "../../message/call/call.js";
import { atMost } from "../../stores/guarded-store.js";
import type { Selector } from "./identity.js";

const REMEMBERED_ASKERS = 1000;
const REMEMBERED_UNSHARED = 1000;

/** A request that others may wait for. */
export class Flight {
  readonly call: Call;
  readonly startedAt: number;
  /** Called when the first of them begins to wait. */
  onAwaited: (() => void) | null = null;
  readonly #group: Map<string, Flight>;
  readonly #key: string;
  #ended: Promise<boolean> | null = null;
  #end: ((mayWaitAgain: boolean) => void) | null = null;

  constructor(group: Map<string, Flight>, key: string, call: Call, startedAt: number) {
    this.call = call;
    this.startedAt = startedAt;
    this.#group = group.set(key, this);
    this.#key = key;
  }

  get isAwaited(): boolean {
    return this.#end !== null;
  }

  /** Resolves to whether another wait may be worth it. `limitMs` is for a flight whose call has longer timeouts. */
  async wait(call: Call, limitMs: number): Promise<boolean> {
    this.#ended ??= new Promise((resolve) => {
      this.#end = resolve;
    });
    this.onAwaited?.();
    return (await call.waitFor("another call's reply to the same request", atMost(limitMs, this.#ended))) ?? false;
  }

  /** Lets go those who wait, and takes on no more. */
  end(mayWaitAgain: boolean): void {
    if (this.#group.get(this.#key) === this) this.#group.delete(this.#key);
    this.#end?.(mayWaitAgain);
    this.#end = this.onAwaited = null;
  }
}

export class Flights {
  readonly #byAsker = new BoundedMap<string, Map<string, Flight>>(REMEMBERED_ASKERS);
  /** Where the last reply served nobody else, waiting for the next would only double the time. */
  readonly unshared = new BoundedMap<string, true>(REMEMBERED_UNSHARED);

  /** The flights, by their URL's key, of those who could be served the same entry. */
  of({ checks, identity }: Selector): Map<string, Flight> {
    const asker = checks + identity;
    const group = this.#byAsker.get(asker) ?? new Map();
    this.#byAsker.set(asker, group);
    return group;
  }
}
