// Finds a request its connection: one from the pool, or a new one of the protocol that the server agrees to.
// A call waits in its route's line until a connection comes free or it may make one, and then for a descriptor. One call
// of each line at a time does the latter, so that origins take turns when descriptors are short.
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { budget } from "../../descriptors/budget.js";
import type { Descriptor } from "../../descriptors/descriptor.js";
import { isShortage } from "../../descriptors/limit.js";
import { isSilence } from "../../error/shared-failure.js";
import { ConnectionError } from "../../error/url-error.js";
import type { Request } from "../../message/request.js";
import { clock } from "../../waiting/clock.js";
import { type Gate, Semaphore } from "../../waiting/semaphore.js";
import { Attempt } from "../connect/attempt.js";
import { judgeForProxy, openSocket, TunnelChallenge } from "../connect/connect.js";
import { TlsSessions } from "../connect/tls-sessions.js";
import type { SetupTimings } from "../exchange.js";
import { Http1Connection } from "../http1/connection.js";
import { Http2Connection } from "../http2/connection.js";
import { toWireRequest } from "../wire-request.js";
import { DeadRoutes } from "./dead-routes.js";
import { Pool, type PooledConnection } from "./pool.js";
import type { ConnectOptions, Route } from "./route.js";

/** More connections at once would overflow a server's backlog, where each lost packet costs a second or more. */
const MAX_OPENING = 128;
/** HTTP/2 connections are made one by one, but a server that takes few streams must not keep many calls waiting so. */
const MADE_ONE_BY_ONE = 10;

/** The calls that want a connection by one route and for one use. */
interface Line {
  readonly name: string;
  readonly mayReuse: boolean;
  members: number;
  opening: number;
  maxOpening: number;
  sharedMade: number;
  awaitsDescriptor: boolean;
}

export class Connector {
  readonly pool = new Pool((key) => this.#onRoom(key));
  readonly #options: ConnectOptions;
  readonly #waiting = new Semaphore({ name: "a connection" });
  readonly #lines = new Map<string, Line[]>();
  readonly #deadRoutes = new DeadRoutes();
  readonly #tlsSessions = new TlsSessions();

  constructor(options: ConnectOptions) {
    this.#options = options;
  }

  /** A pooled connection, if the request may have one without more ado. */
  take(route: Route): PooledConnection | undefined {
    return route.judgesEach || route.needsOwn ? undefined : this.pool.take(route);
  }

  /** A new connection; or one that comes free while the call waits, and then `setup.reused` is set. */
  async connect(
    request: Request,
    route: Route,
    tries: number,
    setup: SetupTimings,
  ): Promise<PooledConnection | TunnelChallenge> {
    if (route.judgesEach) {
      const attempt = new Attempt(request, this.#options.lookup, setup);
      await attempt.run(() => judgeForProxy(attempt));
    }
    // A request that was turned away gets a new connection. Over HTTP/2 it may try a shared one once more.
    const mayReuse = !route.needsOwn && tries <= (route.http2 ? 2 : 1);
    const line = this.#join(route, mayReuse);
    const joinedAt = clock.now();
    let spare: PooledConnection | undefined;
    const gate: Gate = {
      opensAt: () => {
        spare = mayReuse ? this.pool.take(route) : undefined;
        if (spare) return -Infinity;
        this.#deadRoutes.throwIfFailed(route.key, request, joinedAt);
        return line.opening < line.maxOpening && !line.awaitsDescriptor ? -Infinity : Infinity;
      },
      pass() {
        if (spare) return;
        line.opening++;
        line.awaitsDescriptor = true;
      },
    };
    setup.reused = true;
    budget.waiting++;
    try {
      const admission = this.#waiting.acquire(line.name, request.call, gate);
      try {
        (admission instanceof Promise ? await admission : admission).release();
      } finally {
        budget.waiting--;
      }
      return spare ?? (await this.#make(request, route, setup, line, joinedAt));
    } catch (error) {
      if (error instanceof TunnelChallenge) return error;
      throw error;
    } finally {
      this.#leave(route, line);
    }
  }

  #join({ key, use, http2 }: Route, mayReuse: boolean): Line {
    const name = `${use} ${mayReuse} ${key}`;
    const lines = this.#lines.get(key) ?? [];
    let line = lines.find((other) => other.name === name);
    if (!line) {
      const maxOpening = http2 && mayReuse ? 1 : MAX_OPENING;
      line = { name, mayReuse, members: 0, opening: 0, maxOpening, sharedMade: 0, awaitsDescriptor: false };
      this.#lines.set(key, [...lines, line]);
    }
    line.members++;
    return line;
  }

  #leave({ key }: Route, line: Line): void {
    if (--line.members > 0) return;
    const others = this.#lines.get(key)?.filter((other) => other !== line) ?? [];
    if (others.length > 0) this.#lines.set(key, others);
    else this.#lines.delete(key);
  }

  #onRoom(key: string): void {
    const lines = this.#lines.size > 0 ? this.#lines.get(key) : undefined;
    if (!lines) return;
    this.#deadRoutes.noteAnswer(key);
    for (const { name } of lines) this.#waiting.wake(name);
  }

  /** Waits for a descriptor and connects, unless a connection has come free meanwhile. */
  async #make(
    request: Request,
    route: Route,
    setup: SetupTimings,
    line: Line,
    joinedAt: number,
  ): Promise<PooledConnection> {
    let isFirstInLine = true;
    const letNextAsk = (): void => {
      if (isFirstInLine) line.awaitsDescriptor = isFirstInLine = false;
      this.#waiting.wake(line.name);
    };
    try {
      return await budget.open(route.use, request, async (descriptor) => {
        const spare = line.mayReuse ? this.pool.take(route, true) : undefined;
        letNextAsk();
        if (spare) {
          descriptor.release();
          return spare;
        }
        this.#deadRoutes.throwIfFailed(route.key, request, joinedAt);
        setup.reused = false;
        return this.#attempt(new Attempt(request, this.#options.lookup, setup, descriptor), route, line);
      });
    } finally {
      line.opening--;
      letNextAsk();
    }
  }

  async #attempt(attempt: Attempt, route: Route, line: Line): Promise<PooledConnection> {
    const { request } = attempt;
    try {
      const connect = (): Promise<PooledConnection> => attempt.run(() => this.#open(attempt, route, line));
      const connection = await this.#deadRoutes.watch(route.key, request, connect, (error) => attempt.abort(error));
      if (!connection.shared) line.maxOpening = MAX_OPENING;
      else if (++line.sharedMade >= MADE_ONE_BY_ONE) line.maxOpening = Math.min(line.maxOpening * 2, MAX_OPENING);
      return connection;
    } catch (error) {
      // There will be no connection to share, so the others need not fail one by one.
      const isServers = !request.call?.aborted && !isShortage(error);
      if (isServers && (error instanceof ConnectionError || isSilence(error))) line.maxOpening = MAX_OPENING;
      throw error;
    }
  }

  async #open(attempt: Attempt, route: Route, line: Line): Promise<PooledConnection> {
    const { pool } = this;
    const socket = attempt.handOver(await this.#openSocket(attempt, route));
    const connection =
      route.http2 && (socket as TLSSocket).alpnProtocol === "h2"
        ? new Http2Connection(socket, attempt.request.target.origin, route.key, pool)
        : new Http1Connection(socket, route.key, pool);
    pool.adopt(connection, attempt.descriptor as Descriptor);
    if (connection instanceof Http2Connection) {
      // Others in the line must learn how many can share it. Any other call saves that round trip, and so has the first
      // stream, which a server that turned it away before will take.
      if (line.mayReuse && line.members > 1) await connection.settled(attempt);
      if (connection.usable) pool.offer(connection);
    }
    return connection;
  }

  #openSocket(attempt: Attempt, { key, tls, http2 }: Route): Promise<Socket> {
    const { request } = attempt;
    const { target, proxy } = request;
    if (target.scheme !== "https") return openSocket({ target, tls }, attempt);
    const userAgent = proxy && request.getHeader("user-agent");
    const login = proxy && toWireRequest(request).proxyAuthorization;
    const tunnelHeaders = [
      ...(userAgent ? ["User-Agent", userAgent] : []),
      ...(login ? ["Proxy-Authorization", login] : []),
    ];
    return this.#tlsSessions.resuming(key, attempt, (session) =>
      openSocket({ target, tls, http2, session, tunnelHeaders }, attempt),
    );
  }
}
