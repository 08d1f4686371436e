import { ChunkList } from "../../message/body/bytes.js";
import { announcedLength } from "../../message/headers/length.js";
import type { Draft } from "../../stores/files/draft.js";
import { type Entries, MAX_INLINE_FILE_BYTES } from "./entries.js";
import type { Head } from "./entry.js";
import { bodyKeyOf, type Selector } from "./identity.js";

export interface WriterOptions {
  readonly codings: readonly string[];
  readonly maxBytes: number;
  isOutdated(): boolean;
}

/** Makes an entry of a body as it passes. A folder takes a large one piece by piece; any other store needs it whole. */
export class EntryWriter {
  readonly #entries: Entries;
  readonly #selector: Selector;
  readonly #head: Head;
  readonly #options: WriterOptions;
  #held = new ChunkList();
  #length = 0;
  #draft: Draft | null = null;
  #writing: Promise<unknown> | undefined;

  constructor(entries: Entries, selector: Selector, head: Head, options: WriterOptions) {
    this.#entries = entries;
    this.#selector = selector;
    this.#head = head;
    this.#options = options;
  }

  /** Gives false if the body cannot be stored after all. */
  add(chunk: Uint8Array): boolean | Promise<boolean> {
    const { files, store } = this.#entries;
    this.#length += chunk.length;
    if (this.#length > this.#options.maxBytes) return false;
    // A caller may write into what it is given, and a decoder does not.
    this.#held.add(this.#options.codings.length > 0 ? chunk : new Uint8Array(chunk));
    if (!files || this.#held.length <= MAX_INLINE_FILE_BYTES) return true;
    const draft = this.#draft ?? files.draft(bodyKeyOf(this.#selector, this.#head));
    const { chunks } = this.#held;
    const writing = store.write(() => draft.append(chunks));
    [this.#draft, this.#held, this.#writing] = [draft, new ChunkList(), writing];
    return writing;
  }

  /** Resolves to whether the entry was stored. */
  async finish(): Promise<boolean> {
    const { headers } = this.#head;
    // A transport may have decoded the body, whose length is then another.
    if (!headers.has("content-encoding") && this.#length < (announcedLength(headers) ?? 0)) return false;
    const body = { bytes: this.#held, draft: this.#draft, codings: this.#options.codings };
    return this.#entries.save(this.#selector, this.#head, body, this.#options.isOutdated);
  }

  /** Leaves nothing of a body that was not stored. */
  async discard(): Promise<void> {
    await this.#writing;
    await this.#draft?.discard();
  }
}
