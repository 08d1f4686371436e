// What the command says of an error. Errors are told apart by class and code; their wording is never read.
import { type AdviceCode, adviceOf } from "../error/advice.js";
import { BlockedAddressError, HTTPError, TooManyRedirects, URLError } from "../error/index.js";

/** The command was typed wrongly: status 2. */
export class UsageError extends Error {}

/** The library's advice names its options, and here it must name flags. */
const FLAG_ADVICE: Readonly<Record<AdviceCode, string>> = {
  "base64-query": ", and --base64 also arrays, objects and null",
  coding: "; save it as it is with urllib download",
  "cookie-header": "; give its cookies as -b 'name=value'",
  "key-file": "; name the key with --key",
  "max-delay": "",
  netrc: ", or log in with -u",
  "outdated-tls": "; its TLS is outdated",
  passphrase: "; give its password as -E FILE:PASSWORD, or with --pass",
};

/** OpenSSL's verdicts on a peer's certificate. `ERR_SSL_` starts those of the peer on ours. */
const UNTRUSTED_CODE = /^(?!ERR_SSL_).*(?:CERT|SIGNATURE|ISSUER)/;

const reworded = ({ url }: URLError, reason: string): string => new URLError(reason, { url }).message;

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof TooManyRedirects) {
    const reason = `more than ${error.request?.call?.history.length} redirects; --max-redirs sets the limit`;
    return new HTTPError(error.response, { reason }).message;
  }
  if (error instanceof BlockedAddressError) {
    return reworded(error, `--public-only refuses ${error.address ?? "it"}, which is not a public address`);
  }
  if (error instanceof URLError && error.code === "ERR_NOT_CACHED") {
    return reworded(error, "not in the cache, and --offline allows no request");
  }
  if (error instanceof URLError && UNTRUSTED_CODE.test(String(error.code))) {
    return `${error.message}; trust its authority with --cacert, or skip the check with -k`;
  }
  const advice = adviceOf(error);
  return advice ? error.message.replace(advice.text, FLAG_ADVICE[advice.code]) : error.message;
}

/** The system's words for a failure, without Node's code and call around them. */
export function systemReason(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return (
    process
      .getBuiltinModule("node:util")
      .getSystemErrorMap()
      .get(errno ?? 0)?.[1] ?? message
  );
}

/** Runs a check of the library's on what was typed for `flag`. */
export function checkUsage<Result>(flag: string, check: () => Result): Result {
  try {
    return check();
  } catch (cause) {
    throw new UsageError(`${flag}: ${messageOf(cause)}`, { cause });
  }
}
