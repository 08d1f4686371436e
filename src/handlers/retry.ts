import type { Call } from "../message/call/call.js";
import { Slot } from "../message/call/slot.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { BaseHandler, type HookResult } from "../opener/base-handler.js";
import { CACHE_MODE } from "../opener/cache-mode.js";
import { RECOVER_HOOK } from "../opener/hooks.js";
import type { OpenerDirector } from "../opener/opener-director.js";
import { REVIEW_SUCCESS } from "./errors.js";
import { divertIfAwaited } from "./resume/ask-again.js";
import { ResumingBody } from "./resume/resuming-body.js";
import { RETRYING_CALLER, type RetryContext, type RetryOptions, RetryPolicy } from "./retry-policy.js";

/** A call's own `retries`, which are laid over the handler's. */
export const CALL_RETRIES = new Slot<RetryPolicy | null>(null);

const IS_ON_BEHALF = new Slot(false);
const USUAL_RULE = new RetryPolicy({ methods: ["GET"], shouldRetry: null }, "");

/**
 * Gives `own`, a GET of ours on behalf of `request`, that call's retries. Its `methods` and `shouldRetry` were written
 * for other requests, and are left out.
 */
export function inheritRetries(own: Request, request: Request): void {
  CALL_RETRIES.set(own, CALL_RETRIES.get(request));
  IS_ON_BEHALF.set(own, true);
}

/** The retries of each call, over all its hops and its body. */
const retriesMade = new WeakMap<Call, number>();

/** The pause before another try, which it counts; null if there is to be none. */
async function countedPauseMs(policy: RetryPolicy, outcome: Omit<RetryContext, "tries">): Promise<number | null> {
  const call = outcome.request.call as Call;
  const made = (): number => retriesMade.get(call) ?? 0;
  const pauseMs = await policy.nextPauseMs({ ...outcome, tries: made() + 1 }, call);
  // A body that `shouldRetry` has read may have spent retries meanwhile.
  if (pauseMs === null || made() >= policy.retries) return null;
  retriesMade.set(call, made() + 1);
  return pauseMs;
}

/**
 * Sends an idempotent request again after a network error or a listed status, and goes on with the body of a GET that
 * breaks off or stalls. It is not among the defaults.
 */
export class RetryHandler extends BaseHandler {
  /** Null serves only the calls that have `retries` of their own. */
  #policy: RetryPolicy | null;

  constructor(options: RetryOptions = {}) {
    super();
    this.#policy = new RetryPolicy(options, "new RetryHandler({ retries: 3 })");
    for (const status of this.#policy.statuses) {
      const hook = `httpError${status}`;
      if (!(hook in this)) Object.assign(this, { [hook]: this.#afterReply });
    }
  }

  /**
   * Gives the opener a handler when a call first needs one, so that until then no call pays for it.
   * @internal
   */
  static provideFor(request: Request, opener: OpenerDirector): void {
    if (!CALL_RETRIES.get(request) || opener.handlers.some((handler) => handler instanceof RetryHandler)) return;
    const handler = new RetryHandler();
    handler.#policy = null;
    opener.addHandler(handler);
  }

  /** @internal */
  httpResponse(request: Request, response: Response): HookResult<Response> {
    this.#guard(request, response);
  }

  /** @internal */
  httpsResponse(request: Request, response: Response): HookResult<Response> {
    this.#guard(request, response);
  }

  /** @internal */
  ftpResponse(request: Request, response: Response): HookResult<Response> {
    this.#guard(request, response);
  }

  /**
   * For a status that only a call's `statuses` or a `shouldRetry` may want retried.
   * @internal
   */
  httpErrorDefault(request: Request, response: Response): HookResult<Response> {
    return `httpError${response.status}` in this ? null : this.#afterReply(request, response);
  }

  /** @internal */
  [RECOVER_HOOK](request: Request, error: unknown): Promise<Response | null> | null {
    const policy = this.#policyFor(request);
    return policy && this.#retry(policy, { request, error: error as Error });
  }

  #afterReply(request: Request, response: Response): Promise<Response | null> | null {
    // The reply to a follow-up has been judged already, with its own request.
    const policy = response.request === request ? this.#policyFor(request) : null;
    return policy && this.#retry(policy, { request, response });
  }

  #guard(request: Request, response: Response): void {
    if (response.request !== request) return;
    const policy = divertIfAwaited(request, response) ? null : this.#policyFor(request);
    REVIEW_SUCCESS.set(request, policy?.given.shouldRetry ? (reply) => this.#afterReply(request, reply) : null);
    if (!policy || policy.retries === 0 || request.getMethod().toUpperCase() !== "GET") return;
    response.wrapBody(this.#resumer(policy, request, new WeakRef(response)));
  }

  /** A function of its own, so that nothing which the body keeps refers to the Response. */
  #resumer(policy: RetryPolicy, request: Request, response: WeakRef<Response>): Parameters<Response["wrapBody"]>[0] {
    const nextPauseMs = (error: unknown) => countedPauseMs(policy, { request, error: error as Error });
    return (source) => new ResumingBody(source, response, this.openerOf(request), nextPauseMs);
  }

  /** Null if the request is not this handler's to retry. */
  #policyFor(request: Request): RetryPolicy | null {
    const own = CALL_RETRIES.get(request);
    const policy = own && this.#policy ? own.over(this.#policy) : (own ?? this.#policy);
    if (!policy || !request.call) return null;
    const caller = RETRYING_CALLER.get(request);
    if (caller) caller.policy ??= policy;
    return caller ? null : IS_ON_BEHALF.get(request) ? USUAL_RULE.over(policy) : policy;
  }

  async #retry(policy: RetryPolicy, outcome: Omit<RetryContext, "tries">): Promise<Response | null> {
    const { request, response } = outcome;
    const pauseMs = await countedPauseMs(policy, outcome);
    if (pauseMs === null) return null;
    response?.release();
    // A cache would answer with its copy of the reply that `shouldRetry` has turned down.
    const mayBeKept = response && !policy.statuses.has(response.status);
    if (mayBeKept && !/^(?:no-store|only-if-cached)$/.test(`${CACHE_MODE.get(request)}`))
      CACHE_MODE.set(request, "reload");
    const call = request.call as Call;
    await call.sleep(pauseMs);
    call.prepareRetry();
    return this.openerOf(request).open(request);
  }
}
