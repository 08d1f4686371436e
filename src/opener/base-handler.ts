import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import type { TlsSettings } from "../tls/settings.js";
import type { OpenerDirector } from "./opener-director.js";

/** What a hook gives, at once or as a promise. Nothing passes on to the next handler. */
// biome-ignore lint/suspicious/noConfusingVoidType: a hook with no `return` has the type void
export type HookResult<Value> = Value | null | undefined | void | Promise<Value | null | undefined | void>;

/**
 * The key of the hook that runs after every wait, just before a request goes out: `[beforeSend](request) { … }`. It may
 * change the request's headers. It runs for each try, and once more if that try then has to wait for a connection.
 */
export const beforeSend: unique symbol = Symbol.for("urllib-ts.beforeSend");

export const HANDLER_TLS = Symbol("TLS settings");

/**
 * Names an `aroundOpen` of ours, which either passes without calling `next`, or promises a Response that is tied to its
 * request. Its result needs no check, which would cost each waiting call 200 bytes. An override is checked like any hook.
 */
export const TRUSTED_HOOK = Symbol("trusted hook");

/** What an opener asks of a handler. Its hooks are found by name: see `BaseHandler`. */
export interface Handler {
  /** Lower runs first; 500 by default. */
  handlerOrder?: number;
  /** The opener that the handler was added to. */
  parent?: OpenerDirector;
  addParent?(parent: OpenerDirector): void;
  /** See `beforeSend`. */
  [beforeSend]?(request: Request): unknown;
  /** @internal */
  readonly [HANDLER_TLS]?: TlsSettings | null;
  /** @internal */
  readonly [TRUSTED_HOOK]?: unknown;
  /** Frees what the handler holds. */
  close?(): unknown;
}

type RequestHook = (request: Request) => HookResult<Request>;
type OpenHook = (request: Request) => HookResult<Response>;
type ResponseHook = (request: Request, response: Response) => HookResult<Response>;
type Scheme = "http" | "https" | "ftp" | "file" | "data";
type Status = 301 | 302 | 303 | 304 | 307 | 308 | 400 | 401 | 403 | 404 | 407 | 408 | 410 | 429 | 500 | 502 | 503 | 504;

/** The usual hooks by name. With `class Mine extends BaseHandler implements Hooks` they are checked and completed. */
export interface Hooks
  extends Handler,
    Partial<Record<`${Scheme}Request`, RequestHook>>,
    Partial<Record<`${Scheme | "default" | "unknown"}Open`, OpenHook>>,
    Partial<Record<`${Scheme}Response` | `httpError${Status | "Default"}`, ResponseHook>> {
  /** Wraps one exchange. `next` asks the handlers after this one; it may be called again, or not at all. */
  aroundOpen?: (request: Request, next: () => Promise<Response>) => HookResult<Response>;
}

/** The hooks of a handler that is written as a plain object, for any scheme and status. */
export interface HandlerHooks extends Handler {
  [hook: `${string}Request`]: (request: Request) => HookResult<Request>;
  [hook: `${string}Open`]: (request: Request) => HookResult<Response>;
  [hook: `${string}Response` | `httpError${string}`]: (request: Request, response: Response) => HookResult<Response>;
}

/**
 * The base of all handlers. A subclass defines any of these, sync or async; returning nothing passes on:
 * `<scheme>Request(request)`, `aroundOpen(request, next)`, `defaultOpen(request)`, `[beforeSend](request)`,
 * `<scheme>Open(request)`, `unknownOpen(request)`, `<scheme>Response(request, response)`,
 * `httpError<code>(request, response)`, `httpErrorDefault(request, response)`.
 */
export class BaseHandler implements Handler {
  /** Lower runs first. A `static handlerOrder` on a subclass, as Python spells it, sets it too. */
  handlerOrder: number = (this.constructor as { handlerOrder?: number }).handlerOrder ?? 500;
  /** The opener that the handler was added to. Follow-up requests go through its `open`. */
  parent!: OpenerDirector;

  /** Called by the opener's `addHandler`. */
  addParent(parent: OpenerDirector): void {
    this.parent = parent;
  }

  /** Called by the opener's `close`. */
  close(): void {}

  /**
   * `parent` is only the last opener that a handler was added to. Following up through it would send another
   * Session's cookies when two share the handler.
   * @internal
   */
  protected openerOf(request: Request): OpenerDirector {
    return (request.opener as OpenerDirector | null) ?? this.parent;
  }
}
