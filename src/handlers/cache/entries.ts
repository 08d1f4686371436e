// The entries in a store. The first one for a URL stands under the URL's own key, so that most hits take one read. Those
// for other callers or other Vary values stand beside it, and count only while they share its generation: removing the
// first therefore removes them all, in a store that cannot list its keys.
import type { ChunkList } from "../../message/body/bytes.js";
import { type BodySource, toBodySource } from "../../message/body/source.js";
import { crc32 } from "../../stores/digests.js";
import type { Draft } from "../../stores/files/draft.js";
import { GuardedStore } from "../../stores/guarded-store.js";
import { type Capabilities, capabilitiesOf, type Store } from "../../stores/store.js";
import { clock } from "../../waiting/clock.js";
import { type Entry, type Head, type NewEntry, readEntry, writeHead } from "./entry.js";
import { type Address, bodyKeyOf, type Selector, variantOf } from "./identity.js";
import type { Span } from "./rules/range.js";
import { WriteOrder } from "./write-order.js";

/** Where a selector's entry belongs. */
interface Location {
  readonly key: string;
  /** Null if the URL has no entry at all. */
  readonly generation: string | null;
  /** What is there, and the same if it is the selector's own and has not been invalidated. */
  readonly occupant: Entry | null;
  readonly entry: Entry | null;
}

/** A body to store: all of it, or the rest of what a draft has. */
export interface NewBody {
  readonly bytes: ChunkList;
  readonly draft: Draft | null;
  readonly codings: readonly string[];
}

/** A body up to this size is part of its entry in a folder, which can read and change the head alone. */
export const MAX_INLINE_FILE_BYTES = 256 * 1024;
/** In any other store the body would travel with each look-up and each 304. */
const MAX_INLINE_BYTES = 4096;
/** Room for a head to grow with a 304. */
const SPARE_HEAD_BYTES = 64;
/** A body up to this size is read in one go, also from a folder. */
const MAX_UNSTREAMED_BYTES = 1024 * 1024;
/** How many of a MemoryStore's entries are also kept parsed, which its `maxBytes` does not count. */
const MAX_PARSED = 2000;

const headOnly = (): boolean => false;

export class Entries {
  readonly store: GuardedStore;
  readonly order: WriteOrder;
  readonly files: Capabilities["files"];
  readonly peek: Capabilities["peek"];
  #parsed = new WeakMap<Uint8Array, Entry | null>();
  #parsedCount = 0;

  constructor(store: Store) {
    this.store = new GuardedStore(store);
    this.order = WriteOrder.of(store);
    ({ files: this.files, peek: this.peek } = capabilitiesOf(store));
  }

  /** An entry whose head `wantsBody` turns down may come without its body. Rejects if the store fails. */
  find(selector: Selector, wantsBody?: (head: Head) => boolean): Promise<Location> {
    const locate = (): Promise<Location> => this.#locate(selector, wantsBody);
    return this.order.pending(selector.key)?.then(locate) ?? locate();
  }

  /** Part of an entry's body as it came. Undefined if that is gone or damaged. Rejects if the store fails. */
  async open({ body, found, codings }: Entry, { start, end }: Span): Promise<BodySource | undefined> {
    const { key, length, checksum } = body;
    const { files, peek } = this;
    if (files && key !== null && length > MAX_UNSTREAMED_BYTES) {
      return files.stream(key, { length, checksum: checksum ?? 0, start, end });
    }
    const bytes = key === null ? found.rest : peek ? peek(key) : await this.store.get(key, length);
    if (bytes?.length !== length || (checksum !== null && crc32(bytes) !== checksum)) return undefined;
    // A caller may write into what it is given, and a decoder does not.
    return toBodySource(codings.length > 0 ? bytes : Buffer.from(bytes.subarray(start, end)));
  }

  /** Resolves to whether it was stored. `isOutdated` is asked at the last moment. */
  save(selector: Selector, head: Head, body: NewBody, isOutdated: () => boolean): Promise<boolean> {
    return this.#change(selector, async ({ key, generation, occupant }) => {
      if (isOutdated()) return false;
      const { bytes, draft, codings } = body;
      const isInline = !draft && bytes.length <= (this.files ? MAX_INLINE_FILE_BYTES : MAX_INLINE_BYTES);
      const bodyKey = isInline ? null : bodyKeyOf(selector, head);
      if (bodyKey && !(await this.#write(bodyKey, bytes.chunks, draft))) return false;
      // A folder sums each of its files.
      const checksum =
        draft?.checksum ?? (isInline && this.files ? null : bytes.chunks.reduce((sum, chunk) => crc32(chunk, sum), 0));
      const entry: NewEntry = {
        ...head,
        variant: variantOf(selector, head.vary),
        generation: generation ?? crypto.randomUUID(),
        codings,
        body: { key: bodyKey, length: draft?.length ?? bytes.length, checksum },
      };
      const start = writeHead(key, selector.url, entry, (needed) => needed + (this.files ? SPARE_HEAD_BYTES : 0));
      if (!(await this.#write(key, isInline ? [start, ...bytes.chunks] : [start]))) return false;
      this.order.noteWrite(key, true);
      if (occupant?.body.key && occupant.body.key !== bodyKey) await this.store.delete(occupant.body.key);
      return true;
    });
  }

  /** Gives an entry that was found with its body a new head. Resolves to whether it did. */
  update(selector: Selector, old: Entry, head: Head, isOutdated: () => boolean): Promise<boolean> {
    const { key, start, rest } = old.found;
    const { files } = this;
    const body = old.body.checksum === null && !files ? { ...old.body, checksum: crc32(rest) } : old.body;
    const entry = { ...old, ...head, body, variant: variantOf(selector, head.vary) };
    const sizeFor = (needed: number): number => (needed > start.length ? needed + SPARE_HEAD_BYTES : start.length);
    const value = Buffer.concat([writeHead(key, selector.url, entry, sizeFor), rest]);
    const fits = value.length === start.length + rest.length;
    return this.order.locked(selector.key, async () => {
      if (isOutdated()) return false;
      return files && fits ? this.store.write(() => files.patch(key, start, value)) : this.#write(key, [value]);
    });
  }

  /** Removes the entry that the selector chooses, unless it `stays`. */
  remove(selector: Selector, stays: (entry: Entry) => boolean): Promise<void> {
    return this.#change(selector, async ({ key, occupant, entry }) => {
      if (!entry || !stays(entry)) await this.#delete(key, occupant);
    });
  }

  /** Removes every entry of a URL, whoever it was stored for, and outdates the replies that are on their way. */
  invalidate({ key, url }: Address): Promise<void> {
    this.order.noteChange(key, clock.now());
    return this.order.locked(key, async () =>
      this.#delete(key, await this.#read(key, url, headOnly).catch(() => null)),
    );
  }

  /** What cannot be read is written over, with all that depends on it. */
  #change<Result>(selector: Selector, change: (location: Location) => Promise<Result>): Promise<Result> {
    const unknown = (): Location => ({ key: selector.key, generation: null, occupant: null, entry: null });
    return this.order.locked(selector.key, () => this.#locate(selector, headOnly).catch(unknown).then(change));
  }

  async #locate(selector: Selector, wantsBody?: (head: Head) => boolean): Promise<Location> {
    const isOwn = (entry: Entry): boolean => entry.variant === variantOf(selector, entry.vary);
    const isWanted = wantsBody && ((entry: Entry): boolean => wantsBody(entry) && isOwn(entry));
    const first = await this.#read(selector.key, selector.url, isWanted);
    if (!first) return { key: selector.key, generation: null, occupant: null, entry: null };
    const { generation } = first;
    if (isOwn(first)) return { key: selector.key, generation, occupant: first, entry: first };
    const key = `${selector.key}:${variantOf(selector, first.vary)}`;
    const occupant = await this.#read(key, selector.url, isWanted);
    return {
      key,
      generation,
      occupant,
      entry: occupant?.generation === generation && isOwn(occupant) ? occupant : null,
    };
  }

  async #read(key: string, url: string, wantsBody?: (entry: Entry) => boolean): Promise<Entry | null> {
    const { files, peek, store } = this;
    const wantsRest =
      wantsBody &&
      ((start: Uint8Array): boolean => {
        const entry = readEntry(key, url, start);
        return !entry || wantsBody(entry);
      });
    const value = peek ? peek(key) : await (files ? store.read(() => files.read(key, wantsRest)) : store.get(key));
    const entry = value && (peek ? this.#parseOnce(key, url, value) : readEntry(key, url, value));
    return entry && !this.order.isGone(entry) ? entry : null;
  }

  /** Checking and parsing a value takes as long as all the rest of a hit in memory. */
  #parseOnce(key: string, url: string, value: Uint8Array): Entry | null {
    let entry = this.#parsed.get(value);
    if (entry !== undefined) return entry;
    if (++this.#parsedCount % MAX_PARSED === 0) this.#parsed = new WeakMap();
    entry = readEntry(key, url, value);
    this.#parsed.set(value, entry);
    return entry;
  }

  #write(key: string, chunks: readonly Uint8Array[], begun?: Draft | null): Promise<boolean> {
    const draft = begun ?? this.files?.draft(key);
    return draft ? this.store.write(() => draft.commit(chunks)) : this.store.set(key, Buffer.concat(chunks));
  }

  async #delete(key: string, entry: Entry | null): Promise<void> {
    this.order.noteWrite(key, await this.store.delete(key, entry !== null));
    if (entry?.body.key) await this.store.delete(entry.body.key);
  }
}
