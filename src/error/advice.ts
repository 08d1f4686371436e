// Some messages advise in the library's own terms, such as an option's name. The error says which advice that is and
// where it stands, so that the command can name a flag in its place without knowing any wording.

import { isError } from "./url-error.js";

/** What the advice is about. */
export type AdviceCode =
  "base64-query" | "coding" | "cookie-header" | "key-file" | "max-delay" | "netrc" | "outdated-tls" | "passphrase";

export interface Advice {
  readonly code: AdviceCode;
  /** The part of the message that gives it, with the punctuation before it. */
  readonly text: string;
}

const advices = /* @__PURE__ */ new WeakMap<object, Advice>();

/** Records that `text`, which is in the error's message, is this advice. */
export function withAdvice<Failure extends Error>(error: Failure, code: AdviceCode, text: string): Failure {
  advices.set(error, { code, text });
  return error;
}

/** The advice of an error, or of the one that it wraps. */
export function adviceOf(error: unknown): Advice | undefined {
  return isError(error) ? (advices.get(error) ?? adviceOf(error.cause)) : undefined;
}
