// The requests that bring a stale entry up to date after it has been served (RFC 5861, 3). They belong to no caller:
// they keep no process alive, and their failures go nowhere.
import { Call } from "../../message/call/call.js";
import { Slot } from "../../message/call/slot.js";
import type { Request } from "../../message/request.js";
import type { OpenerDirector } from "../../opener/opener-director.js";
import { startTimer } from "../../waiting/clock.js";
import { ACCEPTS_ANY_STATUS } from "../errors.js";
import { REDIRECTS } from "../redirect.js";

/** A program that has had its last answer ends before this has passed. */
const START_DELAY_MS = 5;
/** Nothing lets a process end while it looks up a name or connects, so those get little time. */
const MAX_CONNECT_MS = 3000;
const MAX_TOTAL_MS = 300_000;

export const REFRESHES = new Slot(false);

function refreshRequest(request: Request, signal: AbortSignal): Request {
  const earlier = request.call as Call;
  const refresh = request.clone({ method: "GET", headers: { Range: null, "If-Range": null } });
  refresh.forgetExchange();
  const connectMs = Math.min(request.settings.connectMs, MAX_CONNECT_MS);
  refresh.settings = { ...request.settings, signal, connectMs, totalMs: MAX_TOTAL_MS };
  // How the call came to this URL decides which credentials go to it.
  refresh.call = new Call(earlier.target, refresh.settings, false);
  refresh.call.history.push(...earlier.history);
  REDIRECTS.set(refresh, { ...REDIRECTS.get(request), follow: false });
  ACCEPTS_ANY_STATUS.set(refresh, true);
  REFRESHES.set(refresh, true);
  return refresh;
}

export class Refreshes {
  readonly #running = new Map<string, AbortController>();
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** Does nothing if the entry of that name is being refreshed already. */
  start(name: string, request: Request): void {
    if (this.#running.has(name)) return;
    const controller = new AbortController();
    const refresh = refreshRequest(request, controller.signal);
    this.#running.set(name, controller);
    const run = (): Promise<unknown> =>
      this.#fetch(refresh, request.opener as OpenerDirector)
        .catch(() => {})
        .then(() => this.#running.delete(name));
    startTimer(START_DELAY_MS, run);
  }

  stop(): void {
    for (const controller of this.#running.values()) controller.abort();
  }

  async #fetch(request: Request, opener: OpenerDirector): Promise<void> {
    const response = await opener.dispatch(request);
    if (response.fromCache) return response.close();
    let length = 0;
    for await (const chunk of response) {
      length += chunk.length;
      if (length > this.#maxBytes) break;
    }
  }
}
