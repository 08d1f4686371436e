// What a reply says about its connection's future, beyond what the codec found.
import { MAX_IDLE_MS } from "../exchange.js";
import type { ReplyHead } from "../reply.js";
import type { WireRequest } from "../wire-request.js";

/** A body of this size is read along with its head. */
const SHORT_BODY_BYTES = 4096;
/** Servers give these on seeing the head alone, and simple ones then take even a short body for the next request. */
const DECIDED_BY_HEAD = new Set([401, 407, 413]);

/** How long the server's Keep-Alive lets us keep the connection: a second less than it says, or half if that is more. */
export function announcedIdleMs({ headers }: ReplyHead): number | null {
  const keepAlive = headers.joined("keep-alive");
  const seconds = keepAlive && /\btimeout=(\d+)/i.exec(keepAlive)?.[1];
  if (!seconds) return null;
  const announcedMs = Number(seconds) * 1000;
  return Math.min(Math.max(announcedMs - 1000, announcedMs / 2), MAX_IDLE_MS);
}

/** Whether the server may have refused the body without reading it. A megabyte can lie written and unread in the kernel. */
export function mayRefuseUnread({ body, length }: WireRequest, { status }: ReplyHead): boolean {
  return (
    body !== null && status >= 300 && (length === null || length > SHORT_BODY_BYTES || DECIDED_BY_HEAD.has(status))
  );
}
