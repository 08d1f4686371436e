import { checkedAmount, checkOptionNames } from "../error/arguments.js";
import { plainView } from "../message/body/bytes.js";
import { CAPABILITIES, type Capabilities, checkedKey, checkValue, expiryOf, type Store } from "./store.js";

/** The options of MemoryStore. */
export interface MemoryStoreOptions {
  /** The most that the values may take together. 64 MiB by default. */
  maxBytes?: number;
}

interface Item {
  readonly value: Uint8Array;
  readonly expiresAt: number;
}

const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;

/** An empty value takes room too. */
const sizeOf = (key: string, value: ArrayBufferView): number => Math.max(value.byteLength, key.length);

/** A Store in this process's memory. When it is full, the values that have been unused the longest go. */
export class MemoryStore implements Store {
  /** @internal */
  readonly [CAPABILITIES]: Capabilities = { bypasses: MemoryStore.prototype, peek: (key) => this.#use(key) };
  readonly #maxBytes: number;
  /** In the order of their last use. */
  readonly #items = new Map<string, Item>();
  #bytes = 0;

  constructor(options: MemoryStoreOptions = {}) {
    checkOptionNames(options, ["maxBytes"], "new MemoryStore({ maxBytes })");
    this.#maxBytes = checkedAmount("maxBytes", options.maxBytes ?? undefined, DEFAULT_MAX_BYTES);
  }

  /** A copy of the value, or undefined. */
  async get(key: string): Promise<Uint8Array | undefined> {
    return this.#use(checkedKey(key))?.slice();
  }

  /** Keeps a copy of the value. One that is larger than `maxBytes` only removes the earlier one. */
  async set(key: string, value: Uint8Array, ttlMs?: number): Promise<void> {
    checkValue(value);
    const expiresAt = expiryOf(ttlMs);
    this.#take(checkedKey(key));
    if (sizeOf(key, value) > this.#maxBytes) return;
    this.#put(key, { value: plainView(value).slice(), expiresAt });
    if (this.#bytes <= this.#maxBytes) return;
    for (const oldest of this.#items.keys()) {
      this.#take(oldest);
      if (this.#bytes <= this.#maxBytes) break;
    }
  }

  /** Resolves to whether there was a value. */
  async delete(key: string): Promise<boolean> {
    return this.#take(checkedKey(key)) !== undefined;
  }

  /** Removes every value. */
  async clear(): Promise<void> {
    this.#items.clear();
    this.#bytes = 0;
  }

  #use(key: string): Uint8Array | undefined {
    const item = this.#take(key);
    if (!item || item.expiresAt <= Date.now()) return undefined;
    this.#put(key, item);
    return item.value;
  }

  #put(key: string, item: Item): void {
    this.#items.set(key, item);
    this.#bytes += sizeOf(key, item.value);
  }

  #take(key: string): Item | undefined {
    const item = this.#items.get(key);
    if (!item) return undefined;
    this.#items.delete(key);
    this.#bytes -= sizeOf(key, item.value);
    return item;
  }
}
