import { clock } from "../waiting/clock.js";
import type { Link, Queue } from "../waiting/queue.js";
import type { Permit, Semaphore } from "../waiting/semaphore.js";

/**
 * What a descriptor is for, in the order in which they are served. A body file is one that a response is read from,
 * perhaps into another file. A second connection is one that another depends on: FTP's for data, or an upload that may
 * be fed by a response. A later one was asked for while responses lay unread.
 */
export const USES = ["brief file", "file", "body file", "second connection", "connection", "later connection"] as const;
export type Use = (typeof USES)[number];

export interface Owner {
  readonly places: Semaphore;
  readonly all: Set<Descriptor>;
  /** The longest idle first. */
  readonly idle: Queue<Descriptor>;
  /** One is being opened or reused. */
  onUse(): void;
  onUnread(descriptor: Descriptor, isUnread: boolean): void;
  onFree(state: "idle" | "closed" | "refused"): void;
}

/** The right to one descriptor, from before it is opened until it is closed. It holds a place unless it is idle. */
export class Descriptor {
  /** Null while it is idle, and once it is released. */
  use: Use | null;
  /** Whether it shows in the system's count. */
  isOpen = false;
  /** Whether the caller has been given what it holds, and so decides when it comes free. */
  hasResponse = false;
  unreadSince = Infinity;
  /** Closes it, while it is idle. */
  close: () => void = () => {};
  readonly #owner: Owner;
  #place: Permit | null;
  #idleLink: Link<Descriptor> | null = null;

  constructor(owner: Owner, use: Use, place: Permit) {
    this.#owner = owner;
    this.use = use;
    this.#place = place;
    owner.all.add(this);
  }

  /** Call this just before opening it, which may take the room of an idle one. */
  prepare(): void {
    this.#owner.onUse();
  }

  /** False while it is held for a response that nobody reads, and so may never be closed. */
  setAwaited(awaited: boolean): void {
    if (this.use === null) return;
    this.hasResponse ||= !awaited;
    this.unreadSince = awaited ? Infinity : Math.min(this.unreadSince, clock.now());
    this.#owner.onUnread(this, !awaited);
  }

  markIdle(): void {
    if (this.use === null) return;
    this.#idleLink = this.#owner.idle.push(this);
    this.#free("idle");
  }

  /** Its connection carries another request. */
  reuse(use: Use): void {
    if (!this.#owner.all.has(this)) return;
    this.#idleLink?.remove();
    this.use = use;
    this.hasResponse = false;
    this.setAwaited(true);
    this.replacePlace(this.#owner.places.seize(use));
    this.#owner.onUse();
  }

  replacePlace(place: Permit | null): void {
    const earlier = this.#place;
    this.#place = place;
    earlier?.release();
  }

  evict(): void {
    this.close();
    this.release();
  }

  /** `refused` says that the system never gave it, so nothing has come free. A second call does nothing. */
  release(refused = false): void {
    if (!this.#owner.all.delete(this)) return;
    this.#idleLink?.remove();
    this.#free(refused ? "refused" : "closed");
  }

  #free(state: "idle" | "closed" | "refused"): void {
    this.use = null;
    this.#owner.onUnread(this, false);
    this.replacePlace(null);
    this.#owner.onFree(state);
  }
}
