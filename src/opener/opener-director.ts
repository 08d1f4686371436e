/// <reference lib="esnext.disposable" preserve="true" />

import { checkOptionNames, refusePythonSpellings, wrongType } from "../error/arguments.js";
import { withRequest } from "../error/url-error.js";
import { Call } from "../message/call/call.js";
import { events } from "../message/call/events.js";
import { watchRefresh } from "../message/call/identity.js";
import { Request } from "../message/request.js";
import { Response } from "../message/response.js";
import { readTls } from "../tls/options.js";
import { mergeTls, type TlsSettings } from "../tls/settings.js";
import type { Permit } from "../waiting/semaphore.js";
import { beforeSend, HANDLER_TLS, type Handler, type HandlerHooks } from "./base-handler.js";
import { readCacheMode } from "./cache-mode.js";
import {
  AROUND_HOOK,
  callHook,
  checkPortedHooks,
  type Hook,
  HookTable,
  isThenable,
  isTrusted,
  RECOVER_HOOK,
  type SchemeHooks,
} from "./hooks.js";
import { OPEN_OPTION_NAMES, type OpenOptions, readLookup, readProxy, readSettings } from "./options.js";
import { ask, checkedResponse, type Opening, prepareFrom, respondFrom, sendFrom } from "./run-hooks.js";
import { VERSION } from "./version.js";

export const USER_AGENT = `urllib-ts/${VERSION}`;

/** A Request that the caller does not hold, with `options` applied. */
export function ownRequest(source: string | URL | Request, options?: OpenOptions): Request {
  const request = source instanceof Request ? reopened(source) : new Request(source);
  if (options === undefined) return request;
  checkOptionNames(options, OPEN_OPTION_NAMES, "urlopen(url, { data })");
  if (options.data !== undefined && options.data !== null) request.data = options.data;
  if (options.headers !== undefined && options.headers !== null) request.headers.update(options.headers);
  if (options.method !== undefined && options.method !== null) request.forceMethod(options.method);
  readCacheMode(request, options.cacheMode);
  const settings = readSettings(request.settings, options);
  settings.tls = mergeTls(settings.tls, readTls(options));
  settings.lookup = readLookup(settings.lookup, options);
  settings.proxy = readProxy(settings.proxy, options);
  request.settings = settings;
  return request;
}

const PYTHON_NAMES = ["get_method", "full_url", "origin_req_host"];

function reopened(source: Request): Request {
  refusePythonSpellings(source, "request", PYTHON_NAMES);
  const request = source.clone();
  request.forgetExchange();
  if (request.call?.answered) request.forgetCall();
  return request;
}

/** Opens URLs by passing each request through its handlers. Any number of calls can share one at once. */
export class OpenerDirector implements AsyncDisposable {
  /** Headers for every HTTP request that has none of that name, as `[name, value]` pairs. */
  addheaders: [string, string][] = [["User-Agent", USER_AGENT]];
  readonly #added: Handler[] = [];
  readonly #defaults = new Set<Handler>();
  #table: HookTable | null = null;

  /** The handlers, in the order in which they run. */
  get handlers(): readonly Handler[] {
    return this.#hooks.handlers;
  }

  /**
   * The TLS settings of the handler that opens `https:` URLs, which lie under those of each call.
   * @internal
   */
  get [HANDLER_TLS](): TlsSettings | null {
    return (
      this.#hooks.forScheme("https").open.find(({ handler }) => HANDLER_TLS in handler)?.handler[HANDLER_TLS] ?? null
    );
  }

  get #hooks(): HookTable {
    this.#table ??= new HookTable(this.#added, this.#defaults);
    return this.#table;
  }

  /** Adds a handler and becomes its `parent`. */
  addHandler(handler: HandlerHooks | object): void {
    if (typeof handler !== "object" || handler === null || Array.isArray(handler)) {
      throw wrongType("a handler", "an instance of a BaseHandler subclass", handler);
    }
    const added: Handler = handler;
    if (this.#added.includes(added)) return;
    checkPortedHooks(added);
    if (added.addParent) added.addParent(this);
    else added.parent = this;
    this.#added.push(added);
    this.#table = null;
  }

  /** @internal */
  addDefaultHandler(handler: Handler): void {
    this.addHandler(handler);
    this.#defaults.add(handler);
  }

  /**
   * Opens a URL and resolves once the response's head is there. A handler that passes the Request it was given, or a
   * clone, makes a follow-up: it shares the call's signal, deadline and history.
   */
  open(url: string | URL | Request, options?: OpenOptions): Promise<Response> {
    try {
      if (options?.proxy && !this.#added.some((handler) => "chooser" in handler)) {
        throw new TypeError("proxy needs an opener that has a ProxyHandler");
      }
      return this.dispatch(ownRequest(url, options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * `open`, for a Request that nobody else holds.
   * @internal
   */
  dispatch(request: Request, goesFirst = false): Promise<Response> {
    request.opener = this;
    if (request.call) return this.#run(request, request.call, false);
    const call = new Call(request.target, request.settings);
    call.goesFirst = goesFirst;
    request.call = call;
    // A handler may wait for something that knows of no signal.
    const answer = call.race(this.#run(request, call, true), closeResponse);
    if (!events.failure.hasSubscribers) return answer;
    return answer.catch((error) => {
      events.failure.publish({ request, error });
      throw error;
    });
  }

  /**
   * Runs the `beforeSend` hooks from the `first` on. Ours are told whether it is for the second time in this try.
   * @internal
   */
  runBeforeSend(
    request: Request,
    permit: Permit | undefined,
    isAgain: boolean,
    first = 0,
    noteChanges = watchRefresh(request),
  ): void | Promise<void> {
    const handlers = this.#hooks.lastMinute;
    for (let index = first; index < handlers.length; index++) {
      const handler = handlers[index] as { [beforeSend](request: Request, isAgain: boolean): unknown };
      const result = handler[beforeSend](request, isAgain);
      if (!isThenable(result)) continue;
      const working = (request.call as Call).lendPlaces(result, permit);
      return working.then(() => this.runBeforeSend(request, permit, isAgain, index + 1, noteChanges));
    }
    noteChanges();
  }

  /** Offers a response to the `httpError<status>` hooks, then to `httpErrorDefault`. Null when none answers. */
  async error(request: Request, response: Response): Promise<Response | null> {
    const hooks = this.#hooks;
    for (const hook of [...hooks.answering(`httpError${response.status}`), ...hooks.answering("httpErrorDefault")]) {
      const result = await callHook(hook, request, response);
      if (result === undefined || result === null) continue;
      return checkedResponse(hook, result, request);
    }
    return null;
  }

  /** Closes idle connections. Calls in progress finish, and the opener can be used again. */
  close(): void {
    for (const handler of this.#added) handler.close?.();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }

  // No async function is on a call's way to its wait: calls wait by the hundred thousand, and a suspended one is large.
  #run(request: Request, call: Call, isFirstOfCall: boolean): Promise<Response> {
    const fail = (error: unknown): Promise<never> => {
      if (isFirstOfCall) call.answered = true;
      return Promise.reject(withRequest(error, request));
    };
    try {
      call.beginHop(request);
      call.throwIfInterrupted();
      if (!isFirstOfCall) call.spendFollowUp(request.fullUrl);
      const ready = prepareFrom(0, this.#hooks.forScheme(request.type).request, request);
      if (ready instanceof Request) return this.#exchange(ready, call, isFirstOfCall);
      return ready.then((prepared) => this.#exchange(prepared, call, isFirstOfCall), fail);
    } catch (error) {
      return fail(error);
    }
  }

  #exchange(request: Request, call: Call, isFirstOfCall: boolean): Promise<Response> {
    const hooks = this.#hooks.forScheme(request.type);
    return this.#attemptFrom(0, hooks, request).then(
      (response) => conclude(call, isFirstOfCall, () => respondFrom(0, hooks.response, request, response)),
      (error) => conclude(call, isFirstOfCall, () => this.#recover(request, error)),
    );
  }

  #attemptFrom(first: number, hooks: SchemeHooks, request: Request): Promise<Response> {
    try {
      return Promise.resolve(this.#openFrom(first, hooks, request));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Asks the hooks for any scheme from `first` on, until one answers, and else sends the request. */
  #openFrom(first: number, hooks: SchemeHooks, request: Request): Opening {
    for (let index = first; index < hooks.anyOpen.length; index++) {
      const hook = hooks.anyOpen[index] as Hook;
      if (isTrusted(hook)) {
        const opening = callHook(hook, request, this.#attemptFrom.bind(this, index + 1, hooks, request));
        if (opening) return opening as Promise<Response>;
        continue;
      }
      if (hook.name === AROUND_HOOK) return this.#openAround(index, hooks, request);
      const answer = ask(hook, request);
      if (answer instanceof Response) return answer;
      if (answer) return answer.then((given) => given ?? this.#openFrom(index + 1, hooks, request));
    }
    (request.call as Call).beginTransfer();
    const preparing = this.runBeforeSend(request, undefined, false);
    return preparing ? preparing.then(() => sendFrom(0, hooks.open, request)) : sendFrom(0, hooks.open, request);
  }

  #openAround(index: number, hooks: SchemeHooks, request: Request): Opening {
    const hook = hooks.anyOpen[index] as Hook;
    let inner: Promise<Response> | undefined;
    const next = (): Promise<Response> => {
      inner = this.#attemptFrom(index + 1, hooks, request);
      return inner;
    };
    // A hook that has called `next` and returns nothing must not have the request sent again.
    const settle = (result: unknown): Opening =>
      result === undefined || result === null ? (inner ?? next()) : checkedResponse(hook, result, request);
    const result = callHook(hook, request, next);
    return isThenable(result) ? result.then(settle) : settle(result);
  }

  async #recover(request: Request, error: unknown): Promise<Response> {
    try {
      for (const hook of this.#hooks.answering(RECOVER_HOOK)) {
        const result = await callHook(hook, request, error);
        if (result instanceof Response) return result;
      }
      throw error;
    } catch (last) {
      throw withRequest(last, request);
    }
  }
}

/** Ends the hop, and runs the handlers that see its outcome. */
function conclude(call: Call, isFirstOfCall: boolean, respond: () => Opening): Opening {
  const markAnswered = (): void => {
    if (isFirstOfCall) call.answered = true;
  };
  call.endHop();
  const result = respond();
  if (!(result instanceof Response)) return Promise.resolve(result).finally(markAnswered);
  markAnswered();
  return result;
}

function closeResponse(response: Response): void {
  response.close();
}
