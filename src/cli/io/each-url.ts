// Working through a command's URLs. One that fails never stops the rest.
import { existsSync } from "node:fs";
import { excerpt } from "../../error/printable.js";
import { type EachResult, eachThrough } from "../../requests/each/each.js";
import type { Client } from "../client/client.js";
import type { Io } from "./io.js";
import { OutputError } from "./output.js";
import { isList, type Listed, listedUrls } from "./url-list.js";

/** Enough for the count of most lists to be known from the start. */
const LOOK_AHEAD = 100_000;

/** How far a list has come. */
export class Tally {
  /** How many URLs have been read so far. */
  total = 0;
  isTotalKnown = false;
  done = 0;
  failed = 0;
}

interface ListOptions {
  readonly client: Client;
  /** With 1, the URLs go in their order. */
  readonly atOnce: number;
  /** `each`'s own limit if it is left out. */
  readonly perOrigin?: number;
  readonly tally: Tally;
  /** Sees each URL in the list's order, before it is sent. False leaves it out. */
  readonly onRead?: (listed: Listed) => boolean;
}

/** Runs `send` for each URL, by `session.each`. It ends only once each `send` has wound down. */
export async function* sendEach<Output>(
  io: Io,
  urls: readonly string[],
  send: (listed: Listed) => Promise<Output>,
  { client, atOnce, perOrigin, tally, onRead }: ListOptions,
): AsyncGenerator<EachResult<Listed, Output>> {
  const [first = ""] = urls;
  if (urls.length === 1 && !isList(urls) && !first.includes("://") && existsSync(first)) {
    throw new Error(`${excerpt(first, 200)} is a file, not a URL; to read the URLs in it, write: - < FILE`);
  }
  async function* counted(): AsyncGenerator<Listed> {
    for await (const listed of listedUrls(io, urls)) {
      if (onRead?.(listed) === false) continue;
      tally.total++;
      yield listed;
    }
    tally.isTotalKnown = true;
  }
  const running = new Set<Promise<Output>>();
  const track = (listed: Listed): Promise<Output> => {
    const sending = send(listed).finally(() => running.delete(sending));
    running.add(sending);
    return sending;
  };
  const options = { concurrency: atOnce, ordered: atOnce === 1, lookAhead: LOOK_AHEAD, stream: false, send: track };
  try {
    for await (const result of eachThrough(client.session, counted(), options, perOrigin)) {
      const { input, index } = result;
      tally.done++;
      yield input.error ? { input, index, error: input.error as Error } : result;
    }
  } finally {
    // A line that never comes must not keep the process.
    if (isList(urls)) io.host.stdin.destroy();
    await Promise.allSettled(running);
  }
}

/** It throws what ends the whole command. */
export async function reportFailure(io: Io, error: unknown, { where }: Listed): Promise<void> {
  if (error instanceof OutputError || io.interruption.aborted) throw error;
  await io.fail(error, where);
}

/** Takes the URLs one by one, and reads stdin only as fast as they are done. */
export async function forEachUrl(io: Io, urls: readonly string[], work: (url: string) => Promise<void>): Promise<void> {
  for await (const listed of listedUrls(io, urls)) {
    try {
      if (listed.error) throw listed.error;
      await work(listed.url);
    } catch (error) {
      await reportFailure(io, error, listed);
    }
  }
}
