// One exchange through a function that stands in for the network. Timeouts, aborts and errors are as on a socket.
import { wrongType } from "../../error/arguments.js";
import { describeFailure, readTimeout } from "../../error/failure.js";
import { ConnectionError, ContentTooShortError, codeOf, isError, SSLError, URLError } from "../../error/url-error.js";
import { type BodySource, BodyWrapper, toBodySource } from "../../message/body/source.js";
import type { FetchTransport } from "../../message/call/settings.js";
import { Headers } from "../../message/headers/headers.js";
import { announcedLength } from "../../message/headers/length.js";
import type { Request } from "../../message/request.js";
import { Response } from "../../message/response.js";
import { startTimer, type Timer } from "../../waiting/clock.js";
import { toStandardRequest, type UploadWatcher } from "./standard-request.js";

/** The waits of one exchange. A stub may know of no signal, so each wait is also ended from outside. */
class Waits implements UploadWatcher {
  readonly #request: Request;
  readonly #controller = new AbortController();
  #timer: Timer | undefined;
  #interrupt: ((reason: unknown) => void) | null = null;

  constructor(request: Request) {
    this.#request = request;
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  async for<Result>(work: Promise<Result>): Promise<Result> {
    const stopWatching = this.#request.call?.watch((reason) => this.failed(reason));
    try {
      return await new Promise<Result>((resolve, reject) => {
        this.#interrupt = reject;
        this.waitingForSource(false);
        work.then(resolve, reject);
        if (this.signal.aborted) reject(this.signal.reason);
      });
    } finally {
      this.#interrupt = null;
      this.#timer?.cancel();
      stopWatching?.();
    }
  }

  waitingForSource(isWaiting: boolean): void {
    this.#timer?.cancel();
    if (isWaiting || !this.#interrupt) return;
    const { settings, call, fullUrl } = this.#request;
    const expire = (): void => this.failed(readTimeout(settings.readMs, fullUrl));
    this.#timer = startTimer(settings.readMs, expire, call?.keepsAlive !== false);
  }

  failed(reason: unknown): void {
    this.#interrupt?.(reason);
    this.#controller.abort(reason);
  }
}

/** `fetch` hides what happened behind "fetch failed", and has a code of its own for a closed connection. */
function rootCause(error: unknown): { cause: unknown; code: string | undefined } {
  const cause = isError(error) && error.cause !== undefined && !codeOf(error) ? error.cause : error;
  const code = codeOf(cause);
  return {
    cause,
    code: code === "UND_ERR_SOCKET" ? "ECONNRESET" : code === "UND_ERR_CONNECT_TIMEOUT" ? "ETIMEDOUT" : code,
  };
}

class StandardBody extends BodyWrapper {
  readonly #waits: Waits;
  readonly #expected: number | null;
  /** A standard Request's signal fires only while the Request is alive, so it is held here. */
  readonly #sent: globalThis.Request;
  #received = 0;

  constructor(source: BodySource, waits: Waits, expected: number | null, sent: globalThis.Request) {
    super(source);
    this.#waits = waits;
    this.#expected = expected;
    this.#sent = sent;
  }

  async pull(): Promise<Uint8Array | null> {
    try {
      const chunk = await this.#waits.for(Promise.resolve(this.source.pull()));
      this.#received += chunk?.length ?? 0;
      return chunk;
    } catch (error) {
      if (this.#waits.signal.aborted) throw this.#waits.signal.reason;
      const [expected, received] = [this.#expected, this.#received];
      const reason = `the body broke off after ${received} bytes: ${describeFailure(rootCause(error).cause)}`;
      throw new ContentTooShortError(reason, { expected, received, url: this.#sent.url, cause: error });
    }
  }
}

function readHeaders(reply: globalThis.Response): Headers {
  // The body is decoded, so these two describe bytes that nobody will see.
  const wasEncoded = !/^(?:identity)?$/i.test(reply.headers.get("content-encoding") ?? "");
  const fields = [...reply.headers].filter(([name]) => !(wasEncoded && /^content-(?:encoding|length)$/.test(name)));
  return Headers.of(fields.map(([name, value]) => ({ name, key: name, value, scope: "call" })));
}

export async function sendThrough(transport: FetchTransport, request: Request): Promise<Response> {
  const url = request.fullUrl;
  const waits = new Waits(request);
  const sent = toStandardRequest(request, waits.signal, waits);
  request.call?.markSent();
  const startedAt = performance.now();
  const replying = (async () => transport(sent))();
  let reply: globalThis.Response;
  try {
    reply = await waits.for(replying);
  } catch (error) {
    replying.then((late) => late.body?.cancel()).catch(() => {});
    if (waits.signal.aborted) throw waits.signal.reason;
    if (error instanceof URLError) throw error;
    const { cause, code } = rootCause(error);
    const Failure = /CERT|SSL|TLS|SIGNATURE/.test(code ?? "") ? SSLError : ConnectionError;
    throw new Failure(`the transport failed: ${describeFailure(cause)}`, { url, code, cause: error });
  }
  if (typeof reply?.status !== "number" || typeof reply.headers?.get !== "function") {
    throw wrongType("what the transport returns", "a standard Response", reply);
  }
  if (reply.status === 0) throw new ConnectionError(`the transport gave a response of type ${reply.type}`, { url });
  if (reply.bodyUsed || reply.body?.locked) {
    throw new TypeError("the transport returned a Response whose body was read already: return a new one each time");
  }
  const headers = readHeaders(reply);
  const source = toBodySource(reply.body);
  if (sent.method === "HEAD") source.close();
  const body = source.settled ? source : new StandardBody(source, waits, announcedLength(headers), sent);
  const response = new Response(body, { url, status: reply.status, reason: reply.statusText || undefined, headers });
  response.timings = {
    ...response.timings,
    queuedMs: request.call?.queuedMs ?? 0,
    waitMs: performance.now() - startedAt,
  };
  return response;
}
