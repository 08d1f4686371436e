// The network's side of a download: its requests, and how many tries it may take. It serves `urlretrieve`,
// `session.download` and the command.

import { brokeOff } from "../../error/failure.js";
import { HTTPError, LimitError, URLError } from "../../error/index.js";
import { withRequest } from "../../error/url-error.js";
import { versionOf } from "../../handlers/resume/file-version.js";
import { type Held, type Part, type Receiver, type Reply, resume } from "../../handlers/resume/resume.js";
import { RETRYING_CALLER, type RetryPolicy } from "../../handlers/retry-policy.js";
import { toBodySource } from "../../message/body/source.js";
import type { Call } from "../../message/call/call.js";
import type { Headers } from "../../message/headers/headers.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import type { ConnectionSettings } from "../../opener/options.js";
import { PartFile, type PartOptions } from "./part-file.js";
import { sizeOfWhole } from "./whole-file.js";

/** How much of a part is compared with the server's bytes when its record does not say where it came from. */
const SAMPLE_BYTES = 64 * 1024;
const NOTHING: Held = { received: 0, version: null, mayRestart: true };

/** Where a download's replies come from. */
export interface Source {
  /** The Request for the next try. */
  prepare(): Request | Promise<Request>;
  /** It rejects with HTTPError for an error status. */
  send(request: Request, options: Pick<ConnectionSettings, "decompress" | "timeoutMs">): Promise<Response>;
}

/** A file to save, and the sum that it must have. */
export type Destination = Pick<PartOptions, "filename" | "checksum">;

export interface Plan extends Pick<PartOptions, "resume" | "keepPart" | "overwrite"> {
  /** A function is asked at the first reply, and may give null to save nothing. */
  readonly destination: Destination | ((response: Response) => Promise<Destination | null>);
  /** Null takes that of the opener's RetryHandler, if it has one. */
  readonly policy: RetryPolicy | null;
  /** Called before the first chunk of a reply, and after each. A promise that it returns is waited for. */
  onProgress?(received: number, total: number | null): unknown;
  onPartKept?(): void;
}

export function isPlainGet(request: Request): boolean {
  return request.getMethod().toUpperCase() === "GET" && !request.body && !request.hasHeader("range");
}

export class Transfer implements Receiver {
  overlap = 0;
  readonly #source: Source;
  readonly #plan: Plan;
  readonly #first: Request;
  /** Holds the signal and the one deadline of all tries. */
  readonly #call: Call;
  readonly #retrying: { policy: RetryPolicy | null };
  #file: PartFile | null = null;
  #request: Request | null = null;
  #response: Response | null = null;
  /** Those of the reply with which this download started the file, or first went on with a kept part. */
  #headers: Headers | null = null;
  #total: number | null = null;
  /** The most that has been held of the file with this validator. */
  #furthest: { value: string; received: number } | null = null;
  /** The tries that failed, those of them that brought nothing new, and the pauses since the last that did. */
  #tries = 0;
  #fruitless = 0;
  #pauses = 0;
  #hasFailedLocally = false;

  /** `first` is what `source.prepare` gave for the first try. */
  constructor(source: Source, first: Request, call: Call, plan: Plan) {
    this.#source = source;
    this.#plan = plan;
    this.#first = first;
    this.#call = call;
    this.#retrying = { policy: plan.policy };
  }

  get held(): Held {
    return this.#file ?? NOTHING;
  }

  async run(): Promise<Headers> {
    const { destination, onProgress, onPartKept } = this.#plan;
    const limit = this.#first.settings.maxBodySize ?? Infinity;
    try {
      if (typeof destination === "object") await this.#saveTo(destination);
      for await (const chunk of resume(this)) {
        const received = this.held.received + chunk.length;
        if (received > limit) {
          const url = this.#response?.url;
          throw new LimitError(`the body is larger than ${limit} bytes: raise maxBodySize`, { limit, url });
        }
        await this.#file?.write(chunk);
        await onProgress?.(received, this.#total);
      }
      this.#response?.close();
      await this.#file?.finish();
      return this.#headers as Headers;
    } catch (error) {
      this.#response?.close();
      if (await this.#file?.abandon()) onPartKept?.();
      throw withRequest(error, this.#request);
    }
  }

  /** Only one reply is open at a time, since it may hold the throttle's only place. */
  async ask(headers?: Record<string, string>): Promise<Reply> {
    this.#response?.close();
    const request = await this.#locally(async () => {
      await this.#file?.suspend();
      this.#call.throwIfInterrupted();
      return this.#request ? this.#call.race(Promise.resolve(this.#source.prepare())) : this.#first;
    });
    this.#request = request.clone({ headers });
    RETRYING_CALLER.set(this.#request, this.#retrying);
    const total = Math.max(Math.ceil(this.#call.remainingMs), 1);
    const { connectMs: connect, readMs: read, transferMs: transfer, unreadMs: unread } = request.settings;
    const timeoutMs = total === Infinity ? undefined : { connect, read, transfer, unread, total };
    try {
      this.#response = await this.#source.send(this.#request, { decompress: false, timeoutMs });
    } catch (error) {
      if (!(headers && error instanceof HTTPError && [412, 416].includes(error.status))) throw error;
      this.#response = error.response;
    }
    return { response: this.#response, body: toBodySource(this.#response) };
  }

  async begin(reply: Reply): Promise<Part | null> {
    const { response } = reply;
    const { destination, onProgress } = this.#plan;
    const first = this.#first;
    if (!this.#file && typeof destination === "function") {
      const chosen = await this.#locally(() => destination(response));
      if (!chosen) return { response, body: toBodySource(null), start: 0, end: null, total: null };
      await this.#locally(() => this.#saveTo(chosen));
      // There is a part of that name, so only the rest is wanted.
      if (this.held.received > 0) return null;
    }
    const total = sizeOfWhole(response, first.hasHeader("range"));
    [this.#headers, this.#total, this.overlap] = [response.headers, total, 0];
    await this.#locally(async () => {
      await this.#file?.begin(isPlainGet(first) ? versionOf(response) : null);
      await onProgress?.(0, total);
    });
    const hasBody = response.request?.getMethod() !== "HEAD" && response.status !== 204;
    return { ...reply, start: 0, end: response.status === 206 ? total : null, total: hasBody ? total : null };
  }

  async join(part: Part): Promise<Part | null> {
    const { response, start, total } = part;
    const file = this.#file as PartFile;
    const { received, version } = file;
    // A record of version 1 does not say where a redirect led, so the bytes themselves must show that it is this file.
    const isSourceUnknown = version?.sourceHash === null;
    this.overlap = isSourceUnknown && response.history.length > 0 ? Math.min(SAMPLE_BYTES, received) : 0;
    if (received - start < this.overlap) return null;
    const repeated = await response.read(received - start);
    if (start + repeated.length < received) throw brokeOff(response.url, received, total);
    if (!(await this.#locally(() => file.goOn(repeated)))) {
      file.version = null;
      return null;
    }
    // What the record lacks is known for the tries that follow.
    if (isSourceUnknown) file.version = versionOf(response) ?? version;
    [this.#headers, this.#total, this.overlap] = [this.#headers ?? response.headers, total, 0];
    await this.#locally(() => this.#plan.onProgress?.(received, total));
    return { ...part, start: received };
  }

  async retry(error: unknown): Promise<void> {
    if (this.#hasFailedLocally) throw error;
    const delayMs = await this.#nextPauseMs(error);
    if (delayMs === null) {
      // A try is given the time that is left, and its own message would name that.
      this.#call.throwIfInterrupted();
      throw error;
    }
    if (error instanceof HTTPError) error.close();
    this.#response?.close();
    await this.#file?.suspend();
    await this.#call.sleep(delayMs);
  }

  async #saveTo(destination: Destination): Promise<void> {
    this.#file = new PartFile({ ...this.#plan, ...destination, url: this.#first.fullUrl, call: this.#call });
    await this.#file.locate();
    // A kept part is no headway of this download's.
    this.#madeHeadway();
  }

  /** A failure of the disk or of the caller's hooks is final, even if it looks like one of the network. */
  async #locally<Result>(step: () => Result): Promise<Awaited<Result>> {
    try {
      return await step();
    } catch (error) {
      this.#hasFailedLocally = true;
      throw error;
    }
  }

  /**
   * Whether more bytes are held than ever before, and can be continued. A file that has changed is measured anew, but
   * the try that found it so is no headway, or one that changes at every request would be fetched for ever.
   */
  #madeHeadway(): boolean {
    const { version, received } = this.held;
    if (!version) return false;
    const isSameFile = (this.#furthest?.value ?? version.value) === version.value;
    if (isSameFile && received <= (this.#furthest?.received ?? 0)) return false;
    this.#furthest = { value: version.value, received };
    return isSameFile;
  }

  /** Counts a try that failed. Null when there is to be no further one. */
  async #nextPauseMs(error: unknown): Promise<number | null> {
    const broughtNew = this.#madeHeadway();
    if (broughtNew) this.#pauses = 0;
    const [counted, earlier] = [broughtNew ? 0 : this.#fruitless++, this.#pauses++];
    const { policy } = this.#retrying;
    if (!policy || !(this.held.mayRestart || this.held.version)) return null;
    const request = (error instanceof URLError && error.request) || this.#response?.request || this.#first;
    const outcome = error instanceof HTTPError ? { response: error.response } : { error: error as Error };
    return policy.nextPauseMs({ request, ...outcome, tries: ++this.#tries }, this.#call, counted, earlier);
  }
}
