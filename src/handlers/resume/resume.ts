// The one loop that gets a body to its end over any number of replies. It serves a Response whose body broke off, and a
// download. Where the server proves the file unchanged, the rest is joined on; otherwise the body starts again, if it may.

import { BAD_REPLY, brokeOff } from "../../error/failure.js";
import { URLError } from "../../error/index.js";
import type { BodySource } from "../../message/body/source.js";
import type { Response } from "../../message/response.js";
import { type ByteRange, type FileVersion, isPartial, provenRange } from "./file-version.js";

export interface Reply {
  /** For its head. To drop it closes the body. */
  readonly response: Response;
  readonly body: BodySource;
}

/** A reply that is read next. Its places count from the start of the joined body. */
export interface Part extends Reply {
  readonly start: number;
  /** Where its Content-Range says that it ends, if it has one. */
  readonly end: number | null;
  /** Where the joined body ends, if that is known. */
  readonly total: number | null;
}

/** The bytes that a receiver has so far. */
export interface Held {
  readonly received: number;
  /** Null if no range can continue them. */
  version: FileVersion | null;
  /** Whether they can be taken back. */
  readonly mayRestart: boolean;
}

/** Where the replies come from, and what is done with them. A step that gives null has changed what is to be asked for. */
export interface Receiver {
  readonly held: Held;
  /** The bytes of the file that make up the body, if it is itself a range. */
  readonly span?: ByteRange | null;
  /** How many of the bytes held are to be fetched again. */
  readonly overlap?: number;
  /** Sends the request, with these headers too. A 412 or 416 to them is a reply, and no error. */
  ask(headers?: Record<string, string>): Promise<Reply>;
  /** Takes a reply that starts the body. */
  begin(reply: Reply): Part | Promise<Part | null>;
  /** Takes a part that is proved to be of the version held. */
  join(part: Part): Part | Promise<Part | null>;
  /** Resolves when it is time for the next try, and rejects if there is to be none. */
  retry(error: unknown): Promise<void>;
}

/** Whether the reply says nothing of the whole file, since it answers the range that was asked for. */
function answersOnlyTheRange(version: FileVersion, first: number, response: Response): boolean {
  const { status } = response;
  return status === 200 ? isPartial(version, first, response) : status < 300 || status === 412 || status === 416;
}

async function nextPart(receiver: Receiver): Promise<Part | null> {
  const { held, span, overlap = 0 } = receiver;
  const { version, received } = held;
  if (!version || received === 0) return receiver.begin(await receiver.ask());
  const offset = span?.first ?? 0;
  // If all the bytes are held, one is asked for again, so that there is a reply to prove the file unchanged.
  const first = Math.min(offset + received - overlap, span?.last ?? (version.total ?? Infinity) - 1);
  const reply = await receiver.ask({ Range: `bytes=${first}-${span?.last ?? ""}`, "If-Range": version.value });
  const range = provenRange(version, first, reply.response);
  if (range && range.last + 1 >= offset + received && range.last <= (span?.last ?? Infinity)) {
    const total = (span ? span.last + 1 : range.total) - offset;
    return receiver.join({ ...reply, start: first - offset, end: range.last + 1 - offset, total });
  }
  if (held.mayRestart && !span && !answersOnlyTheRange(version, first, reply.response)) return receiver.begin(reply);
  reply.body.close();
  if (held.mayRestart) return receiver.begin(await receiver.ask());
  held.version = null;
  throw brokeOff(reply.response.url, received, null);
}

/** Yields the part's bytes that are not held yet, and tells whether they end the body. */
async function* read({ response, body, start, end, total }: Part, held: Held): AsyncGenerator<Uint8Array, boolean> {
  const { url } = response;
  const before = held.received;
  let position = start;
  try {
    for (let chunk = await body.pull(); chunk; chunk = await body.pull()) {
      position += chunk.length;
      if (position > (end ?? Infinity)) {
        // The bytes before these may be out of place too.
        held.version = null;
        throw new URLError("malformed reply: the body is longer than its Content-Range says", { url, code: BAD_REPLY });
      }
      if (position > held.received) yield chunk.subarray(held.received - position);
    }
  } finally {
    body.close();
  }
  // The transport checks its own framing. This is for a Content-Range, and for the responses of custom handlers.
  if (position >= (total ?? held.received)) return true;
  // A server that caps its ranges has not failed, as long as it gets somewhere.
  if (position === end && position > before) return false;
  throw brokeOff(url, held.received, total);
}

/** The rest of the body. The receiver counts each chunk among those held before it takes the next. */
export async function* resume(receiver: Receiver): AsyncGenerator<Uint8Array, void> {
  for (;;) {
    try {
      const part = await nextPart(receiver);
      if (part && (yield* read(part, receiver.held))) return;
    } catch (error) {
      await receiver.retry(error);
    }
  }
}
