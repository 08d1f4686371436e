// The proof that two replies are of one file. Whatever joins their bytes, in a part file or in a body, asks here.
//
// - The first reply must have a strong validator (RFC 9110, 8.8.1). That is its ETag unless the tag is weak. It is its
//   date only if it has no ETag at all (13.1.5), and only if the date is older than the reply (8.8.2.2).
// - The second must repeat that validator, since some servers honour Range and ignore If-Range.
// - A validator tells apart the versions of one resource and no others, so both must come from the same final URL.
// - They must agree in size and content coding, and contradict each other in no header that describes the file.
// - A part must start at the byte that was asked for, and its Content-Range must fit its length (14.4).

import type { Headers } from "../../message/headers/headers.js";
import { announcedLength } from "../../message/headers/length.js";
import type { Response } from "../../message/response.js";
import { CLOCK_TOLERANCE_MS, parseHttpDate } from "../../text/dates.js";
import { sourceHashOf } from "./source-hash.js";

export type ReplyHead = Pick<Response, "status" | "headers" | "url" | "request">;

/** What tells one version of a file from every other. */
export interface FileVersion {
  /** The header that identifies it, in lower case, and its value. */
  readonly validator: "etag" | "last-modified";
  readonly value: string;
  readonly total: number | null;
  readonly contentEncoding: string | null;
  /** Stands for the place that it came from. A part file of format 1 does not say. */
  readonly sourceHash: string | null;
  /** The other headers that describe it. */
  readonly traits: Readonly<Record<string, string>>;
}

export interface ByteRange {
  readonly first: number;
  readonly last: number;
  readonly total: number;
}

const TRAITS = ["last-modified", "content-type", "content-language", "content-disposition"];
/** A date counts in seconds, so it proves nothing about a file that could change again within that second. */
const MIN_AGE_MS = 1000;

/** A 206's Content-Range; null unless it is complete and agrees with itself and with the Content-Length. */
export function rangeOf({ status, headers }: ReplyHead): ByteRange | null {
  const numbers = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(headers.get("content-range") ?? "");
  if (status !== 206 || !numbers) return null;
  const [first, last, total] = numbers.slice(1).map(Number) as [number, number, number];
  const length = last - first + 1;
  return length > 0 && last < total && (announcedLength(headers) ?? length) === length ? { first, last, total } : null;
}

function isStrongDate(date: string, { headers, url }: ReplyHead, arrivedAt: number): boolean {
  // Servers with no date to give send `0`, or the start of 1970, for every version.
  const modifiedAt = parseHttpDate(date) ?? 0;
  const sentAt = parseHttpDate(headers.get("date"));
  // A web server may not show its clock, which may differ from ours.
  const minAgeMs = !sentAt && /^https?:/i.test(url) ? CLOCK_TOLERANCE_MS : MIN_AGE_MS;
  return modifiedAt > 1000 && (sentAt || arrivedAt) - modifiedAt >= minAgeMs;
}

function traitsOf(headers: Headers): Record<string, string> {
  const present = TRAITS.filter((name) => headers.has(name));
  return Object.fromEntries(
    present.map((name) => [name, name === "content-type" ? headers.getContentType() : headers.get(name, "")]),
  );
}

function totalOf(head: ReplyHead): number | null {
  return rangeOf(head)?.total ?? announcedLength(head.headers);
}

/** Whether the body is bytes of the file, at a known place in it. Those under a transfer coding may not be. */
function holdsFileBytes(head: ReplyHead): boolean {
  const isCoded = !/^(?:chunked|identity)$/i.test(head.headers.get("transfer-encoding", "chunked"));
  return !isCoded && (head.status === 200 || rangeOf(head) !== null);
}

/** Null for a reply that no later one could be proved to continue. */
export function versionOf(head: ReplyHead, arrivedAt = Date.now()): FileVersion | null {
  const { headers } = head;
  const validator = headers.has("etag") ? "etag" : "last-modified";
  const value = headers.get(validator, "");
  const isStrong = validator === "etag" ? !/^W\/|^(?:"")?$/i.test(value) : isStrongDate(value, head, arrivedAt);
  if (!isStrong || !holdsFileBytes(head)) return null;
  return {
    validator,
    value,
    total: totalOf(head),
    contentEncoding: headers.get("content-encoding"),
    sourceHash: sourceHashOf(head),
    traits: traitsOf(headers),
  };
}

/** Whether the reply, whole or partial, is of this version. */
export function isOfVersion(version: FileVersion, head: ReplyHead): boolean {
  const { headers } = head;
  return (
    holdsFileBytes(head) &&
    headers.get(version.validator) === version.value &&
    headers.has("etag") === (version.validator === "etag") &&
    headers.get("content-encoding") === version.contentEncoding &&
    (version.total === null || version.total === (totalOf(head) ?? version.total)) &&
    Object.entries(traitsOf(headers)).every(([name, value]) => (version.traits[name] ?? value) === value) &&
    (version.sourceHash === null || version.sourceHash === sourceHashOf(head))
  );
}

/** What the reply holds, if that is this version's bytes from `first` on. A server may send fewer than were asked for. */
export function provenRange(version: FileVersion, first: number, head: ReplyHead): ByteRange | null {
  const range = rangeOf(head);
  return range?.first === first && isOfVersion(version, head) ? range : null;
}

/** Whether a 200 to a request for the bytes from `first` on holds only those, as it does from some servers. */
export function isPartial(version: FileVersion, first: number, { headers }: ReplyHead): boolean {
  if (first === 0) return false;
  const isOfTheRest = announcedLength(headers) === (version.total ?? Number.NaN) - first;
  const isSameFile = headers.get(version.validator) === version.value;
  return /^bytes[ =]0*[1-9]/i.test(headers.get("content-range", "")) || (isOfTheRest && isSameFile);
}
