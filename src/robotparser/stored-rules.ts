// robots.txt files in a Store. An entry is the line `robots 1 <status> <time of fetch> <CRC-32>`, where the status is 0
// unless it forbids the site, and then the file's bytes. A store that fails, or a damaged entry, is a miss.

import { asBuffer } from "../message/body/bytes.js";
import type { Call } from "../message/call/call.js";
import { DEFAULT_SETTINGS } from "../message/call/settings.js";
import type { Request } from "../message/request.js";
import { crc32 } from "../stores/digests.js";
import { atMost, GuardedStore, patienceOf } from "../stores/guarded-store.js";
import { type Coordinator, coordinatorOf, type Store } from "../stores/store.js";
import { clock } from "../waiting/clock.js";
import { lastingKeys } from "./robots-request.js";
import { keepMsOf, type RobotsFile } from "./site-rules.js";

const HEAD = /^(robots 1 (\d+) (\d+)) (\d+)\n/;
const MAX_HEAD_BYTES = 64;
const POLL_MS = 100;

function encode({ content, forbiddingStatus, fetchedAt }: RobotsFile): Buffer {
  const head = `robots 1 ${forbiddingStatus ?? 0} ${fetchedAt}`;
  return Buffer.concat([Buffer.from(`${head} ${crc32(content, crc32(head))}\n`), content]);
}

function decode(entry: Uint8Array): RobotsFile | null {
  const bytes = asBuffer(entry);
  const [line, head = "", status, fetchedAt, sum] = HEAD.exec(bytes.toString("latin1", 0, MAX_HEAD_BYTES)) ?? [];
  const content = bytes.subarray(line?.length);
  if (Number(sum) !== crc32(content, crc32(head))) return null;
  return { content, forbiddingStatus: Number(status) || null, fetchedAt: Number(fetchedAt) };
}

export class StoredRules {
  readonly #store: GuardedStore;
  readonly #coordinator: Coordinator | null;
  readonly #cacheMs: number;

  constructor(store: Store, cacheMs: number) {
    this.#store = new GuardedStore(store);
    this.#coordinator = coordinatorOf(store);
    this.#cacheMs = cacheMs;
  }

  /** The stored file for `request`; else what `fetch` gives, which on Redis one worker calls while the others wait. */
  async fileFor(request: Request, call: Call, fetch: () => Promise<RobotsFile>): Promise<RobotsFile> {
    const { site, client } = lastingKeys(request);
    const read = async (): Promise<RobotsFile | null> => (await this.#read(site, call)) ?? this.#read(client, call);
    // Workers would otherwise wait out a site that hangs one after another.
    const giveUpAt = clock.now() + DEFAULT_SETTINGS.connectMs;
    let endLease: (() => void) | null | undefined;
    const storedOrLease = async (): Promise<RobotsFile | null> => {
      // The store is read once more after the lease is taken, as its last owner may have just finished.
      for (;;) {
        const stored = await read();
        if (stored || endLease || clock.now() > giveUpAt) return stored;
        endLease = await this.#coordinator?.lease(site).catch(() => undefined);
        if (endLease === undefined) return null;
        if (endLease === null) await call.sleep(POLL_MS);
      }
    };
    try {
      const stored = await storedOrLease();
      if (stored) return stored;
      const file = await fetch();
      const keepMs = Math.ceil(keepMsOf(file.forbiddingStatus, this.#cacheMs));
      const ttlMs = keepMs === Infinity ? undefined : keepMs;
      await atMost(patienceOf(call), this.#store.set(file.forbiddingStatus ? client : site, encode(file), ttlMs));
      return file;
    } finally {
      endLease?.();
    }
  }

  async #read(key: string, call: Call): Promise<RobotsFile | null> {
    const entry = await this.#store.lookUp(call, patienceOf(call), () => this.#store.get(key));
    const file = entry ? decode(entry) : null;
    return file && Date.now() < file.fetchedAt + keepMsOf(file.forbiddingStatus, this.#cacheMs) ? file : null;
  }
}
