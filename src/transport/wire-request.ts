// A Request as the transport sends it. Whatever is wrong with it is found here, before a connection is made.
import { ValueError } from "../error/index.js";
import { type RequestBody, usedStream } from "../message/body/request-body.js";
import { basicCredentials } from "../message/headers/syntax.js";
import { wireValue } from "../message/headers/wire-value.js";
import { checkedMethod, isIdempotent } from "../message/methods.js";
import type { Request } from "../message/request.js";
import { isForwarded, requestTarget } from "../message/url/proxy-address.js";
import { saysClose } from "./http1/reply-parser.js";

export interface WireRequest {
  readonly method: string;
  readonly path: string;
  /** Names and values in turn. Host comes first, and the header that frames the body last. */
  readonly headers: string[];
  readonly body: RequestBody | null;
  /** Null sends the body in chunks. */
  readonly length: number | null;
  /** It can be sent again if its connection proves dead, whether or not the server had it. */
  readonly repeatable: boolean;
  /** For the proxy's eyes only. */
  readonly proxyAuthorization: string | null;
  /** The body waits for the server's 100. */
  readonly expectsContinue: boolean;
  readonly needsHttp1: boolean;
  /** No request may follow it on an HTTP/1.1 connection. */
  readonly endsConnection: boolean;
}

/** Servers refuse these without a length, even if there is no body. */
const TAKES_BODY = new Set(["POST", "PUT", "PATCH", "QUERY", "PROPFIND", "PROPPATCH"]);

function checkedLength(announced: string, body: RequestBody | null): number {
  const actual = body ? body.length : 0;
  if (!/^\d{1,15}$/.test(announced)) throw new ValueError("the Content-Length header must be a whole number");
  if (actual !== null && actual !== Number(announced)) {
    throw new ValueError(`the Content-Length header says ${announced}, but data has ${actual} bytes`);
  }
  return Number(announced);
}

/** The call allows HTTP/2, but the request says something of its connection that HTTP/2 cannot carry. */
export function needsHttp1(request: Request): boolean {
  const { settings, headers } = request;
  return settings.http2 && (request.getMethod() === "CONNECT" || headers.has("keep-alive") || headers.has("upgrade"));
}

export function toWireRequest(request: Request): WireRequest {
  const { target, proxy, body } = request;
  if (body && !body.sendable) throw usedStream();
  const method = checkedMethod(request.getMethod());
  const headers = ["Host", target.authority];
  const credentials = proxy?.credentials;
  let proxyAuthorization = credentials ? basicCredentials(credentials.user, credentials.password) : null;
  let length = body ? body.length : 0;
  let lengthName: string | undefined;
  let chunksName: string | undefined;
  let expectsContinue = false;
  let closes = method === "CONNECT";
  for (const field of request.headers.fields) {
    const value = wireValue(field);
    switch (field.key) {
      case "host":
        headers.splice(0, 2, field.name, value);
        continue;
      case "content-length":
        length = checkedLength(value, body);
        lengthName = field.name;
        continue;
      case "transfer-encoding":
        if (value.toLowerCase() !== "chunked") throw new ValueError("the Transfer-Encoding header can only be chunked");
        if (body) chunksName = field.name;
        continue;
      case "proxy-authorization":
        proxyAuthorization = value;
        continue;
      case "connection":
        closes ||= saysClose(value);
        break;
      case "expect":
        expectsContinue ||= /\b100-continue\b/i.test(value);
    }
    headers.push(field.name, value);
  }
  if (proxyAuthorization && isForwarded(target, proxy)) headers.push("Proxy-Authorization", proxyAuthorization);
  // HTTP/1.0 servers and proxies close the connection unless they are asked not to.
  if (request.headers.wants("connection")) headers.push("Connection", "keep-alive");
  const avoidsHttp2 = needsHttp1(request);
  if (chunksName) length = null;
  if (length === null) headers.push(chunksName ?? "Transfer-Encoding", "chunked");
  else if (body || lengthName || TAKES_BODY.has(method)) headers.push(lengthName ?? "Content-Length", String(length));
  return {
    method,
    path: requestTarget(target, proxy),
    headers,
    body: length === 0 && !body?.isOneShot ? null : body,
    length,
    repeatable: isIdempotent(method) && !body?.isOneShot,
    proxyAuthorization,
    expectsContinue,
    needsHttp1: avoidsHttp2,
    endsConnection: closes || avoidsHttp2,
  };
}

export function headerPairs(headers: readonly string[]): [name: string, value: string][] {
  return Array.from({ length: headers.length / 2 }, (_, index) => [
    headers[2 * index] ?? "",
    headers[2 * index + 1] ?? "",
  ]);
}
