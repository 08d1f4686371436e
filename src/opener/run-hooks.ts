// Runs a list of hooks. Each function gives a promise only if a hook does, as every promise shows in the benchmark.

import { wrongType } from "../error/arguments.js";
import { URLError, withRequest } from "../error/url-error.js";
import type { Call } from "../message/call/call.js";
import { Request } from "../message/request.js";
import { Response } from "../message/response.js";
import { callHook, type Hook, isThenable } from "./hooks.js";

function hookName({ handler, name }: Hook): string {
  return `what ${handler.constructor?.name ?? "a handler"}.${name} returns`;
}

export function checkedResponse(hook: Hook, result: unknown, request: Request): Response {
  if (!(result instanceof Response)) throw wrongType(hookName(hook), "a urllib-ts Response or nothing", result);
  return result.answer(request);
}

export type Opening = Response | PromiseLike<Response>;

/** An Open hook's answer; null if it passes. */
export function ask(hook: Hook, request: Request): Response | null | Promise<Response | null> {
  const check = (result: unknown): Response | null =>
    result === undefined || result === null ? null : checkedResponse(hook, result, request);
  const result = callHook(hook, request);
  return isThenable(result) ? Promise.resolve(result).then(check) : check(result);
}

/** Asks the scheme's own hooks from `first` on, until one answers. */
export function sendFrom(first: number, hooks: readonly Hook[], request: Request): Opening {
  const call = request.call as Call;
  for (let index = first; index < hooks.length; index++) {
    const answer = ask(hooks[index] as Hook, request);
    if (answer === null) continue;
    if (!call.reportsSending) call.markSent();
    if (answer instanceof Response) return answer;
    // Ours watch the call themselves. Another handler may wait for something that knows of no signal.
    const opening = call.reportsSending ? answer : call.raceTry(answer, (late) => late?.close());
    return opening.then((given) => given ?? sendFrom(index + 1, hooks, request));
  }
  throw new URLError(`no handler opened the ${request.type}: URL`, { url: request.fullUrl });
}

function checkedRequest(hook: Hook, result: unknown, request: Request): Request {
  if (result === undefined || result === null || result === request) return request;
  if (!(result instanceof Request)) throw wrongType(hookName(hook), "a Request or nothing", result);
  return result.clone().joinCallOf(request);
}

/** Runs the Request hooks from `first` on, and has the guard judge the URL that they leave. */
export function prepareFrom(first: number, hooks: readonly Hook[], given: Request): Request | Promise<Request> {
  let request = given;
  try {
    for (let index = first; index < hooks.length; index++) {
      const hook = hooks[index] as Hook;
      const result = callHook(hook, request);
      if (isThenable(result)) {
        return Promise.resolve(result).then((late) =>
          prepareFrom(index + 1, hooks, checkedRequest(hook, late, request)),
        );
      }
      request = checkedRequest(hook, result, request);
    }
    request.settings.publicOnly?.checkUrl(request.target, request.socketPath);
    return request;
  } catch (error) {
    throw withRequest(error, request);
  }
}

/** Runs the Response hooks from `first` on. It fails by rejecting. */
export function respondFrom(first: number, hooks: readonly Hook[], request: Request, given: Response): Opening {
  let response = given;
  const take = (hook: Hook, result: unknown): Response => {
    if (result !== undefined && result !== null) response = checkedResponse(hook, result, request);
    return response;
  };
  const fail = (error: unknown): Promise<never> => {
    // An HTTPError owns its response. After any other error nobody does.
    if ((error as { response?: unknown } | null)?.response !== response) response.release();
    return Promise.reject(withRequest(error, request));
  };
  try {
    for (let index = first; index < hooks.length; index++) {
      const hook = hooks[index] as Hook;
      const result = callHook(hook, request, response);
      if (isThenable(result)) {
        return Promise.resolve(result)
          .then((late) => take(hook, late))
          .then((taken) => respondFrom(index + 1, hooks, request, taken), fail);
      }
      take(hook, result);
    }
    return response;
  } catch (error) {
    return fail(error);
  }
}
