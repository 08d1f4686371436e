// Sends commands through the user's client, and fails them promptly when Redis is away. Left to themselves, ioredis and
// node-redis both keep commands until the server is back, however long that takes.

import { wrongType } from "../../error/arguments.js";
import { URLError } from "../../error/index.js";
import { CircuitBreaker, type Load } from "../circuit-breaker.js";
import { nodeOf, type SlotMap } from "./cluster.js";

/** A client or cluster of ioredis or node-redis. Only what tells them from other objects is named here. */
export type RedisClient =
  { callBuffer(...args: never[]): Promise<unknown> } | { sendCommand(...args: never[]): Promise<unknown> };

type Argument = string | Buffer;

interface AnyClient {
  /** ioredis has one for each command. */
  [name: `${string}Buffer`]: ((...args: Argument[]) => Promise<unknown>) | undefined;
  sendCommand?(...args: unknown[]): Promise<unknown>;
  /** ioredis's word on its connection, and node-redis's. */
  readonly status?: string;
  readonly isReady?: boolean;
  readonly slots?: SlotMap;
  readonly options?: { readonly keyPrefix?: string };
}

/** The code of the URLError for a store that has failed. */
export const STORE_FAILED = "ERR_STORE";

/** The type byte of a RESP string. */
const BLOB_STRING = 0x24;

function failure(why: string, cause?: unknown): URLError {
  return new URLError(`Redis failed: ${why}`, { code: STORE_FAILED, cause });
}

function sendWith(client: AnyClient, key: string, name: string, args: Argument[]): Promise<unknown> | undefined {
  // Not `callBuffer` itself, which loses the command's name under ioredis 5's `enableAutoPipelining`.
  if (client.callBuffer) return client[`${name}Buffer`]?.(...args);
  // node-redis 4 reads the first option, and later versions the second.
  const options = { returnBuffers: true, typeMapping: { [BLOB_STRING]: Buffer } };
  const routing = "getSlotMaster" in client ? [key, false] : "getMasterNode" in client ? [false] : [];
  return client.sendCommand?.(...routing, [name, ...args], options);
}

export class RedisConnection {
  readonly #client: AnyClient;
  /** One for each node of a cluster, so that a silent one fails only its own commands. */
  readonly #breakers = new Map<string, CircuitBreaker>();

  constructor(client: RedisClient) {
    const { callBuffer, sendCommand } = (client ?? {}) as AnyClient;
    if (typeof (callBuffer ?? sendCommand) !== "function") {
      throw wrongType("client", "an ioredis or node-redis client", client);
    }
    this.#client = client as AnyClient;
  }

  /** The length is asked for too, and its answer comes first. A large value is so not taken for silence. */
  get(key: string): Promise<Buffer | null> {
    const load = { bytes: 0 };
    const noteLength = (length: unknown): void => {
      load.bytes = Number(length);
    };
    return this.#guard(key, load, () => {
      sendWith(this.#client, key, "strlen", [key])?.then(noteLength, () => {});
      return sendWith(this.#client, key, "get", [key]);
    }) as Promise<Buffer | null>;
  }

  /** Strings in the reply come as Buffers. `key` is the one key that the command touches. */
  send(key: string, name: string, args: Argument[]): Promise<unknown> {
    const bytes = args.reduce((sum, { length }) => sum + length, 0);
    return this.#guard(key, { bytes }, () => sendWith(this.#client, key, name, args));
  }

  #guard(key: string, load: Load, send: () => Promise<unknown> | undefined): Promise<unknown> {
    const { slots, options } = this.#client;
    const node = Array.isArray(slots) ? nodeOf(slots, (options?.keyPrefix ?? "") + key) : "";
    const breaker = this.#breakers.get(node) ?? new CircuitBreaker(() => this.#absence());
    this.#breakers.set(node, breaker);
    return breaker.run(send, load).catch((cause) => {
      if (cause instanceof URLError) throw cause;
      // ioredis hangs the command's arguments on its error, and they may be a whole cached page.
      throw failure(String(cause?.message || cause?.code || cause), cause?.command ? undefined : cause);
    });
  }

  #absence(): URLError {
    const { status, isReady } = this.#client;
    const isOffline = typeof status === "string" ? status !== "ready" : isReady === false;
    return failure(isOffline ? "the client is not connected" : "the server does not answer");
  }
}
