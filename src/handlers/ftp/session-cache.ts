import type { FtpSession } from "../../transport/ftp/session.js";
import { startTimer, type Timer } from "../../waiting/clock.js";

/** Idle FTP logins, oldest first. None keeps the process alive. */
export class SessionCache {
  idleMs = 60_000;
  #capacity = 16;
  readonly #kept = new Map<FtpSession, { key: string; timer: Timer | undefined }>();

  setCapacity(capacity: number): void {
    this.#capacity = capacity;
    this.shrinkTo(capacity);
  }

  take(key: string): FtpSession | undefined {
    for (const [session, entry] of this.#kept) {
      if (entry.key !== key) continue;
      if (session.reusable) {
        this.#forget(session);
        session.descriptor.reuse("connection");
        session.control.socket.ref();
        return session;
      }
      session.control.close();
    }
    return undefined;
  }

  keep(key: string, session: FtpSession): void {
    if (!session.reusable) {
      session.control.close();
      return;
    }
    session.control.socket.unref();
    session.control.onClose = () => this.#forget(session);
    const close = (): void => session.control.close();
    this.#kept.set(session, { key, timer: startTimer(this.idleMs, close) });
    session.descriptor.close = close;
    session.descriptor.markIdle();
    this.shrinkTo(this.#capacity);
  }

  shrinkTo(size: number): void {
    for (const session of this.#kept.keys()) if (this.#kept.size > size) session.control.close();
  }

  #forget(session: FtpSession): void {
    this.#kept.get(session)?.timer?.cancel();
    this.#kept.delete(session);
  }
}
