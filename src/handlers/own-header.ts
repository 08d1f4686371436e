import { Slot } from "../message/call/slot.js";
import type { Request } from "../message/request.js";

interface Note {
  readonly hop: number | undefined;
  readonly value: string | null;
}

/**
 * A header that one handler works out in its request hook, and again after a wait. What another hook has made of it
 * meanwhile is left alone.
 */
export class OwnHeader {
  readonly #key: string;
  readonly #noted = new Slot<Note | null>(null);
  #last: Note | null = null;

  constructor(key: string) {
    this.#key = key;
  }

  /** The handler has set it, or has found nothing to set. */
  note(request: Request): void {
    const [hop, value] = [request.call?.hops, request.headers.joined(this.#key)];
    // Calls that wait together nearly always have the same, and share it.
    if (this.#last?.hop !== hop || this.#last?.value !== value) this.#last = { hop, value };
    this.#noted.set(request, this.#last);
  }

  /** Removes it if the call has waited and it is still as noted. True if the handler should now work it out again. */
  dropIfStale(request: Request): boolean {
    const { call, headers } = request;
    const noted = call?.hasWaited ? this.#noted.get(request) : null;
    if (!noted || noted.hop !== call?.hops || noted.value !== headers.joined(this.#key)) return false;
    if (noted.value !== null) headers.delete(this.#key);
    return headers.wants(this.#key);
  }
}
