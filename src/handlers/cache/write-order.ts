// Keeps an older version of a page from coming back, among all the caches of this process that use one store. The rules:
// - A URL's entries have one writer at a time, and readers wait for it.
// - A reply is dropped if its request was sent before a change to the URL, or before the request of a reply that has come.
// - What the store has failed to delete counts as gone.
import { capabilitiesOf, type Store } from "../../stores/store.js";
import { Semaphore } from "../../waiting/semaphore.js";
import type { Entry } from "./entry.js";

const MAX_UNDELETED = 100_000;

const byLocation = new Map<string, WriteOrder>();
const byStore = new WeakMap<Store, WriteOrder>();

/** What has happened to a URL while calls for it have been under way. Times are on the clock. */
export class UrlHistory {
  readonly key: string;
  calls = 0;
  /** How many replies have been stored. */
  fills = 0;
  changedAt: number | null = null;
  #newest: Map<string, number> | null = null;

  constructor(key: string) {
    this.key = key;
  }

  /** `name` is a variant, or an identity for all of its variants. */
  noteReply(name: string, sentAt: number): void {
    if (this.calls === 1 || this.isOutdated(sentAt, name)) return;
    this.#newest ??= new Map();
    this.#newest.set(name, sentAt);
  }

  isOutdated(sentAt: number, ...names: string[]): boolean {
    return (
      sentAt <= (this.changedAt ?? -Infinity) || names.some((name) => sentAt < (this.#newest?.get(name) ?? sentAt))
    );
  }
}

export class WriteOrder {
  readonly #locks = new Semaphore({ name: "the cache's store", perKey: 1 });
  readonly #histories = new Map<string, UrlHistory>();
  readonly #undeleted = new Set<string>();
  /** When there were too many of those to remember. Nothing older can be trusted. */
  #overflowedAt = -Infinity;

  static of(store: Store): WriteOrder {
    const { location } = capabilitiesOf(store);
    const order = (location === undefined ? byStore.get(store) : byLocation.get(location)) ?? new WriteOrder();
    if (location === undefined) byStore.set(store, order);
    else byLocation.set(location, order);
    return order;
  }

  /** The history is kept until each call that has entered has left. */
  enter(key: string): UrlHistory {
    const history = this.#histories.get(key) ?? new UrlHistory(key);
    if (history.calls++ === 0) this.#histories.set(key, history);
    return history;
  }

  leave(history: UrlHistory): void {
    if (--history.calls === 0) this.#histories.delete(history.key);
  }

  noteChange(key: string, now: number): void {
    const history = this.#histories.get(key);
    if (history) history.changedAt = now;
  }

  async locked<Result>(key: string, change: () => Promise<Result>): Promise<Result> {
    const permit = await this.#locks.acquire(key, null);
    return change().finally(permit.release);
  }

  /** Resolves when the changes that have been asked for are made. Undefined if there are none. */
  pending(key: string): Promise<void> | undefined {
    return this.#locks.held(key) > 0 ? this.locked(key, async () => {}) : undefined;
  }

  /** `worked` says whether the store has replaced or deleted what it had under the key. */
  noteWrite(key: string, worked: boolean): void {
    if (worked) this.#undeleted.delete(key);
    else if (this.#undeleted.add(key).size > MAX_UNDELETED) {
      this.#undeleted.clear();
      this.#overflowedAt = Date.now();
    }
  }

  isGone({ found, receivedAt }: Entry): boolean {
    return this.#undeleted.has(found.key) || receivedAt <= this.#overflowedAt;
  }
}
