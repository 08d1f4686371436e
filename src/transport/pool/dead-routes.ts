// Which servers do not answer, so that a dead site costs one timeout however many calls wait for it.
import { BoundedMap } from "../../containers/bounded-map.js";
import { copyFailure, isSilence, markShared } from "../../error/shared-failure.js";
import type { URLError } from "../../error/url-error.js";
import type { Request } from "../../message/request.js";
import { clock } from "../../waiting/clock.js";

const REMEMBERED = 10_000;

interface Failure {
  readonly at: number;
  /** How long the server was given. It says nothing to a call that allows more. */
  readonly allowedMs: number;
  readonly error: URLError;
}

const allowedMs = ({ settings }: Request): number => Math.min(settings.connectMs, settings.transferMs);

export class DeadRoutes {
  readonly #answeredAt = new BoundedMap<string, number>(REMEMBERED);
  readonly #failures = new BoundedMap<string, Failure>(REMEMBERED);

  noteAnswer(key: string): void {
    this.#answeredAt.set(key, clock.now());
    this.#failures.delete(key);
  }

  /** Runs `connect`, and notes whether the server answered. */
  async watch<Result>(key: string, request: Request, connect: () => Promise<Result>): Promise<Result> {
    const startedAt = clock.now();
    try {
      const result = await connect();
      this.noteAnswer(key);
      return result;
    } catch (error) {
      // An abort says nothing of the server, whatever its reason.
      if (!request.call?.aborted) this.#noteFailure(key, request, error, startedAt);
      throw error;
    }
  }

  #noteFailure(key: string, request: Request, error: unknown, startedAt: number): void {
    const answeredAt = this.#answeredAt.get(key);
    if (!isSilence(error) || (answeredAt ?? -Infinity) >= startedAt) return;
    if (answeredAt === undefined && !request.proxy) markShared(error, request.target.origin);
    // A copy, as the error itself is about to be given its request, and would keep that in memory.
    this.#failures.set(key, { at: clock.now(), allowedMs: allowedMs(request), error: copyFailure(error) });
  }

  /**
   * Throws a failure that happened while the call was waiting: anywhere, if the server has never answered, and else in
   * the line for connections, which it joined at `joinedAt`.
   */
  throwIfFailed(key: string, request: Request, joinedAt: number): void {
    const failure = this.#failures.get(key);
    if (!failure || allowedMs(request) > failure.allowedMs) return;
    const since = this.#answeredAt.has(key) ? joinedAt : (request.call?.hopStartedAt ?? joinedAt);
    if (since < failure.at) throw copyFailure(failure.error, request.fullUrl);
  }
}
