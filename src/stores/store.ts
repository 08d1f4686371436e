import { checkedAmount, checkedString, wrongType } from "../error/arguments.js";
import type { BodySource } from "../message/body/source.js";
import type { Draft } from "./files/draft.js";
import type { Excerpt } from "./files/reading.js";

/** Where the cache and robots.txt files are kept. It has Keyv's shape, so a Keyv will do. */
export interface Store {
  get(key: string): Promise<Uint8Array | undefined>;
  /** Without `ttlMs` the value stays until the store needs the room. */
  set(key: string, value: Uint8Array, ttlMs?: number): Promise<unknown>;
  delete(key: string): Promise<unknown>;
}

/** What workers that share a store can agree on through it. Each step rejects with ERR_STORE when the store is away. */
export interface Coordinator {
  /** A `waitMs` of 0 lets the request go. With `holdMs`, the next interval begins only at `markSent`, or after that long. */
  takeTurn(
    name: string,
    waiter: string,
    pace: { intervalMs: number; slackMs: number; holdMs: number },
  ): Promise<{ waitMs: number; pausedMs: number; refusals: number }>;
  markSent(name: string, waiter: string): Promise<unknown>;
  /** It never shortens a pause. */
  pause(name: string, pausedMs: number, refusals: number): Promise<unknown>;
  /**
   * Makes this worker the only one to do the job `name`, until it calls the function that it gets, or dies. Null if
   * another is doing it.
   */
  lease(name: string): Promise<(() => void) | null>;
}

/** What a store can do besides `get`, `set` and `delete`. */
export interface Capabilities {
  readonly coordinator?: Coordinator;
  /** Stores with the same location hold the same values. */
  readonly location?: string;
  /** How long it may be silent. Infinity if it sees to that itself. */
  readonly patienceMs?: number;
  /** The methods that `peek` and `files` go around. A store that has its own, say to encrypt, has neither. */
  readonly bypasses?: Pick<Store, "get" | "set">;
  /** The value itself, which never changes and must not be changed. */
  readonly peek?: (key: string) => Uint8Array | undefined;
  readonly files?: {
    /** Begins a value that is written piece by piece. */
    draft(key: string): Draft;
    /** Reads from a value piece by piece, if it is the one that `excerpt` describes. */
    stream(key: string, excerpt: Excerpt): Promise<BodySource | undefined>;
    /** The value, or only its start, unchecked, if that is not one of which the rest is wanted. */
    read(key: string, wantsRest?: (start: Uint8Array) => boolean): Promise<Uint8Array | undefined>;
    /** Turns the value that begins with `start`, and no other, into one that differs only there. False if it is gone. */
    patch(key: string, start: Uint8Array, value: Uint8Array): Promise<boolean>;
  };
}

/**
 * Where a store keeps its Capabilities. It is an own property, so a Proxy and `{ ...store, get, set, delete }` have it too.
 */
export const CAPABILITIES = Symbol("capabilities");

export function capabilitiesOf(store: Store | null | undefined): Capabilities {
  const all = (store as { [CAPABILITIES]?: Capabilities } | null | undefined)?.[CAPABILITIES] ?? {};
  const { bypasses, peek, files, ...rest } = all;
  return store?.get === bypasses?.get && store?.set === bypasses?.set ? all : rest;
}

/** Null for a store through which workers cannot share a pace or a lease. */
export function coordinatorOf(store: Store | null | undefined): Coordinator | null {
  return capabilitiesOf(store).coordinator ?? null;
}

export function checkedStore(name: string, store: Store): Store {
  const isStore = (["get", "set", "delete"] as const).every((method) => typeof store?.[method] === "function");
  if (!isStore) throw wrongType(name, "an object with get, set and delete, such as a FileStore or a Keyv", store);
  return store;
}

export const checkedKey = (key: string): string => checkedString("key", key);

export function checkValue(value: Uint8Array): void {
  if (!ArrayBuffer.isView(value)) throw wrongType("value", "a Uint8Array", value);
}

/** When a value that is set now expires. As in Keyv, 0 means never. */
export function expiryOf(ttlMs: number | undefined): number {
  return Date.now() + (checkedAmount("ttlMs", ttlMs, 0) || Infinity);
}
