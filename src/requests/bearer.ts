import type { AsyncLocalStorage } from "node:async_hooks";
import { wrongType } from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { checkedField } from "../message/headers/headers.js";

/** One answer of a token function. The next may be the same text, and is another Grant all the same. */
export interface Grant {
  readonly token: string;
}

function grantOf(name: string, expected: string, token: string): Grant {
  if (typeof token !== "string") throw wrongType(name, expected, token);
  checkedField("Authorization", token);
  return { token };
}

/** The token that a function gives: asked for once however many calls wait, and again after it was refused. */
export class TokenSource {
  grant: Grant | null = null;
  readonly #ask: () => string | Promise<string>;
  #asking: Promise<Grant> | null = null;
  /** Marks what the function does, during one refresh. */
  #within: AsyncLocalStorage<true> | null = null;

  constructor(ask: () => string | Promise<string>) {
    this.#ask = ask;
  }

  current(): Grant | Promise<Grant> {
    if (this.#within?.getStore()) {
      throw new TypeError("a token function's own call would wait for itself: give it auth: null");
    }
    this.#asking ??= this.grant ? null : this.#refresh();
    return this.grant ?? (this.#asking as Promise<Grant>);
  }

  /** A late refusal of an older token says nothing of the present one. */
  refuse(grant: Grant): void {
    if (this.grant === grant) this.grant = null;
  }

  #refresh(): Promise<Grant> {
    const within = new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)<true>();
    this.#within = within;
    return within
      .run(true, async () => this.#ask())
      .then((token) => {
        if (token === "") throw new ValueError("the token function gave an empty token");
        this.grant = grantOf("what the token function gives", "a string", token);
        return this.grant;
      })
      .finally(() => {
        this.#asking = this.#within = null;
        // Before Node 24, a storage that is in use slows every promise of the process.
        try {
          within.disable();
        } catch {
          // workerd has no such cost, and throws.
        }
      });
  }
}

const sources = new WeakMap<BearerAuth, TokenSource>();

/** Undefined for a fixed token. */
export function tokenSourceOf(auth: unknown): TokenSource | undefined {
  return auth instanceof BearerAuth ? sources.get(auth) : undefined;
}

/** A token, sent as `Authorization: Bearer`. */
export class BearerAuth {
  readonly #token: string = "";

  /** A function is asked for a token when one is first needed, and again after a 401, which is then sent once more. */
  constructor(token: string | (() => string | Promise<string>)) {
    if (typeof token === "function") sources.set(this, new TokenSource(token));
    else this.#token = grantOf("auth's token", "a string", token).token;
  }

  /** The token in use. It is empty while a function has yet to give one. */
  get token(): string {
    return sources.get(this)?.grant?.token ?? this.#token;
  }
}
