// Fetches an `ftp:` URL as Python does: log in, enter each folder, retrieve the file, or list it if it is a folder.
import { failure } from "../../error/failure.js";
import { excerpt } from "../../error/printable.js";
import { BlockedAddressError, codeOf, TimeoutError } from "../../error/url-error.js";
import { events } from "../../message/call/events.js";
import { fromHeaderBytes } from "../../message/headers/syntax.js";
import type { Request } from "../../message/request.js";
import { Response } from "../../message/response.js";
import type { ResponseOptions } from "../../message/response-types.js";
import { type FtpUrl, readFtpUrl } from "../../transport/ftp/ftp-url.js";
import { type FtpNetwork, FtpSession } from "../../transport/ftp/session.js";
import { FtpTransfer, type StartedTransfer } from "../../transport/ftp/transfer.js";
import { pathKey } from "../../transport/pool/route.js";
import { describeFile, resumeOffset } from "../stored-file.js";
import type { SessionCache } from "./session-cache.js";

type Started = StartedTransfer & { readonly head: ResponseOptions };

async function startTransfer(
  session: FtpSession,
  command: string,
  doing: string,
  offset = 0,
): Promise<Omit<StartedTransfer, "expected">> {
  const data = await session.openDataSocket();
  try {
    // REST must come right before the command that it is for.
    const restart = offset > 0 ? await session.ask(`REST ${offset}`) : null;
    if (restart && restart.code !== 350) throw session.refusal("cannot resume", restart);
    const reply = await session.ask(command);
    if (reply.code >= 300) throw session.refusal(doing, reply);
    return { control: session.control, data, reply };
  } catch (error) {
    data.destroy();
    throw error;
  }
}

async function startListing(session: FtpSession): Promise<Started> {
  await session.require("cannot set the transfer type", "TYPE A");
  const started = await startTransfer(session, "LIST", "cannot list the folder");
  return { ...started, expected: null, head: { headers: { "Content-Type": "text/plain" } } };
}

async function startFile(session: FtpSession, { file, type }: FtpUrl, path: string): Promise<Started> {
  await session.require("cannot set the transfer type", `TYPE ${type.toUpperCase()}`);
  // An ASCII transfer changes line ends, and so the size.
  const facts = type === "i" ? await session.inspect(path) : { size: null, modified: null };
  const stored = { name: fromHeaderBytes(file), ...facts };
  const wanted = resumeOffset(session.request, stored);
  // A server that cannot restart sends the whole file.
  const offset = wanted > 0 && (await session.ask("REST 0")).code === 350 ? wanted : 0;
  const head = describeFile(stored, offset);
  const started = await startTransfer(session, `RETR ${path}`, `cannot retrieve ${excerpt(stored.name)}`, offset);
  return { ...started, expected: stored.size === null ? null : stored.size - offset, head };
}

const isRefusal = (error: unknown): boolean => codeOf(error)?.startsWith("ERR_FTP_5") ?? false;

/**
 * Enters the folders one by one, as RFC 1738 says. A server may refuse a folder and allow what lies beneath it, so the
 * name of a refused one is put before the next. Gives what could not be entered, and the refusal of its first part.
 */
async function descend(
  session: FtpSession,
  folders: readonly string[],
): Promise<{ prefix: string; refusal?: unknown }> {
  let prefix = "";
  let refusal: unknown;
  for (const folder of folders) {
    try {
      await session.enter(prefix + folder);
      [prefix, refusal] = ["", undefined];
    } catch (error) {
      if (!isRefusal(error)) throw error;
      prefix += folder.endsWith("/") ? folder : `${folder}/`;
      refusal ??= error;
    }
  }
  return { prefix, refusal };
}

async function start(session: FtpSession, url: FtpUrl): Promise<Started> {
  await session.returnHome();
  const isListing = url.type === "d";
  const { prefix, refusal } = await descend(session, isListing && url.file ? [...url.folders, url.file] : url.folders);
  if (isListing) {
    if (refusal) throw refusal;
    return startListing(session);
  }
  try {
    return await startFile(session, url, prefix + url.file);
  } catch (error) {
    if (codeOf(error) !== "ERR_FTP_550") throw isRefusal(error) ? (refusal ?? error) : error;
    // The name may be a folder's. If it is not, the first error is the one to report.
    await session.enter(prefix + url.file).catch((second) => {
      throw codeOf(second)?.startsWith("ERR_FTP") ? (refusal ?? error) : second;
    });
    return startListing(session);
  }
}

export async function download(
  request: Request,
  network: FtpNetwork,
  cache: SessionCache | null,
  mayReuse = true,
): Promise<Response> {
  const { target, call } = request;
  const url = readFtpUrl(target);
  const key = `${target.origin}\n${target.userinfo}\n${pathKey(request)}`;
  const cached = mayReuse ? cache?.take(key) : undefined;
  const session = cached ?? (await FtpSession.open(request, network));
  session.request = request;
  if (events.connection.hasSubscribers) {
    const address = session.control.socket.remoteAddress ?? null;
    events.connection.publish({ request, reused: cached !== undefined, protocol: "FTP", address });
  }
  try {
    if (!cached) await session.logIn(url, cache !== null);
    const started = await start(session, url);
    const onWhole = (): void => (cache ? cache.keep(key, session) : session.control.close());
    return new Response(new FtpTransfer(request, started, onWhole).body, { ...started.head, url: target.url });
  } catch (error) {
    session.control.close();
    if (call?.aborted || error instanceof TimeoutError || error instanceof BlockedAddressError) throw error;
    // The server may have dropped the kept connection just now.
    if (cached && !isRefusal(error)) return download(request, network, cache, false);
    throw failure("FTP error", error, target.url);
  }
}
