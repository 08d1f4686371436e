import { checkedFunction } from "../error/arguments.js";
import { URLError } from "../error/index.js";

const MAX_KEPT = 100;

/** Hands each warning to the caller's hook. Where there is none it keeps them for the end, so that no loss is silent. */
export class Warnings {
  readonly #onWarning: ((warning: URLError) => unknown) | null;
  readonly #kept: URLError[] = [];
  #count = 0;

  constructor(onWarning: ((warning: URLError) => unknown) | null = null) {
    this.#onWarning = checkedFunction("onWarning", onWarning);
  }

  async add(warning: URLError): Promise<void> {
    if (this.#onWarning) await this.#onWarning(warning);
    else if (this.#count++ < MAX_KEPT) this.#kept.push(warning);
  }

  throwIfAny(): void {
    const [first] = this.#kept;
    if (!first) return;
    if (this.#count === 1) throw first;
    const reason = `the sitemaps had ${this.#count} faults, which onWarning would be given one by one; the first: ${first.message}`;
    throw Object.assign(new URLError(reason, { code: "ERR_SITEMAP_INCOMPLETE", cause: first }), { errors: this.#kept });
  }
}
