// The work of `urllib download`.
import { createReadStream } from "node:fs";
import { lstat } from "node:fs/promises";
import { dirname } from "node:path";
import { HTTPError } from "../../error/index.js";
import { printable } from "../../error/printable.js";
import { brokeOff } from "../../handlers/resume/resume.js";
import { announcedLength } from "../../message/headers/length.js";
import { Checksum } from "../../request/download/checksum.js";
import type { Destination } from "../../request/download/transfer.js";
import { sizeOfWhole } from "../../request/download/whole-file.js";
import type { Progress, Response } from "../../request/index.js";
import { type Client, withClient } from "../client/client.js";
import { checkUsage, messageOf } from "../errors.js";
import type { ConnectionFlags } from "../flags/connection.js";
import { cannot, inFolder, makeFolder } from "../io/files.js";
import type { Io } from "../io/io.js";
import type { Output } from "../io/output.js";
import { counted, printBody } from "../io/print-response.js";
import { isList } from "../io/url-list.js";
import { Tally, visitAll } from "../io/visit.js";
import { Claims, refusal } from "./claims.js";
import { ProgressBars } from "./progress-bars.js";
import { formatSize } from "./progress-line.js";

export interface DownloadFlags extends ConnectionFlags {
  output?: string;
  outputDir?: string;
  createDirs?: boolean;
  continue?: boolean;
  overwrite?: boolean;
  checksum?: string;
  parallel?: boolean;
  parallelMax?: number;
}

const ADVICE = "run it again with -C to continue";

class Downloader {
  readonly #io: Io;
  readonly #client: Client;
  readonly #flags: DownloadFlags;
  readonly #bars: ProgressBars | null;
  readonly #claims: Claims;
  /** What to say once, if a signal cuts transfers short. */
  parting: string | null = null;

  constructor(io: Io, client: Client, claims: Claims, flags: DownloadFlags) {
    this.#claims = claims;
    this.#io = io;
    this.#client = client;
    this.#flags = flags;
    // The lines of -v would land among the bars.
    this.#bars = flags.verbose && flags.parallel ? null : ProgressBars.for(io, flags);
  }

  async fetch(url: string): Promise<void> {
    const { output, outputDir, createDirs } = this.#flags;
    if (output === undefined) return this.#save(url, undefined);
    const stream = this.#io.outputAt(output);
    if (stream) return this.#print(url, stream);
    const filename = inFolder(outputDir, output);
    if (createDirs) await makeFolder(dirname(filename));
    return this.#save(url, filename);
  }

  async #print(url: string, output: Output): Promise<void> {
    const checksum = this.#checksum();
    const response = await this.#client.openFile(url);
    try {
      if (response.status >= 300) throw new HTTPError(response);
      const total = sizeOfWhole(response, response.request?.hasHeader("range"));
      let size = 0;
      const body = counted(response, (received, chunk) => {
        size = received;
        checksum?.update(chunk);
        if (!output.isTerminal) this.#bars?.update("-", received, total);
      });
      await printBody(output, response, body);
      if (response.status === 206 && size < (total ?? 0)) throw brokeOff(url, size, total);
      checksum?.verify(url);
    } finally {
      response.close();
      this.#bars?.remove("-");
    }
  }

  /** Without a `given` name, the response decides it. */
  async #save(url: string, given: string | undefined): Promise<void> {
    const { checksum, overwrite = false, continue: resume = false } = this.#flags;
    const claim = this.#claims.open(url);
    let filename = given ?? "";
    let size = 0;
    let outcome = "saved";
    let canContinue = false;
    let isInTheWay = false;
    const chooseName = async (response: Response): Promise<Destination | null> => {
      filename = (await this.#claims.settle(claim, response)) ?? "";
      if (!filename) return null;
      const finished = await this.#finishedSize(filename, response).catch((error) => {
        isInTheWay = true;
        throw error;
      });
      if (finished === null) return { filename, checksum: this.#checksum() };
      [outcome, size] = ["already have", finished];
      return null;
    };
    const onProgress = ({ received, total }: Progress): void => {
      size = received;
      this.#bars?.update(filename, received, total);
    };
    const options = { filename: given, resume, checksum, onProgress };
    try {
      await this.#client.download(url, options, {
        destination: given === undefined ? chooseName : { filename: given, checksum: this.#checksum() },
        overwrite: overwrite || given !== undefined,
        keepPart: true,
        onPartKept: () => {
          canContinue = true;
        },
      });
    } catch (error) {
      this.#claims.release(claim, isInTheWay);
      if (error instanceof HTTPError) error.close();
      throw size > 0 ? this.#explained(error, canContinue) : error;
    } finally {
      this.#bars?.remove(filename);
    }
    if (this.#flags.silent || !filename) return;
    // A script gets the bare path.
    const { stdout } = this.#io;
    await stdout.write(
      stdout.isTerminal ? `${outcome} ${printable(filename)} (${formatSize(size)})\n` : `${filename}\n`,
    );
  }

  /** The size of a file that an interrupted run had finished, else null. Any other that is in the way is an error. */
  async #finishedSize(filename: string, response: Response): Promise<number | null> {
    const existing = await lstat(filename).catch(() => null);
    if (!existing) return null;
    // A link could lead out of the folder.
    if (!existing.isFile()) throw refusal(filename, response, "exists and is not a plain file; choose a name with -o");
    if (this.#flags.overwrite) return null;
    if (!this.#flags.continue || existing.size !== announcedLength(response.headers)) {
      throw refusal(filename, response, "exists; replace it with --overwrite, or choose a name with -o");
    }
    const checksum = this.#checksum();
    if (checksum) {
      await createReadStream(filename)
        .forEach((chunk) => void checksum.update(chunk))
        .catch(cannot("read", filename));
      checksum.verify(filename);
    }
    return existing.size;
  }

  #checksum(): Checksum | null {
    return this.#flags.checksum === undefined ? null : new Checksum(this.#flags.checksum);
  }

  /** The error to throw, with word of what became of the bytes that arrived. */
  #explained(error: unknown, canContinue: boolean): unknown {
    if (!this.#io.interruption.aborted) return canContinue ? new Error(`${messageOf(error)}; ${ADVICE}`) : error;
    this.parting = canContinue ? ADVICE : (this.parting ?? "this server gives no safe way to continue");
    return error;
  }
}

export async function downloadAll(io: Io, urls: readonly string[], flags: DownloadFlags): Promise<void> {
  const { outputDir, checksum, parallel, parallelMax } = flags;
  if (checksum !== undefined) checkUsage("--checksum", () => new Checksum(checksum));
  await withClient(io, { ...flags, keepsCodings: true }, async (client) => {
    if (outputDir !== undefined) await makeFolder(outputDir);
    const downloader = new Downloader(io, client, new Claims(outputDir, isList(urls)), flags);
    try {
      const atOnce = parallel ? (parallelMax as number) : 1;
      await visitAll(io, urls, ({ url }) => downloader.fetch(url), { client, atOnce, tally: new Tally() });
    } finally {
      if (downloader.parting) await io.note(`interrupted; ${downloader.parting}`);
    }
  });
}
