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

type Abort = (error: URLError) => void;

interface Connecting {
  readonly key: string;
  readonly request: Request;
  readonly startedAt: number;
  readonly abort: Abort | undefined;
}

const allowedMs = ({ settings }: Request): number => Math.min(settings.connectMs, settings.transferMs);

export class DeadRoutes {
  readonly #answeredAt = new BoundedMap<string, number>(REMEMBERED);
  readonly #failures = new BoundedMap<string, Failure>(REMEMBERED);
  readonly #connecting = new Set<Connecting>();

  noteAnswer(key: string): void {
    this.#answeredAt.set(key, clock.now());
    this.#failures.delete(key);
  }

  /** Runs `connect`, and notes whether the server answered. `abort` ends it when another call's timeout stands for it. */
  async watch<Result>(key: string, request: Request, connect: () => Promise<Result>, abort?: Abort): Promise<Result> {
    const self = { key, request, abort, startedAt: clock.now() };
    this.#connecting.add(self);
    try {
      const result = await connect();
      this.noteAnswer(key);
      return result;
    } catch (error) {
      // An abort says nothing of the server, whatever its reason.
      if (this.#connecting.delete(self) && !request.call?.aborted) this.#noteFailure(self, error);
      throw error;
    } finally {
      this.#connecting.delete(self);
    }
  }

  #noteFailure({ key, request, startedAt }: Connecting, error: unknown): void {
    const answeredAt = this.#answeredAt.get(key);
    if (!isSilence(error) || (answeredAt ?? -Infinity) >= startedAt) return;
    if (answeredAt === undefined && !request.proxy) markShared(error, request.target.origin);
    // A copy, as the error itself is about to be given its request, and would keep that in memory.
    this.#failures.set(key, { at: clock.now(), allowedMs: allowedMs(request), error: copyFailure(error) });
    // A look-up can fail in a moment, which says nothing to a call that has its addresses.
    if (answeredAt !== undefined || error.code === "EAI_AGAIN") return;
    for (const other of this.#connecting) {
      if (other.key !== key || allowedMs(other.request) > allowedMs(request)) continue;
      this.#connecting.delete(other);
      other.abort?.(copyFailure(error, other.request.fullUrl));
    }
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
