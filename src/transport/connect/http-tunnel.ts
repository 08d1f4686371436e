import type { Socket } from "node:net";
import { ByteFeed } from "../http1/byte-feed.js";
import { Verdict } from "../http1/grammar.js";
import { HeadReader, isInterim } from "../http1/head-reader.js";
import { formatHead } from "../http1/request-writer.js";
import type { ReplyHead } from "../reply.js";
import type { Attempt } from "./attempt.js";

/** Asks an HTTP proxy for a tunnel to `authority`, and returns its answer. After a 2xx the socket is the tunnel. */
export function requestTunnel(
  socket: Socket,
  authority: string,
  headers: readonly string[],
  attempt: Attempt,
): Promise<ReplyHead> {
  const feed = new ByteFeed();
  const reader = new HeadReader(feed, new Verdict(null));
  return attempt.handshake(socket, (resolve, reject) => {
    const onData = (packet: Buffer): void => {
      try {
        feed.add(packet);
        let head = reader.read();
        while (head && isInterim(head)) head = reader.read();
        if (!head) return;
        // TLS is ours to begin, so whatever follows the head is the proxy's and not the origin's.
        socket.off("data", onData).pause();
        resolve(head);
      } catch (error) {
        reject(error);
      }
    };
    socket.on("data", onData).write(formatHead("CONNECT", authority, ["Host", authority, ...headers]), "latin1");
  });
}
