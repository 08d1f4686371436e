// What people write first, compiled beside the DOM's types and never run.
import { BaseHandler, type Hooks, QueryStringManager, type Request, Session, unquoteToBytes, urlopen } from "urllib-ts";

export async function bytesFitTheWebApis(url: string): Promise<Blob> {
  const response = await urlopen(url);
  const parts = [await response.bytes(), await response.read(1), await response.readline(), unquoteToBytes("%FF")];
  for await (const chunk of response) parts.push(chunk);
  await crypto.subtle.digest("SHA-256", await response.bytes());
  return new Blob(parts);
}

interface ApiHeaders {
  Authorization: string;
  "X-Trace"?: string;
}

interface LoginCookies {
  session: string;
}

export async function interfacesAreAccepted(url: string, headers: ApiHeaders, cookies: LoginCookies): Promise<void> {
  await urlopen(url, { headers });
  await new Session({ headers, cookies }).get(url, { headers, cookies });
  // @ts-expect-error: a header's value is not an object
  await urlopen(url, { headers: { a: {} } });
}

interface Attachments {
  report: Blob;
}

export const upload = (url: string, files: Attachments) => new Session().post(url, { files });

export const roundTrip = (query: string): string =>
  QueryStringManager.generateQueryString(QueryStringManager.parseQueryString(query));

export class Checked extends BaseHandler implements Hooks {
  httpRequest(request: Request): Request {
    return request;
  }

  // @ts-expect-error: a hook is given a Request
  httpOpen(_count: number): undefined {}
}

export function defaultsCanBeAssignedInto(session: Session): void {
  session.params.key = 1;
  session.proxies.http = "http://proxy.example:3128";
}

export class ApiSession extends Session {
  override params = { version: "1" };
}

export const overFetch = new Session({ transport: fetch });

export async function headersAreIndexed(session: Session, url: string): Promise<string | undefined> {
  session.headers["X-Id"] = "1";
  session.headers["x-id"] = "2";
  session.headers.Authorization = "Bearer token";
  // @ts-expect-error: a misspelt method is no header
  session.headers.sett;
  return (await session.get(url)).headers.ETag;
}

/** The first release had `Uint8Array` where there is now a type that the web's APIs accept too. */
export async function bytesAreStillUint8Arrays(url: string): Promise<Uint8Array[]> {
  const response = await urlopen(url);
  let bytes: Uint8Array = await response.bytes();
  bytes = Buffer.concat([bytes, await response.read(1), await response.readline()]);
  return [bytes, unquoteToBytes("%FF"), ...(await response.readlines())];
}

export function aCrawlStartsFromOneUrl(session: Session, link: string): void {
  const start = "https://a.test/";
  session.each([start]).add(link);
  // @ts-expect-error A number is no input.
  session.each([1]);
}
