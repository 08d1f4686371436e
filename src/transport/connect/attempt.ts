// One try at connecting, under the connect timeout, and the descriptor that its socket takes.
import type { LookupFunction, Socket } from "node:net";
import type { Descriptor } from "../../descriptors/descriptor.js";
import { closedEarly } from "../../error/failure.js";
import { TimeoutError } from "../../error/index.js";
import type { Request } from "../../message/request.js";
import { startTimer, type Timer } from "../../waiting/clock.js";
import type { SetupTimings } from "../exchange.js";

type Step<Result> = (resolve: (result: Result) => void, reject: (error: unknown) => void) => void;

export class Attempt {
  readonly request: Request;
  readonly lookup: LookupFunction | undefined;
  readonly timings: SetupTimings;
  readonly descriptor: Descriptor | undefined;
  /** Why it was given up, if it was: at the connect timeout, at the call's deadline or with the call. */
  abortion: { reason: unknown } | null = null;
  #interruptStep: ((reason: unknown) => void) | null = null;
  #timer: Timer | undefined;

  /** The call's own `lookup` wins over the handler's. */
  constructor(request: Request, lookup: LookupFunction | undefined, timings: SetupTimings, descriptor?: Descriptor) {
    this.request = request;
    this.lookup = request.settings.lookup ?? lookup;
    this.timings = timings;
    this.descriptor = descriptor;
    descriptor?.prepare();
  }

  /** Runs `start` as a promise that an abort rejects. Steps are taken one at a time. */
  step<Result>(start: Step<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.abortion) throw this.abortion.reason;
      this.#interruptStep = reject;
      start(resolve, reject);
    });
  }

  /** A step that also ends when `socket` fails or closes. If it does not succeed, the socket is destroyed. */
  async handshake<Result>(socket: Socket, start: Step<Result>): Promise<Result> {
    const onBreak = (error?: unknown): void => this.#interruptStep?.(error || (socket.errored ?? closedEarly()));
    const onClose = (): void => onBreak();
    try {
      return await this.step<Result>((resolve, reject) => {
        if (socket.destroyed) onClose();
        socket.on("error", onBreak).on("close", onClose);
        start(resolve, reject);
      });
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      socket.off("error", onBreak).off("close", onClose);
    }
  }

  async run<Result>(steps: () => Promise<Result>): Promise<Result> {
    const { call } = this.request;
    call?.throwIfInterrupted();
    const stopWatching = call?.interruptible ? call.watch((reason) => this.abort(reason)) : undefined;
    this.#startTimer();
    try {
      return await steps();
    } catch (error) {
      throw this.abortion ? this.abortion.reason : error;
    } finally {
      stopWatching?.();
      this.#timer?.cancel();
    }
  }

  /** Waits behind our own calls. That is no fault of the server's, so the timeout begins again after it. */
  async queue<Result>(wait: Promise<Result>): Promise<Result> {
    this.#timer?.cancel();
    const result = await wait;
    this.#startTimer();
    return result;
  }

  /**
   * Ties the descriptor to the socket. A connection holds the process only while someone waits on it, so its `ref` and
   * `unref` also tell whether the descriptor can be waited for, whatever protocol it speaks.
   */
  handOver(socket: Socket): Socket {
    const descriptor = this.descriptor as Descriptor;
    const { ref, unref, destroy } = socket;
    socket.ref = () => {
      descriptor.setAwaited(true);
      return ref.call(socket);
    };
    socket.unref = () => {
      descriptor.setAwaited(false);
      return unref.call(socket);
    };
    // Not a listener, as the FTP library removes them all.
    socket.destroy = (error) => {
      descriptor.release();
      return destroy.call(socket, error);
    };
    if (socket.destroyed) descriptor.release();
    if (this.request.call?.keepsAlive === false) socket.unref();
    return socket;
  }

  abort(reason: unknown): void {
    this.abortion ??= { reason };
    this.#interruptStep?.(reason);
  }

  #startTimer(): void {
    const { proxy, settings, call, fullUrl: url } = this.request;
    const expire = (): void => {
      const reason = `timed out after ${settings.connectMs} ms connecting${proxy ? ` through the proxy ${proxy.label}` : ""}`;
      this.abort(new TimeoutError(reason, { phase: "connect", url }));
    };
    this.#timer = startTimer(settings.connectMs, expire, call?.keepsAlive !== false);
  }
}
