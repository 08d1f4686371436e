// Turns events into lines, for every call under NODE_DEBUG and for the calls of an opener that has a log of its own.
// It subscribes to the channels only while there is such a log.
import { wrongType } from "../../error/arguments.js";
import { printable } from "../../error/printable.js";
import { type EventMessage, type EventName, events } from "../../message/call/events.js";
import type { Request } from "../../message/request.js";
import { RETRYING_CALLER } from "../retry-policy.js";
import { LINES, shownUrl } from "./lines.js";

type Write = (line: string) => void;

const writers = new WeakMap<object, Write>();
const droppedOpeners = new FinalizationRegistry<null>(() => countLogs(-1));
let logCount = 0;
let logsAll: boolean | undefined;

const callNumbers = new WeakMap<object, number>();
let lastCallNumber = 0;

function toStderr(line: string): void {
  process.stderr.write(`urllib-ts ${new Date().toISOString()} ${line}\n`);
}

/** A download's tries are calls of their own, and a request that waits for credentials has none yet. Each keeps one number. */
function numberOf(request: Request): number {
  const call = RETRYING_CALLER.get(request) ?? request.call ?? request;
  if (!callNumbers.has(call)) callNumbers.set(call, callNumbers.get(request) ?? ++lastCallNumber);
  return callNumbers.get(call) as number;
}

function log<Name extends EventName>(name: Name, message: EventMessage<Name>): void {
  const { request } = message;
  const own = request.opener && writers.get(request.opener);
  if (!own && !logsAll) return;
  const call = `#${numberOf(request)} ${request.getMethod()} ${shownUrl(request.fullUrl)}`;
  const line = printable(`${call} - ${LINES[name](message)}`);
  if (logsAll && own !== toStderr) toStderr(line);
  try {
    own?.(line);
  } catch (error) {
    // The channel would make it an uncaught exception, and a log must not end the program that it watches.
    process.emitWarning(`the debug function threw ${String(error)}`, { code: "URLLIB_DEBUG_FAILED" });
  }
}

const listeners = (Object.keys(LINES) as EventName[]).map((name) => [name, log.bind(null, name)] as const);

function countLogs(change: 1 | -1): void {
  const wasOn = logCount > 0;
  logCount += change;
  if (wasOn === logCount > 0) return;
  for (const [name, listener] of listeners) events[name][wasOn ? "unsubscribe" : "subscribe"](listener);
}

/** Logs every call to stderr if NODE_DEBUG names the package. As in Node, it is read once. */
export function heedNodeDebug(): void {
  if (logsAll !== undefined) return;
  const util = process.env.NODE_DEBUG ? process.getBuiltinModule?.("node:util") : undefined;
  logsAll = util?.debuglog?.("urllib-ts").enabled === true;
  if (logsAll) countLogs(1);
}

/** Logs the calls of `opener` as the option `debug` asks, for as long as the opener lives. */
export function logCalls(opener: object, debug: boolean | Write | null | undefined): void {
  if (debug === undefined || debug === null || debug === false) return;
  if (debug !== true && typeof debug !== "function") throw wrongType("debug", "true or a function", debug);
  writers.set(opener, debug === true ? toStderr : debug);
  droppedOpeners.register(opener, null);
  countLogs(1);
}
