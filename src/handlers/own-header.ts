import { Slot } from "../message/call/slot.js";
import type { Request } from "../message/request.js";

/**
 * A header that one handler works out in its request hook, and again after a wait. What another hook has made of it
 * meanwhile is left alone.
 */
export class OwnHeader {
  readonly #key: string;
  readonly #noted = new Slot<{ hop: number | undefined; value: string | null } | null>(null);

  constructor(key: string) {
    this.#key = key;
  }

  /** The handler has set it, or has found nothing to set. */
  note(request: Request): void {
    this.#noted.set(request, { hop: request.call?.hops, value: request.headers.joined(this.#key) });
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
