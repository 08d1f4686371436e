// TLS sessions, kept so that the next connection with the same destination and settings needs a shorter handshake.
import type { TLSSocket } from "node:tls";
import { BoundedMap } from "../../containers/bounded-map.js";
import { codeOf, TimeoutError } from "../../error/url-error.js";
import type { Attempt } from "./attempt.js";

const REMEMBERED = 4096;
/** Stands in place of a session for a server that failed when it was offered one. */
const NEVER = Symbol("never resume");

/** One connection's part in the keeping of sessions. */
export interface SessionSlot {
  /** The session to offer. */
  readonly saved: Buffer | undefined;
  /** Keeps the sessions that the server gives, and notes whether it takes the offered one badly. */
  watch(socket: TLSSocket): void;
}

export class TlsSessions {
  readonly #sessions = new BoundedMap<string, Buffer | typeof NEVER>(REMEMBERED);

  /**
   * Runs `open`, and once more without a session if a handshake that offered one fails. Nothing was sent by then, and
   * some servers and middleboxes break on every resumption.
   */
  async resuming<Opened>(key: string, attempt: Attempt, open: (slot: SessionSlot) => Promise<Opened>): Promise<Opened> {
    const kept = this.#sessions.get(key);
    const saved = kept === NEVER ? undefined : kept;
    let offered = false;
    const watch = (socket: TLSSocket): void => {
      offered = saved !== undefined;
      this.#watch(key, socket, offered);
    };
    try {
      return await open({ saved, watch });
    } catch (error) {
      if (offered) this.#sessions.delete(key);
      // A bad certificate has nothing to do with the session, and nor has an abort.
      const { abortion } = attempt;
      const mayBeTheCause = abortion ? abortion.reason instanceof TimeoutError : !isAboutCertificate(error);
      if (!offered || !mayBeTheCause) throw error;
      this.#sessions.set(key, NEVER);
      if (abortion) throw error;
      return this.resuming(key, attempt, open);
    }
  }

  #watch(key: string, socket: TLSSocket, offered: boolean): void {
    // TLS 1.2 gives its session during the handshake. Node holds that back until the server is verified.
    socket.on("session", (session) => {
      if (this.#sessions.get(key) !== NEVER) this.#sessions.set(key, session);
    });
    if (!offered) return;
    // In TLS 1.3 our side of the handshake ends before the server's, so its refusal looks like a broken connection.
    const onBreak = (): void => {
      if (socket.bytesRead === 0) this.#sessions.set(key, NEVER);
    };
    socket.once("secureConnect", () =>
      socket.prependOnceListener("error", onBreak).prependOnceListener("end", onBreak),
    );
  }
}

/** Whether a handshake failed because the server's certificate did not verify. */
export function isAboutCertificate(error: unknown): boolean {
  return /CERT|SIGNATURE|ISSUER/.test(codeOf(error) ?? "");
}
