import { LimitError } from "../../error/index.js";
import type { Cookie } from "../cookie.js";

// What a jar holds on V8's heap, measured and rounded up. Long texts stay outside it, in the file's own string.
const BYTES_PER_COOKIE = 340;
const BYTES_PER_HOST = 560;
const BYTES_PER_ATTRIBUTE = 100;
/** Asking V8 is not worth it for a file that needs less. */
const ALWAYS_AFFORDABLE = 8 * 2 ** 20;
/** The rest is for tables as they grow, and for the program. */
const SHARE_OF_FREE_HEAP = 0.75;

/** V8 counts its young generation as free, but nothing stays there. It does not say how large that may get. */
function spareBytes(): number {
  const young = (Number.parseInt(process.versions.node, 10) >= 23 ? 192 : 48) * 2 ** 20;
  const free = process.getBuiltinModule("node:v8").getHeapStatistics().total_available_size;
  return Math.floor(Math.max(free - young, free / 8) * SHARE_OF_FREE_HEAP);
}

/** Stops the loading of a file whose cookies would not fit in the heap: running out of it ends the process. */
export class MemoryBudget {
  readonly #filename: string;
  readonly #domains = new Set<string>();
  #spent = 0;
  #limit: number | null = null;

  constructor(filename: string) {
    this.#filename = filename;
  }

  charge(cookie: Cookie): Cookie {
    this.#spent += BYTES_PER_COOKIE + cookie.name.length + cookie.path.length + cookie.domain.length;
    this.#spent += BYTES_PER_ATTRIBUTE * Object.keys(cookie.rest).length;
    if (this.#domains.size < this.#domains.add(cookie.domain).size) this.#spent += BYTES_PER_HOST;
    if (this.#spent <= ALWAYS_AFFORDABLE) return cookie;
    this.#limit ??= spareBytes();
    if (this.#spent <= this.#limit) return cookie;
    throw new LimitError(
      `cannot load cookies from ${this.#filename}: they need more than the ${Math.round(this.#limit / 2 ** 20)} MiB of memory that can be spared; ` +
        "start Node with a larger --max-old-space-size",
      { limit: this.#limit },
    );
  }
}
