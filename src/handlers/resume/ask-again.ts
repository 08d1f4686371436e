// A follow-up for a body that broke off. It is made when the caller already has its Response, and passes every handler.
import { HTTPError, URLError } from "../../error/index.js";
import { type BodySource, toBodySource } from "../../message/body/source.js";
import type { Call } from "../../message/call/call.js";
import { Slot } from "../../message/call/slot.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import type { OpenerDirector } from "../../opener/opener-director.js";
import type { Reply } from "./resume.js";

/** Where the follow-up's reply is put. */
const AWAITED = new Slot<{ reply: Reply | null } | null>(null);

export const resumesBody = (request: Request): boolean => AWAITED.get(request) !== null;

function takeBody(response: Response): Reply {
  let body!: BodySource;
  response.wrapBody((source) => {
    body = source;
    return toBodySource(null);
  });
  return { response, body };
}

/**
 * Whether the response answers `askAgain`. A successful one's body is taken out here, at the place among the handlers
 * where the first body was wrapped: those that come later read or change the joined body, and must not do so twice.
 */
export function divertIfAwaited(request: Request, response: Response): boolean {
  const awaited = AWAITED.get(request);
  if (awaited && response.status < 300) {
    awaited.reply?.body.close();
    awaited.reply = takeBody(response);
  }
  return awaited !== null;
}

/** Sends the request again as part of its call, with these headers too. It resolves for every status. */
export async function askAgain(
  opener: OpenerDirector,
  request: Request,
  headers?: Record<string, string>,
): Promise<Reply> {
  const call = request.call as Call;
  const next = request.clone({ headers });
  const awaited: { reply: Reply | null } = { reply: null };
  AWAITED.set(next, awaited);
  call.prepareRetry();
  // The call is open again while this lasts, so that its redirects and retries count as the call's own.
  const wasAnswered = call.answered;
  call.answered = false;
  try {
    const response = await opener.open(next);
    return awaited.reply ?? takeBody(response);
  } catch (error) {
    // A later handler may have failed to parse the body that it did not get. Only a URLError refuses the reply.
    if (awaited.reply && !(error instanceof URLError)) return awaited.reply;
    awaited.reply?.body.close();
    if (error instanceof HTTPError) return takeBody(error.response);
    throw error;
  } finally {
    call.answered ||= wasAnswered;
    // The request outlives this, and must not keep the Response from being collected.
    awaited.reply = null;
  }
}
