import type { Request } from "../message/request.js";
import { maskPassword, printable } from "./printable.js";

const MAX_URL_IN_MESSAGE = 300;

/** What a `URLError` may carry besides its reason. */
export interface URLErrorOptions {
  url?: string | null;
  code?: string | number | null;
  cause?: unknown;
}

/** A URL could not be opened or read. */
export class URLError extends Error {
  override name = "URLError";
  /** What went wrong, without the URL. */
  readonly reason: string;
  /** A system code such as `"ECONNREFUSED"`, or an HTTPError's status. */
  readonly code: string | number;
  /** The URL, with its password masked. */
  readonly url: string | null;
  /** The request that failed, if the error comes from a call. */
  declare request?: Request;

  /** An Error given as `reason` becomes the `cause`. */
  constructor(reason: string | Error, options: URLErrorOptions = {}) {
    const text = isError(reason) ? reason.message : String(reason);
    const cause = options.cause ?? (isError(reason) ? reason : undefined);
    const url = options.url ? maskPassword(options.url) : null;
    const shown = url && url.length > MAX_URL_IN_MESSAGE ? `${url.slice(0, MAX_URL_IN_MESSAGE)}...` : url;
    super(printable(shown ? `${text} (${shown})` : text), cause === undefined ? undefined : { cause });
    this.reason = text;
    this.code = options.code ?? codeOf(cause) ?? "ERR_URL";
    this.url = url;
  }
}

/** Gives a URLError the request that it is about. It is not enumerable, so that logging the error shows no header. */
export function withRequest<Failure>(error: Failure, request: Request | null): Failure {
  if (request && error instanceof URLError && error.request === undefined) {
    Reflect.defineProperty(error, "request", { value: request, writable: true, configurable: true });
  }
  return error;
}

/** There was no connection, or it broke before a reply. Its `name` is `"URLError"`. */
export class ConnectionError extends URLError {}

/** The TLS handshake failed, or the certificate could not be verified. */
export class SSLError extends ConnectionError {}

/** The proxy could not be reached, or opened no tunnel. */
export class ProxyError extends ConnectionError {}

/**
 * The status with which an HTTP proxy refused a tunnel. As the error's `status` it would pass for the site's answer.
 * @internal
 */
export const tunnelStatuses = new WeakMap<Error, number>();

/** `publicOnly` refused the destination. Nothing was sent to it. */
export class BlockedAddressError extends URLError {
  override name = "BlockedAddressError";
  /** The IP address that was refused; null where there is none, as with a `file:` URL. */
  readonly address: string | null;

  constructor(reason: string, options: URLErrorOptions & { address?: string | null } = {}) {
    super(reason, { code: "ERR_BLOCKED_ADDRESS", ...options });
    this.address = options.address ?? null;
  }
}

/** Also true for an error of another realm, as Node's own are under Jest. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || /^\[object (?:Error|DOMException)\]$/.test(Object.prototype.toString.call(value));
}

/** The `code` that Node's errors carry. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/** Which timeout ran out. */
export type TimeoutPhase = "connect" | "read" | "transfer" | "total";

/** Connecting, a wait for data, one try or the whole call took too long. */
export class TimeoutError extends URLError {
  override name = "TimeoutError";
  readonly phase: TimeoutPhase;

  constructor(reason: string, options: URLErrorOptions & { phase: TimeoutPhase }) {
    super(reason, { code: "ETIMEDOUT", ...options });
    this.phase = options.phase;
  }
}

/** A body ended before it was complete. */
export class ContentTooShortError extends URLError {
  override name = "ContentTooShortError";
  /** The announced number of bytes; null when none was announced, as with a chunked body. */
  readonly expected: number | null;
  /** The bytes that arrived, counted before decompression. */
  readonly received: number;

  constructor(reason: string, options: URLErrorOptions & { expected: number | null; received: number }) {
    super(reason, { code: "ERR_CONTENT_TOO_SHORT", ...options });
    this.expected = options.expected;
    this.received = options.received;
  }
}

/** A reply or a wait went past a limit. The message names the option that raises it, where there is one. */
export class LimitError extends URLError {
  override name = "LimitError";
  /** The limit that was passed, in its option's unit. */
  readonly limit: number;

  constructor(reason: string, options: URLErrorOptions & { limit: number }) {
    super(reason, { code: "ERR_LIMIT", ...options });
    this.limit = options.limit;
  }
}

/** The site's robots.txt forbids the URL. Nothing was sent to it. */
export class RobotsDisallowedError extends URLError {
  override name = "RobotsDisallowedError";
  /** The deciding rule; null when the status of robots.txt itself forbids the whole site. */
  readonly rule: string | null;
  /** That rule's line in robots.txt, from 1. */
  readonly line: number | null;

  constructor(reason: string, options: URLErrorOptions & { rule: string | null; line: number | null }) {
    super(reason, { code: "ERR_ROBOTS_DISALLOWED", ...options });
    this.rule = options.rule;
    this.line = options.line;
  }
}
