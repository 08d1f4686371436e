/// <reference lib="esnext.disposable" preserve="true" />

import { checkOptionNames, wrongType } from "../error/arguments.js";
import { HTTPError, ValueError } from "../error/index.js";
import { setOwnProperty } from "../error/own-property.js";
import { excerpt, maskPassword, printable } from "../error/printable.js";
import type { Bytes } from "../parse/text-or-bytes.js";
import { asBuffer, isolated, joinChunks } from "./body/bytes.js";
import { readLines, splitLines } from "./body/lines.js";
import { BodyReader } from "./body/reader.js";
import { BodySource, type Pulled, toBodySource } from "./body/source.js";
import { DetectingDecoder, decoderFor, decodeText } from "./charset/decode.js";
import { jsonCharset, textCharset } from "./charset/detect.js";
import { namedCharset } from "./charset/labels.js";
import { Headers } from "./headers/headers.js";
import { type Link, readLinks } from "./headers/links.js";
import { cookieValues } from "./headers/set-cookie.js";
import type { Request } from "./request.js";
import type { ResponseBody, ResponseOptions, TextOptions, Timings } from "./response-types.js";
import { toWebStream } from "./web-stream.js";

export const REDIRECT_STATUSES: ReadonlySet<number> = new Set([301, 302, 303, 307, 308]);
const NO_TIMINGS: Timings = Object.freeze({ queuedMs: 0, dnsMs: 0, connectMs: 0, tlsMs: 0, waitMs: 0 });
const NO_HISTORY: readonly Response[] = Object.freeze([]);

function checkedSize(size: number | null | undefined): number {
  if (size === undefined || size === null) return Infinity;
  if (!Number.isInteger(size)) throw wrongType("size", "a whole number", size);
  return size < 0 ? Infinity : size;
}

/** The answer to a request, of any scheme. Its body arrives as it is read. */
export class Response implements AsyncIterable<Bytes>, AsyncDisposable {
  /** The HTTP status; 200 for other schemes. */
  readonly status: number;
  readonly headers: Headers;
  /** The URL that answered, after redirects. */
  url: string;
  /** The redirects that led here, oldest first. */
  history: readonly Response[] = NO_HISTORY;
  /** The request as it was sent. The opener sets it, so a Response made by hand has none until a handler returns it. */
  request!: Request;
  /** The protocol of the reply; null if it did not come by HTTP. */
  httpVersion: "1.0" | "1.1" | "2" | null = null;
  /** The IP address of the peer, which may be a proxy; null where there is none. */
  remoteAddress: string | null = null;
  /** The time from the start of this hop to its head. */
  elapsedMs = 0;
  /** The parts of `elapsedMs`. */
  timings: Timings = NO_TIMINGS;
  /** Whether the body comes from the cache: after a hit, or after the server said that it is unchanged. */
  fromCache = false;
  /**
   * It is a proxy's answer to CONNECT, and the request itself was not sent.
   * @internal
   */
  refusesTunnel = false;
  #reason: string | undefined;
  readonly #body: BodyReader;
  #isPreloaded = false;
  /** What iteration gives, each time, once the body has been taken in. */
  #replay: Pulled | undefined;
  #stream: ReadableStream<Uint8Array> | undefined;
  #encoding: string | null = null;

  constructor(body?: ResponseBody, options?: ResponseOptions);
  /** @internal */
  constructor(body: BodySource, options: ResponseOptions);
  constructor(body?: ResponseBody | BodySource, options: ResponseOptions = {}) {
    // Only the package's own handlers have a BodySource, and their options and Headers are theirs to give away.
    const isOwn = body instanceof BodySource;
    if (!isOwn) checkOptionNames(options, ["url", "status", "reason", "headers"], "new Response(body, { status })");
    const { url = "", status = 200, reason, headers } = options;
    if (typeof status !== "number") throw wrongType("status", "a number", status);
    if (!(Number.isInteger(status) && status >= 100 && status <= 999)) {
      throw new ValueError(`status must be a whole number from 100 to 999, not ${status}`);
    }
    this.status = status;
    this.headers = isOwn && headers instanceof Headers ? headers : new Headers(headers);
    this.url = String(url);
    this.#reason = reason;
    this.#body = new BodyReader(toBodySource(body), this.url);
  }

  /** The status's phrase, as the server gave it. HTTP/2 has none, so there it is the standard one. */
  get reason(): string {
    return this.#reason ?? process.getBuiltinModule("node:http").STATUS_CODES[this.status] ?? "";
  }

  /** Whether the status is below 400, as in requests: true exactly when `raiseForStatus` does not throw. */
  get ok(): boolean {
    return this.status < 400;
  }

  /** requests' name for `status`. */
  get statusCode(): number {
    return this.status;
  }

  /** urllib2's name for `status`. */
  get code(): number {
    return this.status;
  }

  /** The values of the cookies that this response set, by name. */
  get cookies(): Record<string, string> {
    return cookieValues(this.headers.getAll("set-cookie"));
  }

  /** The Link header by `rel`, with absolute URLs: `links.next?.url`. */
  get links(): Record<string, Link | undefined> {
    return readLinks(this.headers.joined("link") ?? "", this.url);
  }

  set links(value: unknown) {
    setOwnProperty(this, "links", value);
  }

  /** Whether it is a redirect that could be followed. */
  get isRedirect(): boolean {
    return REDIRECT_STATUSES.has(this.status) && this.headers.has("location");
  }

  set isRedirect(value: unknown) {
    setOwnProperty(this, "isRedirect", value);
  }

  /** The charset that the Content-Type header declares, or null. As in requests, setting it changes how text is read. */
  get encoding(): string | null {
    return this.#encoding ?? this.headers.getContentCharset();
  }

  set encoding(encoding: string | null) {
    this.#encoding = encoding ?? null;
  }

  /** The body as a web stream, as in `fetch`. Cancelling it closes the response. */
  get body(): ReadableStream<Uint8Array> {
    let reader: Promise<BodyReader> | undefined;
    const next = async (): Promise<Uint8Array | null> => {
      reader ??= this.#iteration();
      return (await reader).chunk();
    };
    this.#stream ??= toWebStream({ next, cancel: () => this.close() });
    return this.#stream;
  }

  set body(value: unknown) {
    setOwnProperty(this, "body", value);
  }

  /** The next `size` bytes, fewer only at the end; without `size`, all that is left. */
  async read(size?: number | null): Promise<Bytes> {
    const wanted = checkedSize(size);
    return (wanted === Infinity ? this.#body.rest() : this.#body.take(wanted)) as Bytes | Promise<Bytes>;
  }

  /** The next line with its line feed, of at most `size` bytes; empty at the end. */
  async readline(size?: number | null): Promise<Bytes> {
    return this.#body.take(checkedSize(size), true) as Bytes | Promise<Bytes>;
  }

  /** All the lines that are left, each with its line feed. */
  async readlines(): Promise<Bytes[]> {
    return splitLines(await this.#body.rest(), this.url) as Bytes[];
  }

  /** The lines as text, without line ends, as they arrive. Leaving the loop closes the response. */
  async *lines(options?: TextOptions): AsyncGenerator<string, void, undefined> {
    const charset = this.#charset(options);
    try {
      await this.#body.checkDecoded();
      const decoder = charset ? decoderFor(charset) : new DetectingDecoder(this.headers.joined("content-type"));
      yield* readLines(await this.#iteration(), decoder);
    } finally {
      this.close();
    }
  }

  /** The body in chunks, as they arrive. Leaving the loop closes the response. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Bytes, void, undefined> {
    try {
      const body = await this.#iteration();
      for (let chunk = await body.chunk(); chunk; chunk = await body.chunk()) yield chunk as Bytes;
    } finally {
      this.close();
    }
  }

  /** The whole body. It is kept, so `bytes`, `text` and `json` can be called again. */
  async bytes(): Promise<Bytes> {
    return isolated(await this.#body.whole()) as Bytes;
  }

  /** The whole body, as in `fetch`. */
  async arrayBuffer(): Promise<ArrayBuffer> {
    const whole = await this.#body.whole();
    return joinChunks([whole], whole.length).buffer as ArrayBuffer;
  }

  /** The whole body as text, in the charset that its mark, header or markup declares, or else that its bytes show. */
  text(options?: TextOptions): Promise<string> {
    return this.#decode(textCharset, options);
  }

  /** The name of the charset that `text()` would use. It takes the whole body in. */
  async apparentEncoding(): Promise<string> {
    await this.#body.checkDecoded();
    return this.#charset() ?? textCharset(asBuffer(await this.#body.whole()), this.headers.joined("content-type"));
  }

  /** The whole body as JSON, in UTF-8 unless it declares otherwise. If it is something else, the ValueError says what. */
  async json<Value = unknown>(): Promise<Value> {
    // A subclass may mend the text first.
    const text = await (this.text === Response.prototype.text ? this.#decode(jsonCharset) : this.text());
    try {
      return JSON.parse(text);
    } catch (cause) {
      const type = this.headers.joined("content-type") ?? "no content type";
      const found = text ? `starts ${excerpt(text)}` : "is empty";
      const message = `the reply from ${maskPassword(this.url)} is not JSON: status ${this.status}, ${type}, the body ${found}`;
      throw new ValueError(printable(message), { cause });
    }
  }

  /** Throws an HTTPError for a status of 400 or more; otherwise returns this response. */
  raiseForStatus(): this {
    if (!this.ok) throw new HTTPError(this);
    return this;
  }

  /** Gives up what has not been read, and frees the connection or file. A body that was read whole stays. */
  close(): void {
    this.#body.close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }

  /** Python's name for `url`. */
  geturl(): string {
    return this.url;
  }

  /** Python's name for `headers`. */
  info(): Headers {
    return this.headers;
  }

  /** Python's name for `status`. */
  getcode(): number {
    return this.status;
  }

  /** A header's value; else `fallback`, or null. */
  getheader<Fallback = null>(name: string, fallback?: Fallback): string | NoInfer<Fallback> {
    return this.headers.get(name, fallback);
  }

  /** Every header as a `[name, value]` pair. */
  getheaders(): [string, string][] {
    return [...this.headers];
  }

  /** Status, reason and URL, with the password masked. */
  toJSON(): { status: number; reason: string; url: string } {
    return { status: this.status, reason: this.reason, url: maskPassword(this.url) };
  }

  /**
   * Ties a handler's response to its request and call. One that a follow-up gave is tied already.
   * @internal
   */
  answer(request: Request): this {
    const { call } = request;
    if (this.request !== undefined && this.request.call === call) return this;
    this.request = request;
    this.url ||= request.fullUrl;
    if (call?.history.length) this.history = call.history.slice();
    this.elapsedMs = call?.hopElapsedMs ?? 0;
    this.#body.govern(request);
    return this;
  }

  /**
   * Lets a handler watch, copy or continue the body. The source that it gives must not refer to this Response, or one
   * that is dropped unread would never be collected.
   * @internal
   */
  wrapBody(wrapper: (source: BodySource) => BodySource): void {
    this.#body.wrap(wrapper);
  }

  /**
   * Takes the head of the reply with which the body starts again. It refuses another status, which the caller may have
   * gone by, unless the call is still taking the body in and so has not returned.
   * @internal
   */
  adoptHead(other: Response): boolean {
    if (other.status !== this.status && !this.#isPreloaded) return false;
    Object.assign(this, other);
    this.#reason = other.#reason;
    return true;
  }

  /**
   * The bytes of the body that have arrived, before decoding.
   * @internal
   */
  get receivedBytes(): number {
    return this.#body.received;
  }

  /** @internal */
  checkDecoded(): Promise<void> | undefined {
    return this.#body.checkDecoded();
  }

  /** @internal */
  countFrom(source: BodySource): void {
    this.#body.counted = source;
  }

  /**
   * Takes the body in, leaving it to be read in any way.
   * @internal
   */
  preload(): Promise<unknown> | undefined {
    this.#isPreloaded = true;
    const whole = this.#body.load();
    return whole instanceof Promise ? whole : undefined;
  }

  /**
   * Frees the connection before a follow-up. A body that has already arrived stays readable.
   * @internal
   */
  release(): void {
    this.#body.release();
  }

  async #decode(detect: typeof textCharset, options?: TextOptions): Promise<string> {
    const charset = this.#charset(options);
    const refusal = this.#body.checkDecoded();
    if (refusal) await refusal;
    const pending = this.#body.load();
    const whole = asBuffer((pending instanceof Promise ? await pending : pending).borrow());
    return decodeText(whole, charset ?? detect(whole, this.headers.joined("content-type")));
  }

  #charset(options?: TextOptions): string | null {
    if (options !== undefined) checkOptionNames(options, ["encoding"], 'text({ encoding: "gbk" })');
    if (options?.encoding !== undefined) return namedCharset(options.encoding);
    return this.#encoding === null ? null : namedCharset(this.#encoding);
  }

  /** A body that a Session took in can be iterated again and again, as in requests. It is held as one chunk. */
  async #iteration(): Promise<BodyReader> {
    if (!this.#isPreloaded) return this.#body;
    this.#replay ??= this.#body.chunk();
    const reader = new BodyReader(toBodySource(await this.#replay), this.url);
    reader.govern(this.request);
    return reader;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return printable(`<Response ${this.status} ${this.reason} ${maskPassword(this.url)}>`);
  }
}
