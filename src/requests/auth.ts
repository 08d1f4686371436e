import { checkedString, wrongType } from "../error/arguments.js";
import type { Credentials } from "../handlers/auth/auth-handler.js";
import { basicHeader } from "../handlers/auth/basic.js";
import type { Request } from "../message/request.js";
import { BearerAuth, tokenSourceOf } from "./bearer.js";
import { type AuthFunction, sign } from "./signing.js";

/** A user name and a password, which stays out of logs. */
export class PasswordAuth {
  readonly username: string;
  readonly #password: string;

  constructor(username: string, password: string) {
    this.username = checkedString("auth's user name", username);
    this.#password = checkedString("auth's password", password);
  }

  get password(): string {
    return this.#password;
  }

  /** @internal */
  get credentials(): Credentials {
    return { user: this.username, password: this.#password };
  }
}

/** Basic credentials, sent with the first request. */
export class HTTPBasicAuth extends PasswordAuth {}

/** Digest credentials, sent in answer to the server's challenge. */
export class HTTPDigestAuth extends PasswordAuth {}

/** `[user, password]` is Basic. */
export type Auth = readonly string[] | HTTPBasicAuth | HTTPDigestAuth | BearerAuth | AuthFunction;

/** Whether the credentials come from a function, and so may change. */
export function hasSigner(auth: Auth | null | undefined): boolean {
  return typeof auth === "function" || tokenSourceOf(auth) !== undefined;
}

/** Adds what can be sent unasked. Digest waits for the challenge, in the Session's digest handler. */
export function applyAuth(auth: Auth, request: Request): Request | Promise<Request> {
  const signer = typeof auth === "function" ? auth : tokenSourceOf(auth);
  if (signer) return sign(signer, request);
  if (auth instanceof HTTPDigestAuth) request.removeHeader("Authorization");
  else if (auth instanceof BearerAuth) request.addHeader("Authorization", `Bearer ${auth.token}`);
  else request.addHeader("Authorization", basicHeader(basicAuth(auth).credentials));
  return request;
}

function basicAuth(auth: unknown): HTTPBasicAuth {
  if (auth instanceof HTTPBasicAuth) return auth;
  if (Array.isArray(auth) && auth.length === 2) return new HTTPBasicAuth(auth[0], auth[1]);
  throw wrongType("auth", "[user, password], an HTTPBasicAuth, HTTPDigestAuth or BearerAuth, or a function", auth);
}
