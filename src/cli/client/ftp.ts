// A Session opens only HTTP, so `urllib download` takes ftp: URLs through an opener with the same settings.
import { logCalls } from "../../handlers/log/log.js";
import { quote } from "../../parse/index.js";
import {
  buildOpener,
  FTPHandler,
  type OpenOptions,
  ProxyHandler,
  type Request,
  type Response,
  RetryHandler,
  ThrottleHandler,
} from "../../request/index.js";
import type { HTTPBasicAuth, SessionOptions } from "../../requests/index.js";
import type { RoutingHandler } from "./routing.js";

export type OpenFtp = (request: Request, options: OpenOptions) => Promise<Response>;

export const isFtp = (url: string): boolean => /^ftp:\/\//i.test(url);

/** FTP takes its login from the URL. */
export function withLogin(url: string, { username, password }: HTTPBasicAuth): string {
  const userinfo = [username, password].map((text) => quote(text, { safe: "" })).join(":");
  return url.replace(/\/\/(?:[^/?#]*@)?/, () => `//${userinfo}@`);
}

export function ftpOpener(options: SessionOptions, routing: RoutingHandler): OpenFtp {
  const { proxies, retries, throttle, timeoutMs, signal, localAddress, publicOnly, cacheMode } = options;
  const ftp = {
    handlerOrder: 499,
    ftpOpen: (request: Request) => new FTPHandler({ lookup: routing.lookupFor(request) }).ftpOpen(request),
  };
  const opener = buildOpener(
    ftp,
    new ProxyHandler(proxies && { no: "", ...proxies }),
    ...(typeof retries === "object" ? [new RetryHandler(retries)] : []),
    ...(throttle && throttle !== true ? [new ThrottleHandler(throttle)] : []),
  );
  logCalls(opener, options.debug);
  return (request, own) => opener.open(request, { timeoutMs, signal, localAddress, publicOnly, cacheMode, ...own });
}
