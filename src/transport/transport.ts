// One HTTP exchange for a Request. It knows nothing of redirects, cookies or credentials, and sends a request a second
// time only where the first cannot have had an effect that the second doubles.
import { decompress } from "../compression/decode.js";
import { type BodySource, toBodySource } from "../message/body/source.js";
import { events } from "../message/call/events.js";
import type { Request } from "../message/request.js";
import { Response } from "../message/response.js";
import { TunnelChallenge } from "./connect/connect.js";
import { logReply, logRequest } from "./debug-log.js";
import { Exchange, isRefusal, type SetupTimings } from "./exchange.js";
import { Connector } from "./pool/connector.js";
import type { PooledConnection } from "./pool/pool.js";
import { type ConnectOptions, routeOf } from "./pool/route.js";
import type { ReplyHead } from "./reply.js";
import { toWireRequest, type WireRequest } from "./wire-request.js";

/** For a request that servers keep turning away unread. */
const MAX_TRIES = 4;

function toResponse(
  request: Request,
  head: ReplyHead,
  body: BodySource,
  setup: SetupTimings,
  waitMs: number,
): Response {
  const { status, reason, headers } = head;
  const response = new Response(body, { url: request.target.url, status, reason, headers });
  const { dnsMs, connectMs, tlsMs } = setup;
  response.httpVersion = head.version;
  response.timings = { queuedMs: request.call?.queuedMs ?? 0, dnsMs, connectMs, tlsMs, waitMs };
  return response;
}

/** Whether the server turned the request away unread, or closed an idle connection just as it was reused. */
function deservesAnotherTry({ failureKind, wire }: Exchange, reused: boolean): boolean {
  if (wire.body?.sendable === false) return false;
  return isRefusal(failureKind) || (failureKind === "unanswered" && reused && wire.repeatable);
}

export class Transport {
  readonly #options: ConnectOptions;
  readonly #connector: Connector;

  constructor(options: ConnectOptions) {
    this.#options = options;
    this.#connector = new Connector(options);
  }

  /** Resolves at the reply's head. The Response owns the connection until its body has ended or it is closed. */
  async send(request: Request, debug: boolean): Promise<Response> {
    let wire: WireRequest | null = toWireRequest(request);
    const { settings, target, call } = request;
    let route = routeOf(request, wire, this.#options);
    const setup: SetupTimings = { dnsMs: 0, connectMs: 0, tlsMs: 0, reused: true };
    for (let tries = 1; ; tries++) {
      call?.throwIfInterrupted();
      let connection = tries === 1 ? this.#connector.take(route) : undefined;
      setup.reused = true;
      if (!connection) {
        // Calls wait here by the thousand, and their headers may be out of date afterwards.
        wire = null;
        const queuedMs = call?.queuedMs;
        const found = await this.#connector.connect(request, route, tries, setup);
        if (found instanceof TunnelChallenge) {
          if (debug) logRequest(toWireRequest(request));
          if (debug) logReply(found.head);
          const challenge = toResponse(request, found.head, toBodySource(null), setup, 0);
          return Object.assign(challenge, { refusesTunnel: true });
        }
        connection = found;
        wire = await this.#prepare(request, connection, call?.queuedMs !== queuedMs);
        if (request.target.origin !== target.origin) {
          // A hook has changed the URL after the wait, and one server must not get what is meant for another.
          connection.close();
          return this.send(request, debug);
        }
      }
      if (events.connection.hasSubscribers) {
        const protocol = connection.shared ? "HTTP/2" : "HTTP/1.1";
        events.connection.publish({ request, reused: setup.reused, protocol, address: connection.remoteAddress });
      }
      if (debug) logRequest(wire as WireRequest);
      const exchange = new Exchange(request, wire as WireRequest);
      const sentAt = performance.now();
      connection.send(exchange);
      await exchange.answered;

      const { head, body } = exchange;
      if (!head) {
        if (tries === MAX_TRIES || !deservesAnotherTry(exchange, setup.reused)) throw exchange.error;
        if (exchange.failureKind === "needs HTTP/1.1") {
          route = { ...routeOf(request, { ...exchange.wire, needsHttp1: true }, this.#options), needsOwn: false };
          tries = 0;
        }
        continue;
      }
      if (debug) logReply(head);
      if (!body.settled) exchange.setAwaited(false);
      const content = settings.decompress
        ? decompress(body, head.headers, target.url, settings.lenient === true)
        : body;
      const response = toResponse(request, head, content, setup, performance.now() - sentAt);
      response.remoteAddress = connection.remoteAddress;
      response.countFrom(body);
      return response;
    }
  }

  /** Closes idle connections now, and the others when their exchange ends. */
  close(): void {
    this.#connector.pool.close();
  }

  /** What goes on the connection that the request now has. After a wait, its cookies and signature are set anew. */
  async #prepare(request: Request, connection: PooledConnection, hasWaited: boolean): Promise<WireRequest> {
    try {
      const refreshing = hasWaited ? request.call?.refresh(request) : undefined;
      if (refreshing) {
        // A user's function may make a call of its own, as the holder of an unread response may.
        const descriptor = this.#connector.pool.descriptorOf(connection);
        descriptor.setAwaited(false);
        await refreshing;
        descriptor.setAwaited(true);
      }
      return toWireRequest(request);
    } catch (error) {
      connection.close();
      throw error;
    }
  }
}
