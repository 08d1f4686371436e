import { budget } from "../../descriptors/budget.js";
import type { Descriptor, Use } from "../../descriptors/descriptor.js";
import { defer } from "../../waiting/clock.js";
import type { Connection } from "../exchange.js";

/** The budget of descriptors bounds the idle connections of all pools together. */
const MAX_IDLE_PER_KEY = 256;

export interface PooledConnection extends Connection {
  /** Connections with one key are interchangeable. */
  readonly key: string;
  /** Whether it carries many exchanges at once, and so stays in the pool while in use. */
  readonly shared: boolean;
  /** Whether a shared one is in use. */
  readonly busy?: boolean;
  /** Reserves room for one `send`, or returns false if there is none. A request that can be repeated risks an older one. */
  claim(repeatable: boolean): boolean;
  close(): void;
}

/** What a request asks of a pooled connection. */
export interface PoolQuery {
  readonly key: string;
  readonly repeatable: boolean;
  readonly use: Use;
}

/** Connections that can take a request now. It never makes a request wait. */
export class Pool {
  /** An empty list stays until its connections close, as a busy origin would otherwise add and delete it each time. */
  readonly #byKey = new Map<string, PooledConnection[]>();
  readonly #descriptors = new WeakMap<Connection, Descriptor>();
  readonly #onRoom: (key: string) => void;
  #closed = false;

  /** `onRoom` hears that `take` may have something for this key. */
  constructor(onRoom: (key: string) => void) {
    this.#onRoom = onRoom;
  }

  /** Takes note of a new connection, which is in use. */
  adopt(connection: PooledConnection, descriptor: Descriptor): void {
    this.#descriptors.set(connection, descriptor);
    descriptor.close = () => this.#drop(connection);
  }

  descriptorOf(connection: Connection): Descriptor {
    return this.#descriptors.get(connection) as Descriptor;
  }

  /**
   * The connection used last, which is the least likely to have been closed by the server. Unless the call `hasWaited`
   * for a descriptor, it gets none that others are waiting for.
   */
  take({ key, repeatable, use }: PoolQuery, hasWaited = false): PooledConnection | undefined {
    const kept = this.#byKey.get(key) ?? [];
    for (let index = kept.length - 1; index >= 0; index--) {
      const connection = kept[index];
      if (!connection) continue;
      const { busy, shared } = connection;
      const descriptor = this.descriptorOf(connection);
      if (!busy && !hasWaited && !budget.mayReuse(descriptor, use)) continue;
      if (!shared) kept.splice(index, 1);
      if (!connection.claim(repeatable)) continue;
      if (!busy) descriptor.reuse(use);
      return connection;
    }
    return undefined;
  }

  offer(connection: PooledConnection): void {
    if (this.#closed) {
      // Not at once: its parser may still be running, or its first stream not yet begun.
      defer(() => connection.close());
      return;
    }
    const kept = this.#byKey.get(connection.key) ?? [];
    if (kept.push(connection) === 1) this.#byKey.set(connection.key, kept);
    if (kept.length > MAX_IDLE_PER_KEY && !connection.shared) this.#drop(kept[0] as PooledConnection);
    this.announceRoom(connection);
  }

  /** A connection that it holds can take a request. Its own origin's calls are asked before it counts as idle. */
  announceRoom(connection: PooledConnection): void {
    this.#onRoom(connection.key);
    const isFree = connection.shared ? !connection.busy : this.#byKey.get(connection.key)?.at(-1) === connection;
    if (isFree) this.descriptorOf(connection).markIdle();
  }

  forget(connection: PooledConnection): void {
    const kept = this.#byKey.get(connection.key);
    const index = kept?.indexOf(connection) ?? -1;
    if (index >= 0) kept?.splice(index, 1);
    if (kept?.length === 0) this.#byKey.delete(connection.key);
  }

  /** Closes what it holds, and from now on whatever it is offered. */
  close(): void {
    this.#closed = true;
    for (const connection of [...this.#byKey.values()].flat()) this.#drop(connection);
  }

  #drop(connection: PooledConnection): void {
    this.forget(connection);
    connection.close();
  }
}
