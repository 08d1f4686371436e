import { checkOptionNames, wrongType } from "../../error/arguments.js";
import { URLError } from "../../error/index.js";
import { sha1 } from "../digests.js";
import {
  CAPABILITIES,
  type Capabilities,
  type Coordinator,
  checkedKey,
  checkValue,
  expiryOf,
  type Store,
} from "../store.js";
import { type RedisClient, RedisConnection } from "./connection.js";
import { END_LEASE, LEASE, MARK_SENT, PAUSE, TAKE_TURN } from "./scripts.js";

/** The options of RedisStore. */
export interface RedisStoreOptions {
  /** What every key starts with, `"urllib-ts:"` by default. Workers that use the same prefix share everything. */
  prefix?: string;
}

const LONGEST_TTL_MS = 30 * 24 * 3_600_000;
/** A lease outlives a dead worker by this long at most. */
const LEASE_MS = 3000;

/**
 * A Store in Redis, through which many workers share a cache, robots.txt files, and each origin's pace and pause.
 * The client stays yours to connect and close.
 */
export class RedisStore implements Store {
  /** @internal */
  readonly [CAPABILITIES]: Capabilities;
  readonly #redis: RedisConnection;
  readonly #prefix: string;

  constructor(client: RedisClient, options: RedisStoreOptions = {}) {
    checkOptionNames(options, ["prefix"], "new RedisStore(client, { prefix })");
    const { prefix = "urllib-ts:" } = options;
    if (typeof prefix !== "string") throw wrongType("prefix", "a string", prefix);
    this.#redis = new RedisConnection(client);
    this.#prefix = prefix;
    this[CAPABILITIES] = { coordinator: this.#coordinator, location: `redis:${prefix}`, patienceMs: Infinity };
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const value = await this.#redis.get(this.#prefix + checkedKey(key));
    // A client's Buffer may be a window on other replies.
    return value ? new Uint8Array(value) : undefined;
  }

  /** A value is kept for 30 days at most, as Redis makes no room by itself unless it is set up to. */
  async set(key: string, value: Uint8Array, ttlMs?: number): Promise<void> {
    checkValue(value);
    const keepMs = Math.min(Math.max(Math.ceil(expiryOf(ttlMs) - Date.now()), 1), LONGEST_TTL_MS);
    await this.#command("set", key, Buffer.from(value.buffer, value.byteOffset, value.byteLength), "PX", `${keepMs}`);
  }

  async delete(key: string): Promise<void> {
    await this.#command("del", key);
  }

  readonly #coordinator: Coordinator = {
    takeTurn: async (name, worker, { intervalMs, slackMs, holdMs }) => {
      const reply = await this.#run(TAKE_TURN, `pace:${name}`, worker, intervalMs, slackMs, holdMs);
      const [waitMicroseconds = 0, pausedMs = 0, refusals = 0] = (reply as unknown[]).map(Number);
      return { waitMs: waitMicroseconds / 1000, pausedMs, refusals };
    },
    markSent: (name, worker) => this.#run(MARK_SENT, `pace:${name}`, worker),
    pause: (name, pausedMs, refusals) => this.#run(PAUSE, `pace:${name}`, pausedMs, refusals),
    lease: async (name) => {
      const [key, owner] = [`lease:${name}`, crypto.randomUUID()];
      const take = (): Promise<unknown> => this.#run(LEASE, key, owner, LEASE_MS);
      if (Number(await take()) === 0) return null;
      const renewal = setInterval(() => take().catch(() => {}), LEASE_MS / 3).unref();
      return () => {
        clearInterval(renewal);
        this.#run(END_LEASE, key, owner).catch(() => {});
      };
    },
  };

  #command(name: string, key: string, ...args: (string | Buffer)[]): Promise<unknown> {
    const prefixed = this.#prefix + checkedKey(key);
    return this.#redis.send(prefixed, name, [prefixed, ...args]);
  }

  async #run(script: string, name: string, ...values: (string | number)[]): Promise<unknown> {
    const key = this.#prefix + name;
    const args = ["1", key, ...values.map(String)];
    try {
      return await this.#redis.send(key, "evalsha", [sha1(script), ...args]);
    } catch (error) {
      if (!(error instanceof URLError && error.reason.includes("NOSCRIPT"))) throw error;
      return this.#redis.send(key, "eval", [script, ...args]);
    }
  }
}
