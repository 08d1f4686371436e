// Opens a TCP connection by Happy Eyeballs (RFC 8305). Node's own `autoSelectFamily` gives up on each address after
// 250 ms, so it cannot reach a host that is merely far away; here earlier attempts stay in the race.
import type { Socket } from "node:net";
import { budget } from "../../descriptors/budget.js";
import type { Descriptor } from "../../descriptors/descriptor.js";
import { isShortage } from "../../descriptors/limit.js";
import { codedError } from "../../error/failure.js";
import { codeOf } from "../../error/url-error.js";
import { connectToAddress } from "../names/zone.js";
import { sharedReads } from "../shared-reads.js";
import type { Attempt } from "./attempt.js";

export const net = (): typeof import("node:net") => process.getBuiltinModule("node:net");

/** Node's own, so that a test runner's fake timers cannot keep a call from a host's second address. */
const nodeTimers = (): typeof import("node:timers") => process.getBuiltinModule("node:timers");

const ATTEMPT_DELAY_MS = 250;
/** With no descriptor for a second socket, how many of those delays an address gets before it makes way for the next. */
const DELAYS_WITHOUT_RACE = 8;
const FULL_BACKLOG_DELAY_MS = 10;
const TCP_KEEP_ALIVE_MS = 60_000;

/** Whoever uses the socket listens for its errors; this covers the moments between two users. */
export function ignoreErrors<Stream extends Socket>(socket: Stream): Stream {
  return socket.on("error", () => {});
}

function started(socket: Socket, attempt: Attempt): Socket {
  if (attempt.descriptor) attempt.descriptor.isOpen = true;
  return ignoreErrors(attempt.request.call?.keepsAlive === false ? socket.unref() : socket);
}

function ofLocalFamily(addresses: readonly string[], localAddress: string): string[] {
  const family = net().isIP(localAddress);
  const matching = addresses.filter((address) => net().isIP(address) === family);
  if (matching.length > 0) return matching;
  throw codedError("EAFNOSUPPORT", `localAddress is an IPv${family} address, and the host has none`);
}

/** A family that this machine cannot route says less about the host than a refusal does, or our own want of sockets. */
function mostTelling(errors: Error[]): Error | undefined {
  return errors.find(isShortage) ?? errors.find((error) => codeOf(error) === "ECONNREFUSED") ?? errors[0];
}

export async function dial(addresses: readonly string[], port: number, attempt: Attempt): Promise<Socket> {
  const localAddress = attempt.request.settings.localAddress ?? undefined;
  // Only an Http1Connection reads such a socket.
  const isPlainHttp = attempt.request.type === "http" && !attempt.request.proxy;
  const untried = localAddress ? ofLocalFamily(addresses, localAddress) : [...addresses];
  const racing = new Map<Socket, string>();
  /** One for each socket in the race but the first, which has the attempt's own. */
  const extras: Descriptor[] = [];
  const errors: Error[] = [];
  let timer: NodeJS.Timeout | undefined;
  let winner: Socket | undefined;
  try {
    winner = await attempt.step<Socket>((resolve, reject) => {
      const tryNext = (delays = 0): void => {
        if (timer) nodeTimers().clearTimeout(timer);
        if (untried.length === 0) return;
        if (racing.size <= extras.length || makeRoom(delays)) {
          enter(untried.shift() as string);
          delays = 0;
        }
        if (untried.length > 0)
          timer = nodeTimers()
            .setTimeout(tryNext, ATTEMPT_DELAY_MS, delays + 1)
            .unref();
      };
      const makeRoom = (delays: number): boolean => {
        const extra = budget.tryTake("second connection");
        if (extra) {
          extra.isOpen = true;
          extras.push(extra);
          return true;
        }
        const [oldest] = racing;
        if (!oldest || delays < DELAYS_WITHOUT_RACE) return false;
        racing.delete(oldest[0].destroy());
        untried.push(oldest[1]);
        return true;
      };
      const enter = (host: string): void => {
        const socket: Socket = connectToAddress({
          host,
          port,
          localAddress,
          noDelay: true,
          keepAlive: true,
          keepAliveInitialDelay: TCP_KEEP_ALIVE_MS,
          onread: isPlainHttp ? sharedReads(() => socket) : undefined,
        });
        racing.set(started(socket, attempt), host);
        const onError = (error: Error): void => {
          if (!racing.delete(socket)) return;
          errors.push(error);
          if (racing.size + untried.length > 0) tryNext();
          else reject(mostTelling(errors));
        };
        socket.on("error", onError).on("connect", () => resolve(socket.off("error", onError)));
      };
      tryNext();
    });
    return winner;
  } finally {
    if (timer) nodeTimers().clearTimeout(timer);
    for (const socket of racing.keys()) if (socket !== winner) socket.destroy();
    racing.clear();
    for (const extra of extras) extra.release();
  }
}

/** Connects to a Unix socket or named pipe. Where TCP waits for room in the server's backlog, these fail at once. */
export async function dialPath(path: string, attempt: Attempt): Promise<Socket> {
  for (;;) {
    const socket = started(net().connect({ path }), attempt);
    try {
      return await attempt.handshake<Socket>(socket, (resolve) => socket.on("connect", () => resolve(socket)));
    } catch (error) {
      if (codeOf(error) !== "EAGAIN") throw error;
      await process.getBuiltinModule("node:timers/promises").scheduler.wait(FULL_BACKLOG_DELAY_MS);
    }
  }
}
