// Our Response as a standard one. In this file `Response` and `Headers` are the standard classes.
import { URLError, ValueError } from "../../error/index.js";
import { markHeadCopied } from "../../handlers/resume/resuming-body.js";
import type { Response as SessionResponse } from "../../message/response.js";
import { toWebStream } from "../../message/web-stream.js";

const NULL_BODY_STATUSES = new Set([101, 204, 205, 304]);

/** Libraries tell a network failure by this type, and some by the message too. */
export const asStandardError = (message: string, cause: unknown): unknown =>
  cause instanceof URLError || cause instanceof ValueError ? new TypeError(message, { cause }) : cause;

/** A Response's constructor has no way to set these. */
function withProperties(response: Response, values: Partial<Record<keyof Response, unknown>>): Response {
  const clone = (): Response => withProperties(globalThis.Response.prototype.clone.call(response), values);
  for (const [name, value] of Object.entries({ ...values, clone })) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}

function bodyStream(response: SessionResponse, requests: readonly unknown[]): ReadableStream<Uint8Array> {
  const chunks = response[Symbol.asyncIterator]();
  const supply = {
    // A standard Request's signal fires only while the Request is alive, so the stream holds on to it.
    requests,
    next: (): Promise<Uint8Array | null> =>
      chunks.next().then(
        ({ value }) => value ?? null,
        (cause) => Promise.reject(asStandardError("terminated", cause)),
      ),
    cancel: (): void => response.close(),
  };
  return toWebStream(supply);
}

export function toStandardResponse(response: SessionResponse, requests: readonly unknown[]): Response {
  const { status, reason, history, request } = response;
  markHeadCopied(response);
  const headers = new globalThis.Headers();
  for (const [name, value] of response.headers) {
    try {
      headers.append(name, value);
    } catch {
      // Odd servers send names that the standard class cannot hold.
    }
  }
  const hasBody = request.getMethod() !== "HEAD" && !NULL_BODY_STATUSES.has(status);
  if (!hasBody) response.close();
  const url = new URL(request.target.origin + request.target.path).href;
  const standard = new globalThis.Response(hasBody ? bodyStream(response, requests) : null, {
    headers,
    status: Math.min(Math.max(status, 200), 599),
  });
  return withProperties(standard, {
    status,
    ok: status >= 200 && status < 300,
    statusText: reason,
    url,
    redirected: history.length > 0,
    type: "basic",
  });
}
