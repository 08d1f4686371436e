// A Response's body that goes on after it broke off or stalled. It may start again only if the caller has seen none of
// it, and the new reply's head then replaces the old one. If it cannot go on, it fails as it would have without retries.

import { brokeOff } from "../../error/failure.js";
import { ContentTooShortError } from "../../error/index.js";
import { type BodySource, BodyWrapper, type Pulled } from "../../message/body/source.js";
import type { Response } from "../../message/response.js";
import type { OpenerDirector } from "../../opener/opener-director.js";
import { startTimer, type Timer } from "../../waiting/clock.js";
import { isTransient } from "../retry-policy.js";
import { askAgain } from "./ask-again.js";
import { type ByteRange, type FileVersion, isOfVersion, type ReplyHead, rangeOf, versionOf } from "./file-version.js";
import { type Held, type Part, type Receiver, type Reply, resume } from "./resume.js";

const DESCRIBING_HEADERS = ["etag", "last-modified", "content-type", "content-length", "content-encoding"];

const copiedHeads = new WeakSet<Response>();

/** Says that the response's headers have been passed on, so that its body may start again only under the same ones. */
export function markHeadCopied(response: Response): void {
  copiedHeads.add(response);
}

/** Counts a retry and gives the pause before it, or null when there is to be none. */
type NextPauseMs = (error: unknown) => number | null | Promise<number | null>;

const headOf = ({ status, headers, url, request }: Response): ReplyHead => ({ status, headers, url, request });

export class ResumingBody extends BodyWrapper implements Receiver, Held {
  readonly held = this;
  version: FileVersion | null = null;
  readonly #response: WeakRef<Response>;
  readonly #opener: OpenerDirector;
  readonly #nextPauseMs: NextPauseMs;
  /** How many redirects led to the request that is repeated. */
  readonly #hops: number;
  /** The head that the body belongs to, and when it came. */
  #head: ReplyHead;
  #headAt = Date.now();
  /** The chunks that follow the first reply's, and the part that they are from. */
  #rest: AsyncGenerator<Uint8Array, void> | null = null;
  #part: Part | null = null;
  /** What the caller is told if no other reply takes over. Null while one is being read. */
  #failure: unknown = null;
  #isClosed = false;
  #pause: Timer | undefined;

  constructor(source: BodySource, response: WeakRef<Response>, opener: OpenerDirector, nextPauseMs: NextPauseMs) {
    super(source);
    this.#response = response;
    this.#head = headOf(response.deref() as Response);
    this.#hops = this.#head.request.call?.history.length ?? 0;
    this.#opener = opener;
    this.#nextPauseMs = nextPauseMs;
  }

  override get settled(): boolean {
    return this.#isClosed || (this.source.settled && !this.#failure);
  }

  get mayRestart(): boolean {
    return this.received === 0 || this.rewind !== null;
  }

  get span(): ByteRange | null {
    return rangeOf(this.#head);
  }

  pull(wantsAll?: boolean): Pulled {
    if (this.#rest) return this.#rest.next().then(({ value }) => this.#give(value ?? null));
    try {
      const pulled = this.source.pull(wantsAll);
      if (!(pulled instanceof Promise)) return this.#give(pulled);
      return pulled.then(
        (chunk) => this.#give(chunk),
        (error) => this.#pullAfter(error),
      );
    } catch (error) {
      return this.#pullAfter(error);
    }
  }

  override close(): void {
    this.#isClosed = true;
    this.#pause?.cancel();
    this.source.close();
  }

  async retry(error: unknown): Promise<void> {
    if (this.#isClosed || !isTransient(error)) throw error;
    // The next try got no reply either, or none of use. What the caller has is still a body that broke off.
    if (this.#failure) throw this.#failure;
    const { request, headers, url } = this.#head;
    const countsOnlyTheRest = this.#part?.total && error instanceof ContentTooShortError;
    this.#failure = countsOnlyTheRest ? brokeOff(url, this.received, this.#part?.total ?? null, error) : error;
    this.source.close();
    const version = versionOf(this.#head, this.#headAt);
    // A decoder cannot start in the middle, so a compressed body is read again and what was given is passed over.
    const isDecoded = request.settings.decompress && !/^identity$/i.test(headers.get("content-encoding", "identity"));
    this.version = isDecoded ? null : version;
    const delayMs = version || this.mayRestart ? await this.#nextPauseMs(error) : null;
    if (delayMs === null || this.#isClosed) throw this.#failure;
    await new Promise<void>((resolve) => {
      this.#pause = startTimer(delayMs, resolve, request.call?.keepsAlive);
    });
  }

  async ask(headers?: Record<string, string>): Promise<Reply> {
    const { request, url } = this.#head;
    // After a capped range, nothing has failed yet.
    this.#failure ??= brokeOff(url, this.received, this.#part?.total ?? null);
    // The redirects of an earlier follow-up are not on this one's way.
    request.call?.history.splice(this.#hops);
    const reply = await askAgain(this.#opener, request, headers);
    return this.#isClosed ? this.#refuse(reply) : reply;
  }

  begin(reply: Reply): Part {
    const { response } = reply;
    if (!this.mayRestart) {
      const version = this.#head.status === 200 && response.status === 200 && versionOf(this.#head, this.#headAt);
      if (!version || !isOfVersion(version, response)) this.#refuse(reply);
    } else {
      if (!this.#replaceHead(response)) this.#refuse(reply);
      this.rewind?.();
      // The request stays the first one: the follow-up's may hold a Range.
      this.#head = { ...headOf(response), request: this.#head.request };
      this.#headAt = Date.now();
      this.received = 0;
    }
    return this.join({ ...reply, start: 0, end: null, total: null });
  }

  join(part: Part): Part {
    // The first connection's count of bytes is over.
    this.#response.deref()?.countFrom(this);
    this.source = part.body;
    this.#part = part;
    this.#failure = null;
    return part;
  }

  #give(chunk: Uint8Array | null): Uint8Array | null {
    this.received += chunk?.length ?? 0;
    return chunk;
  }

  async #pullAfter(error: unknown): Promise<Uint8Array | null> {
    await this.retry(error);
    this.#rest = resume(this);
    return this.pull();
  }

  #refuse({ body }: Reply): never {
    body.close();
    throw this.#failure;
  }

  /** False where the caller has passed on headers that the new reply contradicts, or has gone by another status. */
  #replaceHead(response: Response): boolean {
    const own = this.#response.deref();
    const isSame = (name: string): boolean => response.headers.get(name) === this.#head.headers.get(name);
    if (own && copiedHeads.has(own) && !(response.status === own.status && DESCRIBING_HEADERS.every(isSame)))
      return false;
    return own?.adoptHead(response) ?? response.status === this.#head.status;
  }
}
