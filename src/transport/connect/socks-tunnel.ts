import type { Socket } from "node:net";
import { socks } from "#libraries";
import { codedError } from "../../error/failure.js";
import type { ProxyAddress } from "../../message/url/proxy-address.js";
import { defer } from "../../waiting/clock.js";
import type { Attempt } from "./attempt.js";
import { net } from "./dial.js";

const SOCKS_FAILURE = "ERR_SOCKS";
/** The protocol gives a name's length one byte; the library would throw outside any promise. */
const MAX_FIELD_BYTES = 255;

/**
 * The library never clears its timer, which would hold each socket in memory long after its handshake, and would end a
 * slow one at 30 s whatever the caller allows. Here it fires at once and does nothing; the connect timeout is ours.
 */
const WITHOUT_TIMER = { onEstablishedTimeout(): void {} };

/** Whether the proxy is given the host's name, and not an address that we look up. */
export function resolvesNames({ scheme }: ProxyAddress): boolean {
  return scheme !== "socks4" && scheme !== "socks5";
}

/** Which of a host's addresses, or else its name, to ask the proxy for. */
export function socksDestination(proxy: ProxyAddress, candidates: readonly string[]): string {
  const { isIPv4, isIPv6 } = net();
  // Only one address can be named, and a proxy is surest to have IPv4.
  const host = candidates.find(isIPv4) ?? (candidates[0] as string);
  if (isIPv6(host) && proxy.scheme.startsWith("socks4")) {
    throw codedError(SOCKS_FAILURE, "SOCKS 4 cannot reach an IPv6 address");
  }
  return host;
}

/** Turns a socket to a SOCKS proxy into a tunnel. It is left paused. */
export function openSocksTunnel(
  socket: Socket,
  proxy: ProxyAddress,
  destination: { host: string; port: number },
  attempt: Attempt,
): Promise<void> {
  const userId = proxy.credentials?.user.toString();
  const password = proxy.credentials?.password.toString();
  return attempt.handshake<void>(socket, (resolve, reject) => {
    if ([destination.host, userId, password].some((field) => field && Buffer.byteLength(field) > MAX_FIELD_BYTES)) {
      throw codedError(SOCKS_FAILURE, `SOCKS takes no host name, user or password over ${MAX_FIELD_BYTES} bytes`);
    }
    const established = (): void => {
      // One turn of the event loop later, the library emits what came behind the handshake and lets the socket flow.
      const early: Buffer[] = [];
      const collect = (chunk: Buffer): number => early.push(chunk);
      socket.on("data", collect);
      defer(() => {
        socket.off("data", collect).pause();
        if (early.length > 0) socket.unshift(Buffer.concat(early));
        resolve();
      });
    };
    const type = proxy.scheme.startsWith("socks4") ? 4 : 5;
    const { SocksClient } = socks();
    const client = new SocksClient({
      command: "connect",
      destination,
      proxy: { host: proxy.hostname, port: proxy.port, type, userId, password },
      timeout: "onEstablishedTimeout" in SocksClient.prototype ? 1 : undefined,
    });
    Object.assign(client, WITHOUT_TIMER);
    client.once("established", established);
    // The library's error holds the password, so only its message is kept.
    client.on("error", (error) => reject(codedError(SOCKS_FAILURE, error.message)));
    client.connect(socket);
  });
}
