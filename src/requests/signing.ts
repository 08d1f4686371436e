// Credentials that can go stale: those of an `auth` function, and a token that a function gives. A request is signed when
// its call is made, as the cache and the throttle may go by the result, and anew after a wait and for each later hop.

import { announceRetry, giveUp, SPENT_STREAM } from "../handlers/retry-policy.js";
import type { Call } from "../message/call/call.js";
import { IS_SIGNED, signers } from "../message/call/signers.js";
import { Slot } from "../message/call/slot.js";
import type { Headers } from "../message/headers/headers.js";
import { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { BaseHandler, beforeSend, type HookResult } from "../opener/base-handler.js";
import { isThenable } from "../opener/hooks.js";
import { type Grant, TokenSource } from "./bearer.js";

/** Signs a prepared request: it changes it, or returns another. The headers it sets never leave the origin. */
export type AuthFunction = (request: Request) => HookResult<Request>;

type Signer = AuthFunction | TokenSource;
type Parts = Pick<Request, "target" | "data" | "headers">;

interface Signature {
  readonly signer: Signer;
  /** The request before and after, with only the headers that differ. */
  readonly unsigned: Parts;
  readonly signed: Parts;
  readonly grant: Grant | null;
}

const SIGNATURE = new Slot<Signature | null>(null);
/** Whether the call has been sent again with a new token. */
const WAS_REFUSED = new Slot(false);

const keysOf = (...parts: Parts[]): Set<string> =>
  new Set(parts.flatMap(({ headers }) => headers.fields.map(({ key }) => key)));

function noteSignature(signer: Signer, before: Parts, request: Request, grant: Grant | null): Request {
  const differs = ({ key }: { key: string }): boolean => before.headers.joined(key) !== request.headers.joined(key);
  const differing = ({ target, data, headers }: Parts): Parts => {
    const copy = headers.copy();
    copy.retain(differs);
    return { target, data, headers: copy };
  };
  const [unsigned, signed] = [differing(before), differing(request)];
  SIGNATURE.set(request, { signer, unsigned, signed, grant });
  IS_SIGNED.set(request, signed.target !== unsigned.target || keysOf(signed).size > 0);
  return request;
}

/** Signs the request, or gives the one that the function made in its place. */
export function sign(signer: Signer, request: Request): Request | Promise<Request> {
  const before = { target: request.target, data: request.data, headers: request.headers.copy() };
  const hadStream = request.body?.isOneShot;
  const finish = (result: unknown): Request => {
    if (signer instanceof TokenSource) {
      request.addHeader("Authorization", `Bearer ${(result as Grant).token}`);
      return noteSignature(signer, before, request, result as Grant);
    }
    // `(request) => request.headers.set(...)` and the like return something that is not meant as a result.
    const signed = result instanceof Request && result !== request ? result.clone().joinCallOf(request) : request;
    const earlier = new Set(before.headers.fields);
    signed.headers.rescope((field) => (field.scope === "call" && !earlier.has(field) ? "origin" : field.scope));
    // It has taken the stream for itself, and would find it empty the next time.
    return hadStream && signed.data !== before.data ? signed : noteSignature(signer, before, signed, null);
  };
  const done = (): number => signers.atWork--;
  let result: unknown;
  signers.atWork++;
  try {
    result = signer instanceof TokenSource ? signer.current() : signer(request);
  } finally {
    if (isThenable(result)) result.then(done, done);
    else done();
  }
  return isThenable(result) ? Promise.resolve(result).then(finish) : finish(result);
}

/** Leaves the request as it is signed now. */
export function keepSignature(request: Request): void {
  SIGNATURE.set(request, null);
  IS_SIGNED.set(request, null);
}

/** Whether the call may be one that a signer is waiting for. It must then not wait behind the calls that need that signer. */
export function maySupplySigner(request: Request, sessionHasSigner: boolean): boolean {
  return (sessionHasSigner || signers.atWork > 0) && !IS_SIGNED.get(request);
}

function copyHeaders(keys: ReadonlySet<string>, from: Headers, to: Headers): void {
  const copied = from.copy();
  copied.retain(({ key }) => keys.has(key));
  to.retain(({ key }) => !keys.has(key));
  to.update(copied);
}

/** Takes the old signature off a copy, signs that, and carries the change over. What a hook has replaced or removed stays so. */
function signAgain(request: Request, { signer, unsigned, signed }: Signature): void | Promise<void> {
  const draft = request.clone();
  const isIntact = (key: string): boolean => request.headers.joined(key) === signed.headers.joined(key);
  const oldKeys = [...keysOf(unsigned, signed)];
  const wouldStay = (key: string): boolean => /call|origin/.test(signed.headers.field(key)?.scope ?? "");
  const replaced = new Set(oldKeys.filter((key) => !isIntact(key) && (request.headers.has(key) || wouldStay(key))));
  // After a redirect the URL is the server's choice, and the body may be gone.
  const [ownsUrl, ownsBody] = [request.target === signed.target, request.data === signed.data];
  if (ownsUrl) Request.retarget(draft, unsigned.target);
  if (ownsBody && unsigned.data !== signed.data) draft.data = unsigned.data;
  copyHeaders(new Set(oldKeys), unsigned.headers, draft.headers);
  const carryOver = (fresh: Request): void => {
    const signature = SIGNATURE.get(fresh) as Signature;
    // A new URL or Request lacks the headers that handlers have added since, which the signer did not mean.
    const isDropped = (key: string): boolean =>
      (request.headers.field(key)?.scope === "exchange" || !oldKeys.includes(key)) && !fresh.hasHeader(key);
    const keys = [...oldKeys, ...keysOf(signature.unsigned, signature.signed)];
    if (ownsUrl && fresh.target.origin === request.target.origin) Request.retarget(request, fresh.target);
    if (ownsBody && fresh.data !== request.data) request.data = fresh.data;
    copyHeaders(new Set(keys.filter((key) => !replaced.has(key) && !isDropped(key))), fresh.headers, request.headers);
    signature.unsigned.headers.retain(({ scope }) => scope !== "exchange");
    // A URL that is not the signer's must not seem to be at the next signing.
    SIGNATURE.set(
      request,
      ownsUrl ? signature : { ...signature, signed: { ...signature.signed, target: signed.target } },
    );
  };
  const signing = sign(signer, draft);
  return signing instanceof Promise ? signing.then(carryOver) : carryOver(signing);
}

export class SigningHandler extends BaseHandler {
  /** After the cookies, which a signature may cover. */
  static handlerOrder = 510;

  [beforeSend](request: Request): void | Promise<void> {
    const signature = request.call?.mayBeStale ? SIGNATURE.get(request) : null;
    if (!signature || !request.keepsCredentials) return;
    if (request.body || signature.unsigned.data === null || signature.grant) return signAgain(request, signature);
    // A redirect has dropped the body. If the function cannot do without it, its old signature goes along.
    return (async () => signAgain(request, signature))().catch(() => {});
  }

  async httpError401(request: Request, response: Response): Promise<Response | null> {
    const signature = SIGNATURE.get(request);
    const carried = signature?.signed.headers.joined("authorization") === request.headers.joined("authorization");
    if (!signature?.grant || !carried) return null;
    if (WAS_REFUSED.get(request)) return giveUp(request, "the new token was refused too");
    (signature.signer as TokenSource).refuse(signature.grant);
    if (request.body?.sendable === false) return giveUp(request, SPENT_STREAM);
    response.release();
    announceRetry(request, response, 0, "with a new token");
    const next = request.clone();
    WAS_REFUSED.set(next, true);
    // Before the call queues again, so that it holds no place while the token is fetched.
    const signing = signAgain(next, signature);
    if (signing) await (request.call as Call).waitFor("a new token", signing);
    return this.openerOf(request).open(next);
  }
}
