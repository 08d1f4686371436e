import type { Headers } from "../message/headers/headers.js";
import type { Response } from "../message/response.js";
import type { TextOptions } from "../message/response-types.js";
import { describeType } from "./arguments.js";
import { setOwnProperty } from "./own-property.js";
import { URLError, withRequest } from "./url-error.js";

/** The server answered, with a status that is not a success. The body can still be read. */
export class HTTPError extends URLError {
  override name = "HTTPError";
  /** The status, under Python's name. */
  declare readonly code: number;
  /** The status's phrase, or why a redirect or challenge could not be followed. */
  declare readonly reason: string;
  readonly status: number;
  readonly #response: Response;

  /** `reason` replaces the response's own. */
  constructor(response: Response, options: { reason?: string; cause?: unknown } = {}) {
    if (typeof response?.status !== "number") {
      throw new TypeError(
        `an HTTPError is made as new HTTPError(response, { reason }), not from ${describeType(response)}`,
      );
    }
    const { status, url } = response;
    const reason = options.reason ?? response.reason;
    super(`HTTP Error ${status}${reason && `: ${reason}`}`, { url, code: status, cause: options.cause });
    this.reason = reason;
    this.status = status;
    this.#response = response;
    withRequest(this, response.request);
  }

  /** The response itself. Like `headers` it is a getter, so that logging the error does not log its cookies. */
  get response(): Response {
    return this.#response;
  }

  /** Python's name for `response`. */
  get fp(): Response {
    return this.#response;
  }

  set fp(value: unknown) {
    setOwnProperty(this, "fp", value);
  }

  /** The response's headers. */
  get headers(): Headers {
    return this.#response.headers;
  }

  /** See `Response.read`. */
  read(size?: number | null): ReturnType<Response["read"]> {
    return this.#response.read(size);
  }

  /** See `Response.readline`. */
  readline(size?: number | null): ReturnType<Response["readline"]> {
    return this.#response.readline(size);
  }

  /** See `Response.readlines`. */
  readlines(): ReturnType<Response["readlines"]> {
    return this.#response.readlines();
  }

  /** See `Response.text`. */
  text(options?: TextOptions): Promise<string> {
    return this.#response.text(options);
  }

  /** See `Response.json`. */
  json<Value = unknown>(): Promise<Value> {
    return this.#response.json();
  }

  /** Python's name for `headers`. */
  info(): Headers {
    return this.headers;
  }

  /** The response's URL, as in Python. Unlike `url`, it keeps its password. */
  geturl(): string {
    return this.#response.url;
  }

  /** Python's name for `status`. */
  getcode(): number {
    return this.status;
  }

  /** See `Response.getheader`. */
  getheader<Fallback = null>(name: string, fallback?: Fallback): string | NoInfer<Fallback> {
    return this.#response.getheader(name, fallback);
  }

  /** See `Response.getheaders`. */
  getheaders(): [string, string][] {
    return this.#response.getheaders();
  }

  /** Frees the connection of a body that will not be read. */
  close(): void {
    this.#response.close();
  }
}

/** A call was redirected more often than its limit allows. `response` is the last redirect. */
export class TooManyRedirects extends HTTPError {
  override name = "TooManyRedirects";
}
