import { ContentTooShortError } from "../../error/index.js";
import { excerpt } from "../../error/printable.js";
import { rangeOf } from "../../handlers/resume/file-version.js";
import { announcedLength } from "../../message/headers/length.js";
import type { Response } from "../../message/response.js";

/**
 * How many bytes a download must have when this reply's body, and any that continue it, have been saved; null if the
 * server does not say. A 206 that nobody asked for is no file unless it starts at the first byte and says the full size.
 */
export function sizeOfWhole(response: Response, isRangeWanted = false): number | null {
  const { status, headers, url } = response;
  if (status !== 206 || isRangeWanted) return announcedLength(headers);
  const range = rangeOf(response);
  if (range?.first === 0) return range.total;
  const stated = headers.has("content-range") ? excerpt(headers.get("content-range", "")) : "no Content-Range";
  const reason = `the server sent a part of the file, unasked: status 206 with ${stated}`;
  throw new ContentTooShortError(reason, { expected: range?.total ?? null, received: 0, url });
}
