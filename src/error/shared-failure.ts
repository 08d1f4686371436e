// The failure of a server that does not answer, which the calls that wait for that server share.
import { TimeoutError, type TimeoutPhase, URLError } from "./url-error.js";

const origins = /* @__PURE__ */ new WeakMap<object, string>();

/** Whether a failure to connect says that the server, or the name server, gave no answer at all. */
export function isSilence(error: unknown): error is URLError {
  if (error instanceof TimeoutError) return error.phase !== "total";
  return error instanceof URLError && (error.code === "EAI_AGAIN" || error.code === "ETIMEDOUT");
}

/** Records that this origin has never answered, so that all who wait for it may be given the error. */
export function markShared(error: URLError, origin: string): void {
  origins.set(error, origin);
}

/** The same failure, of the same class, for another call. */
export function copyFailure(error: URLError, url?: string): URLError {
  const { reason, code, cause, phase } = error as URLError & { phase?: TimeoutPhase };
  const copy: URLError = Reflect.construct(error.constructor, [reason, { code, cause, phase, url }]);
  const origin = origins.get(error);
  if (origin) markShared(copy, origin);
  return copy;
}

/** What `markShared` recorded, for those who wait where the connector cannot see them. */
export function sharedFailure(error: unknown): { origin: string; errorFor(url: string): URLError } | undefined {
  const origin = origins.get(error as object);
  return origin === undefined ? undefined : { origin, errorFor: (url) => copyFailure(error as URLError, url) };
}
