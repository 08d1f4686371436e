// The standard `fetch` on top of a Session. In this file `Request` and `Response` are the standard classes.
import { URLError, ValueError } from "../../error/index.js";
import { excerpt, maskPassword } from "../../error/printable.js";
import { STORES_COOKIES } from "../../handlers/cookies.js";
import { REDIRECTS } from "../../handlers/redirect.js";
import { isBlob, tagOf } from "../../message/body/bytes.js";
import type { RequestData } from "../../message/body/request-body.js";
import { checkedField } from "../../message/headers/headers.js";
import type { Request as SessionRequest } from "../../message/request.js";
import { REDIRECT_STATUSES, type Response as SessionResponse } from "../../message/response.js";
import type { Target } from "../../message/url/target.js";
import type { CacheMode } from "../../opener/cache-mode.js";
import { ADAPT, type AdaptedOptions, type SessionOptions } from "../options.js";
import { underBase } from "../url.js";
import { refererOf } from "./referrer.js";
import { asStandardError, toStandardResponse } from "./standard-response.js";

interface Sender extends Pick<SessionOptions, "baseUrl" | "signal" | "publicOnly"> {
  request(method: string, url: string, options: AdaptedOptions): Promise<SessionResponse>;
}

type Init = RequestInit & { cache?: CacheMode };

/** What each mode tells the caches on the way. */
const CACHE_HEADERS: Partial<Record<CacheMode, Record<string, string>>> = {
  "no-store": { pragma: "no-cache", "cache-control": "no-cache" },
  reload: { pragma: "no-cache", "cache-control": "no-cache" },
  "no-cache": { "cache-control": "max-age=0" },
};

/** A body that was made from text or bytes is taken whole, so that it has a length and can follow a redirect. */
async function bodyOf(request: Request): Promise<RequestData | null> {
  if (!request.body) return null;
  let whole: Request;
  try {
    // The standard shows a body's origin in one way only: no-cors mode refuses a body that was made from a stream.
    whole = new globalThis.Request(request, { method: "POST", mode: "no-cors", cache: "default" } as RequestInit);
  } catch {
    return request.body;
  }
  return whole.arrayBuffer();
}

/** `fetch` reads a Location as browsers do: a backslash is a slash, and `%2e` a dot. */
function resolveAsBrowsers(base: Target, location: string): string {
  const url = URL.parse(location, base.origin + base.path);
  if (!url) throw new ValueError(`invalid URL ${excerpt(maskPassword(location), 200)}`);
  return url.href;
}

function adapt(sent: SessionRequest, request: Request): void {
  REDIRECTS.set(sent, { ...REDIRECTS.get(sent), resolve: resolveAsBrowsers });
  STORES_COOKIES.set(sent, request.credentials !== "omit");
  const referer = sent.headers.wants("referer") && refererOf(request);
  // The policy was applied to this origin, and may allow another less.
  if (referer) sent.headers.put(checkedField("Referer", referer, "origin"));
}

function headersOf(request: Request, cacheMode: CacheMode, body: unknown): [string, string | null][] {
  const withheld: Record<string, null> = request.credentials === "omit" ? { cookie: null, authorization: null } : {};
  const defaults = Object.entries<string | null>({
    ...CACHE_HEADERS[cacheMode],
    ...withheld,
    ...(isBlob(body) && body.type === "" && { "content-type": null }),
  });
  return [...request.headers, ...defaults.filter(([name]) => !request.headers.has(name))];
}

/** Subresource Integrity: any one of the sums of the strongest known algorithm must match. */
async function checkIntegrity(response: Response, integrity: string): Promise<void> {
  const sums = Array.from(
    integrity.matchAll(/(?<!\S)(sha(?:256|384|512))-([\w+/-]*)/gi),
    ([, name = "", sum = ""]) => ({
      name: name.toLowerCase(),
      sum: Buffer.from(sum, "base64"),
    }),
  );
  const strongest = sums
    .map(({ name }) => name)
    .sort()
    .at(-1);
  if (!strongest) return;
  const digest = await crypto.subtle.digest(strongest.replace("sha", "SHA-"), await response.clone().arrayBuffer());
  if (sums.some(({ name, sum }) => name === strongest && sum.equals(new Uint8Array(digest)))) return;
  throw asStandardError(
    "fetch failed",
    new URLError("integrity mismatch", { url: response.url, code: "ERR_CHECKSUM" }),
  );
}

export async function fetchThrough(session: Sender, input: string | URL | Request, init?: Init): Promise<Response> {
  const body = init?.body;
  // These may stand for large files, which the standard class would read into memory.
  const streamed = isBlob(body) || tagOf(body) === "FormData";
  const isRequest = typeof input === "object" && input !== null && "signal" in input;
  const given = isRequest ? input.url : underBase(session.baseUrl, String(input));
  // The standard class refuses a URL with credentials, in a message that shows them.
  const [, userinfo = ""] = /^[^/]*\/\/([^/?#\\]*@)/.exec(given) ?? [];
  const request = new globalThis.Request(
    isRequest ? input : given.replace(userinfo, ""),
    init && {
      ...init,
      ...(streamed && { body: "" }),
      // The standard class takes this mode only together with one that means nothing outside a browser.
      ...(init.cache === "only-if-cached" && { mode: "same-origin" }),
    },
  );
  if (streamed && !new globalThis.Headers(init?.headers ?? (isRequest ? input.headers : {})).has("content-type")) {
    request.headers.delete("content-type");
  }
  // With publicOnly they go on, to be refused.
  if (/^(?:data|blob):/.test(request.url) && !session.publicOnly) return fetch(request);
  const signal = init?.signal ?? (isRequest ? input.signal : undefined);
  const cacheMode = request.cache as CacheMode;
  let response: SessionResponse;
  try {
    response = await session.request(
      request.method,
      request.url.replace("//", () => `//${userinfo}`),
      {
        headers: headersOf(request, cacheMode, body),
        data: streamed ? (body as Blob | FormData) : await bodyOf(request),
        signal: signal && session.signal ? AbortSignal.any([signal, session.signal]) : signal,
        allowRedirects: request.redirect === "follow",
        auth: request.credentials === "omit" ? null : undefined,
        cacheMode: cacheMode === "default" && !init?.cache ? undefined : cacheMode,
        stream: true,
        [ADAPT]: (sent) => adapt(sent, request),
      },
    );
  } catch (cause) {
    throw signal?.aborted ? cause : asStandardError("fetch failed", cause);
  }
  if (request.redirect === "error" && REDIRECT_STATUSES.has(response.status)) {
    response.close();
    throw asStandardError("fetch failed", new URLError("unexpected redirect", { url: response.url }));
  }
  const standard = toStandardResponse(response, [input, request]);
  if (request.integrity) await checkIntegrity(standard, request.integrity);
  return standard;
}
