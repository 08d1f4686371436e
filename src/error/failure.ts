// One-line causes for what Node, OpenSSL and the network report.
import { ContentTooShortError, codeOf, TimeoutError, URLError } from "./url-error.js";

const CAUSES: ReadonlyMap<string | undefined, string> = new Map([
  ["ECONNREFUSED", "connection refused"],
  ["ECONNRESET", "connection closed by the other side"],
  ["EPIPE", "connection closed by the other side"],
  ["ETIMEDOUT", "connection timed out"],
  ["EHOSTUNREACH", "host unreachable"],
  ["ENETUNREACH", "network unreachable"],
  ["ENOTFOUND", "unknown host name"],
  ["EAI_AGAIN", "the host name could not be looked up"],
  ["EMFILE", "too many open files"],
  ["ENOENT", "no such file or folder"],
  ["EACCES", "permission denied"],
  ["EISDIR", "it is a folder"],
  ["ENOSPC", "no space left on the disk"],
]);

/** "connection refused [ECONNREFUSED]" */
export function describeFailure(error: unknown): string {
  const code = codeOf(error);
  // OpenSSL's message is a dump of its error stack; `reason` is the readable part.
  const { reason, message } = (error ?? {}) as { reason?: unknown; message?: unknown };
  const text = CAUSES.get(code) ?? String(typeof reason === "string" ? reason : (message ?? error));
  return code && !text.includes(code) ? `${text} [${code}]` : text;
}

/** A URLError for a failure beneath us. `doing` says what was being tried. */
export function failure(doing: string, cause: unknown, url: string): URLError {
  return cause instanceof URLError ? cause : new URLError(`${doing}: ${describeFailure(cause)}`, { url, cause });
}

/** An error like those of Node's sockets, for a failure that they have none for. */
export function codedError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** The other side closed the connection, without a reset, when more was due. */
export function closedEarly(): Error {
  return codedError("ECONNRESET", "connection closed by the other side");
}

export const BAD_REPLY = "ERR_BAD_REPLY";

/** The reply breaks the protocol. */
export function badReply(message: string): Error {
  return codedError(BAD_REPLY, message);
}

/** The error for a body that ended too soon. */
export function brokeOff(url: string, received: number, expected: number | null, cause?: unknown): URLError {
  const why = cause === undefined || cause instanceof ContentTooShortError ? "" : `: ${describeFailure(cause)}`;
  const reason = `the body broke off after ${received}${expected === null ? "" : ` of ${expected}`} bytes${why}`;
  return new ContentTooShortError(reason, { expected, received, url, cause });
}

/** The error for a wait for data that lasted `readMs`. */
export function readTimeout(readMs: number, url: string): TimeoutError {
  return new TimeoutError(`timed out after ${readMs} ms waiting for data`, { phase: "read", url });
}
