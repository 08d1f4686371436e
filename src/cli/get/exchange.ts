// The work of `urllib get`.
import { appendFile, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { HTTPError } from "../../error/index.js";
import { markHeadCopied } from "../../handlers/resume/resuming-body.js";
import { quote } from "../../parse/index.js";
import type { Response } from "../../request/index.js";
import { type Client, withClient } from "../client/client.js";
import type { ConnectionFlags } from "../flags/connection.js";
import { cannot } from "../io/files.js";
import type { Io } from "../io/io.js";
import { OutputError } from "../io/output.js";
import { formatHeads } from "../io/print-response.js";
import { type Body, type BodyPiece, readBody, readUpload } from "./body.js";
import { deliver, type OutputFlags } from "./deliver.js";
import { newOutcome, type Outcome } from "./outcome.js";
import { readWriteOut } from "./write-out.js";

export interface ExchangeFlags extends ConnectionFlags, OutputFlags {
  request?: string;
  get?: boolean;
  range?: string;
  fail?: boolean;
  dumpHeader?: string;
  writeOut?: string;
}

export interface Transfer {
  readonly url: string;
  /** The value of -o; null for -O. */
  readonly output: string | null | undefined;
  readonly upload: string | undefined;
}

type HeadWriter = (heads: Uint8Array) => Promise<void>;

/** A file is emptied at once, so that one which cannot be written fails before anything is sent. */
async function openHeadWriter(io: Io, path: string): Promise<HeadWriter> {
  const output = io.outputAt(path);
  if (output) return (heads) => output.writeText(heads);
  await writeFile(path, "").catch(cannot("write to", path));
  return (heads) => appendFile(path, heads).catch(cannot("write to", path));
}

/** A URL that names a folder gets the name of the file that -T puts there. */
function uploadUrl(url: string, file: string | undefined): string {
  const [, folder, rest] = /^([^/?#]*\/\/[^/?#]*(?:\/[^?#]*(?=\/))?)\/?([?#].*|)$/s.exec(url) ?? [];
  return folder && file && file !== "-" ? `${folder}/${quote(basename(file), { safe: "" })}${rest}` : url;
}

async function exchange(
  io: Io,
  client: Client,
  { output, upload }: Transfer,
  body: Body["options"],
  { outcome, writeHeads }: { outcome: Outcome; writeHeads: HeadWriter | null },
  flags: ExchangeFlags,
): Promise<void> {
  const options = upload === undefined ? body : { ...body, ...(await readUpload(io, upload)) };
  const implied = flags.head ? "HEAD" : upload ? "PUT" : options.data || options.files ? "POST" : "GET";
  outcome.method = flags.request ?? implied;
  const onUploadProgress = ({ sent }: { sent: number }): void => {
    outcome.sent = sent;
  };
  const open = async (more?: object): Promise<Response> => {
    const response = await client
      .send(outcome.method, outcome.url, { ...options, ...more, onUploadProgress })
      .catch((error) => {
        if (error instanceof HTTPError) outcome.response = error.response;
        throw error;
      });
    outcome.response = response;
    // A retry that starts the body again must not leave a head on record that is not its own.
    if (flags.include || writeHeads) markHeadCopied(response);
    outcome.answeredAt = performance.now();
    await writeHeads?.(formatHeads(response));
    return flags.fail ? response.raiseForStatus() : response;
  };
  try {
    await deliver(io, output, open, outcome, flags);
  } finally {
    // The status stands even if the reader has left.
    if (outcome.response?.ok === false) io.exitCode = 1;
    outcome.response?.close();
  }
  outcome.response?.raiseForStatus();
}

export async function exchangeAll(
  io: Io,
  transfers: readonly Transfer[],
  pieces: readonly BodyPiece[],
  flags: ExchangeFlags,
): Promise<void> {
  const body = await readBody(io, pieces, Boolean(flags.get));
  const writeOut = flags.writeOut === undefined ? null : await readWriteOut(io, flags.writeOut);
  const headers = { ...body.headers, ...(flags.range && { Range: `bytes=${flags.range}` }) };
  const work = async (client: Client): Promise<void> => {
    const writeHeads = flags.dumpHeader === undefined ? null : await openHeadWriter(io, flags.dumpHeader);
    for (const [index, transfer] of transfers.entries()) {
      const outcome = newOutcome(uploadUrl(transfer.url, transfer.upload), index, Boolean(flags.compressed));
      try {
        await exchange(io, client, transfer, body.options, { outcome, writeHeads }, flags);
      } catch (error) {
        io.interruption.throwIfAborted();
        if (error instanceof OutputError) throw error;
        outcome.error = error;
        await io.fail(error);
      }
      outcome.endedAt = performance.now();
      await writeOut?.(outcome);
    }
  };
  await withClient(io, flags, work, headers);
}
