// Streams compressed data through zlib. Input is pulled only when output is asked for, so a reader that stops holds
// nothing open, and what follows the compressed data is left for the caller.
import type { Transform } from "node:stream";
import { codedError } from "../error/failure.js";
import { asBuffer, ChunkList } from "../message/body/bytes.js";
import type { BodySource } from "../message/body/source.js";

export const zlib = (): typeof import("node:zlib") => process.getBuiltinModule("node:zlib");

export const STREAM_OPTIONS = { chunkSize: 64 * 1024 };

/** zlib's own code for data that stops too early. */
export const CUT_SHORT = "Z_BUF_ERROR";

export const cutShort = (): Error => codedError(CUT_SHORT, "unexpected end of the data");

/** A body's bytes, with a way to put some back. */
export class Input {
  readonly #source: Pick<BodySource, "pull">;
  readonly #unread: Uint8Array[] = [];
  /** Whether compressed data may stop where it was flushed, without having been finished. */
  readonly lenient: boolean;
  /** Whether it has. */
  unfinished = false;
  received: number;

  /** `start` is what has been pulled from the source already. */
  constructor(source: Pick<BodySource, "pull">, lenient = false, start: Uint8Array = new Uint8Array()) {
    this.#source = source;
    this.lenient = lenient;
    this.received = start.length;
    this.unread(start);
  }

  async next(): Promise<Uint8Array | null> {
    if (this.#unread.length > 0) return this.#unread.pop() as Uint8Array;
    const chunk = await this.#source.pull();
    this.received += chunk?.length ?? 0;
    return chunk;
  }

  unread(chunk: Uint8Array): void {
    if (chunk.length > 0) this.#unread.push(chunk);
  }

  /** The next `count` bytes, or as many as are left, without using them up. */
  async peek(count: number): Promise<Buffer> {
    const chunks = new ChunkList();
    while (chunks.length < count) {
      const chunk = await this.next();
      if (!chunk) break;
      chunks.add(chunk);
    }
    const bytes = asBuffer(chunks.view());
    this.unread(bytes);
    return bytes.subarray(0, count);
  }

  async take(count: number): Promise<Buffer> {
    const bytes = await this.peek(count);
    if (bytes.length < count) throw cutShort();
    if (count > 0) this.unread((this.#unread.pop() as Uint8Array).subarray(count));
    return bytes;
  }
}

/**
 * `lastBlock` is an empty final block of the format. Data that stops where it was flushed is finished by exactly that,
 * with nothing more coming out; data that is cut anywhere else is not.
 */
export async function* inflate(
  stream: Transform & { bytesWritten: number },
  input: Input,
  lastBlock?: Uint8Array,
): AsyncGenerator<Uint8Array> {
  let wake = (): void => {};
  let isBusy = false;
  let fed = 0;
  let last: Uint8Array = new Uint8Array();
  const onWritten = (): void => {
    isBusy = false;
    wake();
  };
  for (const event of ["readable", "end", "error"]) stream.on(event, () => wake());
  try {
    while (!stream.readableEnded) {
      if (stream.errored) throw input.unfinished ? cutShort() : stream.errored;
      const output: Buffer | null = stream.read();
      if (output) {
        if (input.unfinished) throw cutShort();
        yield output;
      } else if (isBusy || stream.bytesWritten < fed) {
        // A stream that leaves input unused has reached the end of its data, and is about to say so.
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      } else {
        let chunk = await input.next();
        if (!chunk && lastBlock && input.lenient && !input.unfinished) {
          input.unfinished = true;
          chunk = lastBlock;
        }
        isBusy = true;
        if (!chunk) {
          stream.end();
          continue;
        }
        [last, fed] = [chunk, fed + chunk.length];
        stream.write(chunk, onWritten);
      }
    }
    const unused = last.subarray(last.length - (fed - stream.bytesWritten));
    // The data may have been finished after all, and then takes nothing of the block.
    if (!input.unfinished) input.unread(unused);
    else if (unused.length % last.length > 0) throw cutShort();
  } finally {
    stream.destroy();
  }
}
