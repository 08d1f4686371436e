import { DataHandler } from "../handlers/data.js";
import { HTTPDefaultErrorHandler, HTTPErrorProcessor, UnknownHandler } from "../handlers/errors.js";
import { FileHandler } from "../handlers/file.js";
import { FTPHandler } from "../handlers/ftp/ftp.js";
import { HTTPHandler, HTTPSHandler } from "../handlers/http.js";
import { ProxyHandler } from "../handlers/proxy/proxy.js";
import { HTTPRedirectHandler } from "../handlers/redirect.js";
import type { BaseHandler, HandlerHooks } from "../opener/base-handler.js";
import { OpenerDirector } from "../opener/opener-director.js";

/** A handler, or a class of handlers that needs no argument. */
export type HandlerOrClass = HandlerHooks | object | (new () => object);

type DefaultHandler = new () => BaseHandler;

export const HTTP_DEFAULTS: readonly DefaultHandler[] = [
  ProxyHandler,
  HTTPHandler,
  HTTPSHandler,
  HTTPDefaultErrorHandler,
  HTTPRedirectHandler,
  HTTPErrorProcessor,
];
const ALL_DEFAULTS = [...HTTP_DEFAULTS, FTPHandler, FileHandler, DataHandler, UnknownHandler];

export function instantiate(handler: HandlerOrClass): object {
  return typeof handler === "function" ? new (handler as new () => object)() : handler;
}

export function assembleOpener(defaults: readonly DefaultHandler[], handlers: readonly object[]): OpenerDirector {
  const opener = new OpenerDirector();
  for (const Default of defaults) {
    if (!handlers.some((handler) => handler instanceof Default)) opener.addDefaultHandler(new Default());
  }
  for (const handler of handlers) opener.addHandler(handler);
  return opener;
}

/** An opener with the default handlers and these. An instance or subclass of a default replaces it. */
export function buildOpener(...handlers: HandlerOrClass[]): OpenerDirector {
  return assembleOpener(ALL_DEFAULTS, handlers.map(instantiate));
}
