// Where `urllib get` puts a body: on a stream, or in the file of -o or -O.
import { lstat } from "node:fs/promises";
import { decompress } from "../../compression/decode.js";
import { excerpt } from "../../error/printable.js";
import { announcedLength } from "../../message/headers/length.js";
import { saveChunks } from "../../request/download/saving.js";
import type { Response } from "../../request/index.js";
import { safeName, segmentsOf } from "../download/file-name.js";
import { ProgressBars } from "../download/progress-bars.js";
import { UsageError } from "../errors.js";
import { inFolder, type PlaceFlags, placeFile } from "../io/files.js";
import type { Io } from "../io/io.js";
import { counted, formatHeads, printBody } from "../io/print-response.js";
import type { Outcome } from "./outcome.js";

export interface OutputFlags extends PlaceFlags {
  head?: boolean;
  include?: boolean;
  remoteHeaderName?: boolean;
  compressed?: boolean;
  lenient?: boolean;
  silent?: boolean;
  progressMeter?: boolean;
}

type Open = (options?: { decompress: boolean }) => Promise<Response>;

/** Servers label such a file with its own compression as Content-Encoding, which must then not be undone. */
const COMPRESSED_FILE = /\.(?:gz|gzip|tgz|svgz|br|zst|tzst)$/i;

const openingFor = (name: string, { compressed }: OutputFlags): Parameters<Open>[0] =>
  !compressed && COMPRESSED_FILE.test(name) ? { decompress: false } : undefined;

/** As for curl, it is the name as it was typed, escapes and all. */
function remoteName(url: string): string {
  const name = segmentsOf(url).at(-1) ?? "";
  if (/^\.{0,2}$/.test(name)) throw new UsageError("-O finds no file name in the URL; choose one with -o");
  // There a name such as `C:a` or `CON` is no file in the folder.
  return process.platform === "win32" ? safeName(name) : name;
}

async function save(io: Io, name: string, open: Open, outcome: Outcome, flags: OutputFlags): Promise<void> {
  const filename = await placeFile(name, flags);
  outcome.filename = filename;
  const bars = ProgressBars.for(io, flags);
  async function* content(): AsyncGenerator<Uint8Array> {
    const response = await open(openingFor(name, flags));
    if (flags.head || flags.include) yield formatHeads(response);
    const total = response.headers.has("content-encoding") ? null : announcedLength(response.headers);
    yield* counted(response, (received) => {
      outcome.received = received;
      bars?.update(filename, received, total);
    });
  }
  try {
    await saveChunks(filename, outcome.url, content());
  } finally {
    bars?.remove(filename);
  }
}

/** `output` is the value of -o, or null for -O. Where it can, it finds a fault in that before it calls `open`. */
export async function deliver(
  io: Io,
  output: string | null | undefined,
  open: Open,
  outcome: Outcome,
  flags: OutputFlags,
): Promise<void> {
  if (output === null) {
    if (!flags.remoteHeaderName) return save(io, remoteName(outcome.url), open, outcome, flags);
    // Only the name that the reply gives will show whether it is to be decoded.
    const response = await open({ decompress: flags.compressed === true });
    const chosen = safeName(response.headers.getFilename() ?? "");
    if (chosen && (await lstat(inFolder(flags.outputDir, chosen)).catch(() => null))) {
      throw new Error(`${excerpt(chosen, 300)} exists, and -J replaces no file; choose a name with -o`);
    }
    const name = chosen || remoteName(outcome.url);
    if (!flags.compressed && !COMPRESSED_FILE.test(name)) {
      response.wrapBody((body) => decompress(body, response.headers, response.url, flags.lenient));
    }
    return save(io, name, async () => response, outcome, flags);
  }
  const stream = io.outputAt(output ?? "-");
  if (!stream) return save(io, output as string, open, outcome, flags);
  const response = await open(stream.isTerminal ? undefined : openingFor(outcome.url.replace(/[?#].*/s, ""), flags));
  if (flags.head || flags.include) await stream.writeText(formatHeads(response));
  const body = counted(response, (received) => {
    outcome.received = received;
  });
  await printBody(stream, response, body);
}
