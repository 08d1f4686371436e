// The data side of an FTP download. The body is whole only when the data connection has closed, the server has
// confirmed the transfer, and no byte of a known size is missing.

import type { Socket } from "node:net";
import type { FTPResponse } from "basic-ftp";
import { brokeOff, readTimeout } from "../../error/failure.js";
import { excerpt } from "../../error/printable.js";
import { type BodyProducer, BodyQueue } from "../../message/body/queue.js";
import type { Request } from "../../message/request.js";
import { startTimer, type Timer } from "../../waiting/clock.js";
import type { FtpControl } from "./control.js";

export interface StartedTransfer {
  readonly control: FtpControl;
  readonly data: Socket;
  /** The server's reply to RETR or LIST. */
  readonly reply: FTPResponse;
  readonly expected: number | null;
}

export class FtpTransfer implements BodyProducer {
  readonly body: BodyQueue = new BodyQueue(this);
  readonly #request: Request;
  readonly #started: StartedTransfer;
  readonly #onWhole: () => void;
  readonly #stopWatching: (() => void) | undefined;
  #timer: Timer | undefined;
  #finished = false;

  /** `onWhole` takes the control connection back; after a failure it is closed. */
  constructor(request: Request, started: StartedTransfer, onWhole: () => void) {
    this.#request = request;
    this.#started = started;
    this.#onWhole = onWhole;
    this.#stopWatching = request.call?.watch((reason) => this.#fail(reason));
    this.setAwaited(false);
    this.#receive().catch((cause) =>
      this.#fail(brokeOff(request.fullUrl, this.body.received, started.expected, cause)),
    );
  }

  resume(): void {
    this.#started.data.resume();
  }

  setAwaited(awaited: boolean): void {
    this.#timer?.cancel();
    if (this.#finished) return;
    const { settings, fullUrl } = this.#request;
    if (awaited) this.#timer = startTimer(settings.readMs, () => this.#fail(readTimeout(settings.readMs, fullUrl)));
    for (const socket of [this.#started.control.socket, this.#started.data]) {
      if (awaited) socket.ref();
      else socket.unref();
    }
  }

  cancel(): void {
    if (this.#finish()) this.#started.control.close();
  }

  async #receive(): Promise<void> {
    const { control, data, reply, expected } = this.#started;
    const dataEnded = new Promise<void>((resolve, reject) => {
      const settle = (): void => (data.errored ? reject(data.errored) : resolve());
      if (data.destroyed) settle();
      data.on("close", settle);
      data.on("data", (chunk: Buffer) => this.body.push(chunk) || data.pause()).resume();
    });
    const confirmed = (async () => {
      let last = reply;
      while (last.code < 200) last = await control.nextReply();
      if (last.code >= 300) throw new Error(`the server said ${excerpt(last.message)}`);
    })();
    await Promise.all([dataEnded, confirmed]);
    if (expected !== null && this.body.received < expected) throw new Error("the server ended the transfer early");
    if (!this.#finish()) return;
    this.#onWhole();
    this.body.end();
  }

  #fail(error: unknown): void {
    this.cancel();
    this.body.fail(error);
  }

  #finish(): boolean {
    if (this.#finished) return false;
    this.#finished = true;
    this.#timer?.cancel();
    this.#stopWatching?.();
    this.#started.data.destroy();
    return true;
  }
}
