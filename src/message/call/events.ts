// What happens to a call, on diagnostics channels named `urllib-ts:<event>`. Publishers ask `hasSubscribers` first, so
// that no message is built while nobody listens.
import type { Request } from "../request.js";
import type { Response } from "../response.js";

/** The message of each event, besides its `request`. A `reason` is a short phrase with no header value or query in it. */
interface Details {
  /** A wait begins, with `waitedMs` null, or ends. `what` completes "waiting for". */
  wait: { what: string; waitedMs: number | null };
  cache: { outcome: "hit" | "miss" | "stale" | "revalidated" | "bypassed" | "storing" | "not stored"; reason: string };
  /** `reason` is the deciding rule with its line, or why there is none. */
  robots: { allowed: boolean; reason: string };
  /** A try goes to the network. `proxy` is scheme, host and port. */
  send: { proxy: string | null };
  /** `address` is the other end's, where it is known. */
  connection: { reused: boolean; protocol: string; address: string | null };
  /** The head of a reply has come from the network, `elapsedMs` after `send`. */
  response: { response: Response; elapsedMs: number };
  redirect: { status: number; location: string };
  /** The request is to be sent again. `cause` is the error or the Response that led to it. */
  retry: { cause: unknown; delayMs: number; reason: string };
  /** A retry that might have been expected is not made. */
  giveUp: { reason: string };
  /** The call, or the reading of its body, ends with this error. */
  failure: { error: unknown };
}

export type EventName = keyof Details;
export type EventMessage<Name extends EventName> = Readonly<{ request: Request } & Details[Name]>;

interface Channel<Message> {
  readonly hasSubscribers: boolean;
  publish(message: Message): void;
  subscribe(listener: (message: Message) => void): void;
  unsubscribe(listener: (message: Message) => void): void;
}

/** For a runtime that has only `fetch`. */
const SILENT: Channel<never> = { hasSubscribers: false, publish() {}, subscribe() {}, unsubscribe() {} };

function channel<Name extends EventName>(name: Name): Channel<EventMessage<Name>> {
  const named = process.getBuiltinModule?.("node:diagnostics_channel")?.channel?.(`urllib-ts:${name}`);
  return (named ?? SILENT) as Channel<EventMessage<Name>>;
}

export const events: { readonly [Name in EventName]: Channel<EventMessage<Name>> } = {
  wait: channel("wait"),
  cache: channel("cache"),
  robots: channel("robots"),
  send: channel("send"),
  connection: channel("connection"),
  response: channel("response"),
  redirect: channel("redirect"),
  retry: channel("retry"),
  giveUp: channel("giveUp"),
  failure: channel("failure"),
};
