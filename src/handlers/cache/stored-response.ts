// Makes the Response that an entry stands for.
import { decode } from "../../compression/decode.js";
import { toBodySource } from "../../message/body/source.js";
import { checkedField, Headers } from "../../message/headers/headers.js";
import type { Request } from "../../message/request.js";
import { Response } from "../../message/response.js";
import type { Entries } from "./entries.js";
import type { Entry } from "./entry.js";
import type { Selector } from "./identity.js";
import { spanFor } from "./rules/range.js";

/** Null if the entry cannot answer the request's Range, or if its body is gone or in a coding that this Node lacks. */
export async function storedResponse(
  entries: Entries,
  entry: Entry,
  request: Request,
  selector: Selector,
): Promise<Response | null> {
  const { length } = entry.body;
  const isHead = request.getMethod() === "HEAD";
  const isPart = !isHead && request.headers.field("range") !== undefined;
  const span = isPart ? spanFor(request.headers, entry, length) : { start: 0, end: length };
  if (!span || (isPart && entry.codings.length > 0)) return null;
  const source = isHead ? toBodySource(null) : await entries.open(entry, span);
  if (!source) return null;
  // The server sent it damaged, and its first caller did not read so far.
  const onInvalid = (): void => void entries.remove(selector, () => false);
  const options = { url: request.target.url, lenient: request.settings.lenient === true, onInvalid };
  const body = decode({ source, codings: isHead ? [] : entry.codings }, options);
  if (body.decodingError) {
    body.close();
    return null;
  }
  const headers = entry.headers.copy();
  if (isPart) {
    headers.set("Content-Range", `bytes ${span.start}-${span.end - 1}/${length}`);
    headers.set("Content-Length", span.end - span.start);
  }
  const [status, reason] = isPart ? [206, "Partial Content"] : [entry.status, entry.reason];
  const response = new Response(body, { url: request.fullUrl, status, reason, headers });
  response.httpVersion = entry.httpVersion;
  response.fromCache = true;
  return response;
}

/** For a response that the server was not asked about (RFC 9111, 4). */
export function withAge(response: Response, ageMs: number): Response {
  response.headers.put(checkedField("Age", Math.min(Math.floor(ageMs / 1000), 2 ** 31)));
  return response;
}

/** For a response that a 304 has confirmed: it gains what belongs to that exchange, and is not stored. */
export function withExchange(response: Response, notModified: Response): Response {
  const fields = notModified.headers.fields.filter(({ key }) => /^(?:set-cookie2?|authentication-info)$/.test(key));
  response.headers.update(Headers.of(fields));
  const { httpVersion, remoteAddress, timings } = notModified;
  return Object.assign(response, { httpVersion, remoteAddress, timings });
}
