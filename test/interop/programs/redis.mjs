import { once } from "node:events";
import { startProgram } from "./program.mjs";

/**
 * Starts a Redis that keeps nothing on disk: on `port` to stand in for one that was stopped, and with `cluster` as a
 * node of one, whose slots are yet to be given out. Resolves to `{ url, port, clusterPort, stop() }`.
 */
export async function startRedis({ port, cluster = false } = {}) {
  const { ports, stop } = await startProgram({
    debianPackage: "redis-server",
    portCount: cluster ? 2 : 1,
    configure({ ports }) {
      ports[0] = port ?? ports[0];
      const clustering = `--cluster-enabled yes --cluster-announce-ip 127.0.0.1 --cluster-port ${ports[1]}`;
      const options = `--bind 127.0.0.1 --port ${ports[0]} ${cluster ? clustering : ""}`;
      return ["redis-server", "--save", "", ...options.trim().split(" ")];
    },
  });
  return { url: `redis://127.0.0.1:${ports[0]}`, port: ports[0], clusterPort: ports[1], stop };
}

const ignore = () => {};

/** Each library's client, by name, as `{ client, isReady(), close() }`. Both keep their default of queueing while offline. */
export const REDIS_CLIENTS = {
  async ioredis(url) {
    const { Redis } = await import("ioredis");
    const client = new Redis(url, { retryStrategy: () => 50, maxRetriesPerRequest: null }).on("error", ignore);
    await once(client, "ready");
    return { client, isReady: () => client.status === "ready", close: () => client.disconnect() };
  },
  async "node-redis"(url) {
    const { createClient } = await import("redis");
    const client = createClient({ url, socket: { reconnectStrategy: () => 50 } }).on("error", ignore);
    await client.connect();
    return { client, isReady: () => client.isReady, close: () => client.destroy() };
  },
};
