// Finds handlers' hooks by name, once for each scheme and status.
import { camelCased } from "../error/arguments.js";
import type { Request } from "../message/request.js";
import { beforeSend, type Handler, TRUSTED_HOOK } from "./base-handler.js";

export interface Hook {
  readonly handler: Handler;
  readonly name: string;
}

export interface SchemeHooks {
  readonly request: readonly Hook[];
  /** `aroundOpen` and `defaultOpen`, where calls may wait. */
  readonly anyOpen: readonly Hook[];
  /** The scheme's own, and `unknownOpen`. */
  readonly open: readonly Hook[];
  readonly response: readonly Hook[];
}

/** The hook of a handler that gets a second chance when opening fails. It is not part of the public protocol. */
export const RECOVER_HOOK = "recoverFromOpenError";

/** The hook that is handed the rest of the opening as a function. */
export const AROUND_HOOK = "aroundOpen";

/** `redirectRequest` is no hook for `redirect:` URLs. */
const RESERVED_SCHEMES = new Set(["redirect", "default", "around"]);

type HookFunction = (request: Request, argument?: unknown) => unknown;

export function callHook({ handler, name }: Hook, request: Request, argument?: unknown): unknown {
  return (handler as Record<string, HookFunction>)[name]?.(request, argument);
}

export function isTrusted({ handler, name }: Hook): boolean {
  return TRUSTED_HOOK in handler && handler[TRUSTED_HOOK] === Reflect.get(handler, name);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

const PYTHON_SPELLING = /^(?:[a-z\d]+_(?:open|request|response)|http_error_\w+|handler_order)$/;

/** The hooks that take more parameters in Python, and the ones that they take here. */
const SHORTER_HERE: readonly (readonly [name: RegExp, parameters: readonly string[]])[] = [
  [/^httpError(?:\d+|Default)$/, ["request", "response"]],
  [/^redirectRequest$/, ["request", "response", "newUrl"]],
];

/** A hook under Python's spelling would never be called, and one with Python's parameters would get `undefined`. */
export function checkPortedHooks(handler: Handler): void {
  const names: string[] = [];
  for (let owner = handler; owner !== null; owner = Object.getPrototypeOf(owner)) {
    for (const name of Object.getOwnPropertyNames(owner)) {
      names.push(name);
      if (PYTHON_SPELLING.test(name)) throw new TypeError(`a handler's ${name} is spelled ${camelCased(name)} here`);
      const parameters = SHORTER_HERE.find(([pattern]) => pattern.test(name))?.[1];
      const hook: unknown = parameters && Reflect.get(handler, name);
      if (!parameters || typeof hook !== "function" || hook.length <= parameters.length) continue;
      process.emitWarning(
        `a handler's ${name} has ${hook.length} parameters, but is called as ${name}(${parameters.join(", ")}): ` +
          "Python's fp is the response, and code, msg and hdrs are its status, reason and headers",
        { code: "URLLIB_HOOK_PARAMETERS" },
      );
    }
  }
  checkForeignHooks(handler, names);
}

/** The hooks of got, ky and axios, and what does their job here. */
const FOREIGN_HOOKS: Readonly<Record<string, string>> = {
  beforeRequest: "httpRequest(request) and httpsRequest(request)",
  onRequest: "httpRequest(request) and httpsRequest(request)",
  afterResponse: "httpResponse(request, response) and httpsResponse(request, response)",
  onResponse: "httpResponse(request, response) and httpsResponse(request, response)",
  transformRequest: "httpRequest(request) and httpsRequest(request)",
  transformResponse: "httpResponse(request, response) and httpsResponse(request, response)",
  beforeError: "httpErrorDefault(request, response)",
  beforeRedirect: "redirectRequest(request, response, newUrl) on an HTTPRedirectHandler",
  beforeRetry: "shouldRetry in the option retries",
};
const OUR_HOOK = /^(?:[\w+.-]+(?:Request|Open|Response)|httpError(?:\d+|Default))$/;

/** A handler with another client's hooks and none of ours would silently do nothing. */
function checkForeignHooks(handler: Handler, names: readonly string[]): void {
  const foreign = names.filter((name) => Object.hasOwn(FOREIGN_HOOKS, name));
  if (beforeSend in handler || names.some((name) => OUR_HOOK.test(name) && !foreign.includes(name))) return;
  for (const name of foreign) {
    const warning = `a handler's ${name} is never called: write ${FOREIGN_HOOKS[name]} in its place`;
    process.emitWarning(warning, { code: "URLLIB_HOOK_NAME" });
  }
}

const byOrder = (first: Handler, second: Handler): number => (first.handlerOrder ?? 500) - (second.handlerOrder ?? 500);

function find(handlers: readonly Handler[], ...spellings: string[]): Hook[] {
  return handlers.flatMap((handler) => {
    const name = spellings.find((spelling) => typeof (handler as Record<string, unknown>)[spelling] === "function");
    return name === undefined ? [] : [{ handler, name }];
  });
}

export class HookTable {
  /** In the order in which they see a request or a response. */
  readonly handlers: readonly Handler[];
  /** Those that have a `beforeSend` hook. */
  readonly lastMinute: readonly Handler[];
  /** In the order in which they are asked for an answer. */
  readonly #answering: readonly Handler[];
  readonly #bySchemes = new Map<string, SchemeHooks>();
  readonly #byName = new Map<string, Hook[]>();

  /**
   * Where the first answer wins, `defaults` yield to other handlers of the same order. In Python they do not, and a
   * handler's `http_open` is silently never called.
   */
  constructor(added: readonly Handler[], defaults: ReadonlySet<Handler>) {
    this.handlers = added.toSorted(byOrder);
    this.lastMinute = this.handlers.filter((handler) => typeof handler[beforeSend] === "function");
    this.#answering = added.toSorted(
      (first, second) => byOrder(first, second) || Number(defaults.has(first)) - Number(defaults.has(second)),
    );
  }

  forScheme(scheme: string): SchemeHooks {
    const known = this.#bySchemes.get(scheme);
    if (known) return known;
    // `svn+ssh` is served by `svnSshOpen` or by a method named "svn+sshOpen".
    const camelCase = scheme.replace(/[+.-]+(.?)/g, (_, letter: string) => letter.toUpperCase());
    const named = (suffix: string): string[] =>
      RESERVED_SCHEMES.has(camelCase) ? [] : [camelCase + suffix, scheme + suffix];
    const ownOpen = find(this.#answering, ...named("Open"));
    const forAnyScheme = this.#answering.flatMap((handler) => [
      ...find([handler], AROUND_HOOK),
      ...find([handler], "defaultOpen"),
    ]);
    const hooks = {
      request: find(this.handlers, ...named("Request")),
      anyOpen: forAnyScheme,
      open: [...ownOpen, ...this.answering("unknownOpen")],
      response: find(this.handlers, ...named("Response")),
    };
    // Unknown schemes come from outside, and are endless.
    if (ownOpen.length > 0) this.#bySchemes.set(scheme, hooks);
    return hooks;
  }

  answering(name: string): Hook[] {
    const hooks = this.#byName.get(name) ?? find(this.#answering, name);
    if (hooks.length > 0) this.#byName.set(name, hooks);
    return hooks;
  }
}
