// What `urllib download` does with one URL.
import type { Stats } from "node:fs";
import { lstat } from "node:fs/promises";
import { basename } from "node:path";
import { brokeOff } from "../../error/failure.js";
import { HTTPError } from "../../error/index.js";
import { printable } from "../../error/printable.js";
import { announcedLength } from "../../message/headers/length.js";
import { Checksum } from "../../request/download/checksum.js";
import type { Destination } from "../../request/download/transfer.js";
import { sizeOfWhole } from "../../request/download/whole-file.js";
import type { Progress, Response } from "../../request/index.js";
import type { Client } from "../client/client.js";
import { messageOf } from "../errors.js";
import type { ConnectionFlags } from "../flags/connection.js";
import { type PlaceFlags, placeFile } from "../io/files.js";
import type { Io } from "../io/io.js";
import type { Output } from "../io/output.js";
import { counted, printBody } from "../io/print-response.js";
import type { Listed } from "../io/url-list.js";
import { type ChecksumList, sumInCells } from "./checksum-list.js";
import { type Claims, refusal } from "./claims.js";
import { EarlierParts } from "./earlier-parts.js";
import { nameFor } from "./file-name.js";
import type { ProgressBars } from "./progress-bars.js";
import { formatSize } from "./progress-line.js";

export interface DownloadFlags extends ConnectionFlags, PlaceFlags {
  output?: string;
  continue?: boolean;
  overwrite?: boolean;
  checksum?: string;
  checksums?: string;
  parallel?: boolean;
  parallelMax: number;
}

interface Run {
  readonly io: Io;
  readonly client: Client;
  readonly flags: DownloadFlags;
  readonly sums: ChecksumList | null;
  readonly claims: Claims;
  readonly bars: ProgressBars | null;
}

const ADVICE = "run it again with -C to continue";

export class Downloader {
  readonly #run: Run;
  readonly #earlierParts = new EarlierParts();
  /** How many files it has saved, and how many were there already. */
  saved = 0;
  found = 0;
  /** What to say once, if a signal cuts transfers short. */
  parting: string | null = null;

  constructor(run: Run) {
    this.#run = run;
  }

  async fetch(listed: Listed): Promise<void> {
    const { io, client, flags, claims, bars } = this.#run;
    const stream = flags.output === undefined ? null : io.outputAt(flags.output);
    if (stream) return this.#print(listed, stream);
    const given = flags.output === undefined ? null : await placeFile(flags.output, flags);
    const mayHaveSum = (flags.checksum ?? flags.checksums ?? listed.cells[0]) !== undefined;
    const likely = given ?? (mayHaveSum && URL.canParse(listed.url) ? claims.settle(listed) : null);
    let [filename, size, canContinue] = [given, 0, false];
    let checksum: Checksum | null = null;
    const chooseName = async (response: Response): Promise<Destination | null> => {
      const path = claims.settle(listed, response);
      if (path === null) return null;
      if (path !== likely || !checksum) {
        checksum = this.#checksum(listed, [basename(path), nameFor(listed.url, response)]);
        if (await this.#isThere(path, checksum)) return null;
      }
      const inTheWay = await lstat(path).catch(() => null);
      if (inTheWay && !(flags.overwrite && inTheWay.isFile())) {
        claims.keep(listed);
        return this.#passOver(path, inTheWay, response, checksum);
      }
      if (flags.continue) this.#earlierParts.adopt(response.request?.call?.target.url ?? listed.url, path);
      filename = path;
      return { filename, checksum };
    };
    const onProgress = ({ received, total }: Progress): void => {
      size = received;
      bars?.update(filename as string, received, total);
    };
    try {
      if (likely !== null) checksum = this.#checksum(listed, [basename(likely)], given !== null);
      if (likely !== null && (await this.#isThere(likely, checksum))) return;
      await client.download(
        listed.url,
        { resume: flags.continue, onProgress },
        {
          destination: given === null ? chooseName : { filename: given, checksum },
          overwrite: given !== null || flags.overwrite === true,
          keepPart: true,
          onPartKept: () => {
            canContinue = true;
          },
        },
      );
    } catch (error) {
      claims.release(listed);
      if (error instanceof HTTPError) error.close();
      throw size > 0 ? this.#explained(error, canContinue) : error;
    } finally {
      if (filename !== null) bars?.remove(filename);
    }
    if (filename !== null) await this.#announce("saved", filename, size);
  }

  async #print(listed: Listed, output: Output): Promise<void> {
    const [{ url }, { client, bars }] = [listed, this.#run];
    const response = await client.openFile(url);
    try {
      if (response.status >= 300) throw new HTTPError(response);
      const checksum = this.#checksum(listed, [nameFor(url, response)]);
      const total = sizeOfWhole(response, response.request?.hasHeader("range"));
      let size = 0;
      const body = counted(response, (received, chunk) => {
        size = received;
        checksum?.update(chunk);
        if (!output.isTerminal) bars?.update("-", received, total);
      });
      await printBody(output, response, body);
      if (response.status === 206 && size < (total ?? 0)) throw brokeOff(url, size, total);
      checksum?.verify(url);
    } finally {
      response.close();
      bars?.remove("-");
    }
  }

  /** The sum of a file that goes by these names, or else by the URL's. */
  #checksum(listed: Listed, names: readonly string[], isNameFinal = true): Checksum | null {
    const { flags, sums } = this.#run;
    const sum = flags.checksum ?? sums?.find([...names, nameFor(listed.url)], listed.url) ?? sumInCells(listed.cells);
    if (sum === undefined && sums && isNameFinal) throw sums.lacks(names[0] as string);
    return sum === undefined ? null : new Checksum(sum);
  }

  async #isThere(path: string, checksum: Checksum | null): Promise<boolean> {
    const throwIfInterrupted = (): void => this.#run.io.interruption.throwIfAborted();
    const size = checksum && (await checksum.sizeIfFound(path, { throwIfInterrupted }));
    if (size !== null) await this.#announce("found", path, size);
    return size !== null;
  }

  /** A file in the way is an error, unless it is one that an interrupted run had finished. */
  async #passOver(path: string, stats: Stats, { url, headers }: Response, checksum: Checksum | null): Promise<null> {
    // A link could lead out of the folder.
    if (!stats.isFile()) throw refusal(path, url, "exists and is not a plain file; choose a name with -o");
    if (checksum || !this.#run.flags.continue || stats.size !== announcedLength(headers)) {
      const fault = checksum ? `exists, and ${checksum.mismatch?.reason}` : "exists";
      throw refusal(path, url, `${fault}; replace it with --overwrite, or choose a name with -o`);
    }
    await this.#announce("found", path, stats.size);
    return null;
  }

  async #announce(outcome: "saved" | "found", path: string, size: number): Promise<void> {
    const { io, flags } = this.#run;
    this[outcome]++;
    const line = `${outcome === "saved" ? "saved" : "already have"} ${printable(path)} (${formatSize(size)})`;
    // A script gets the bare path.
    if (!flags.silent) await io.stdout.write(`${io.stdout.isTerminal ? line : path}\n`);
  }

  /** The error to throw, with word of what became of the bytes that arrived. */
  #explained(error: unknown, canContinue: boolean): unknown {
    if (!this.#run.io.interruption.aborted) return canContinue ? new Error(`${messageOf(error)}; ${ADVICE}`) : error;
    this.parting = canContinue ? ADVICE : (this.parting ?? "this server gives no safe way to continue");
    return error;
  }
}
