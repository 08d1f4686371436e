import { checkOptionNames } from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { localPath } from "../handlers/file.js";
import { describeFile } from "../handlers/stored-file.js";
import { Call } from "../message/call/call.js";
import { Headers } from "../message/headers/headers.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { ownRequest } from "../opener/opener-director.js";
import { OPEN_OPTION_NAMES, type OpenOptions } from "../opener/options.js";
import { SAVE_OPTION_NAMES, type SaveOptions, type Saves, splitOptions } from "./download/options.js";
import { inTemporaryFile } from "./download/temporary-files.js";
import { isPlainGet, type Plan, type Source, Transfer } from "./download/transfer.js";
import { urlopen } from "./urlopen.js";

/** The options of `urlretrieve`. */
export interface RetrieveOptions extends Omit<OpenOptions, "decompress">, SaveOptions {}

/** What `urlretrieve` gives. */
export interface Retrieved {
  filename: string;
  headers: Headers;
}

/** What only the command asks of a download. Its `destination` takes the place of `filename` and `checksum`. */
export type DownloadExtras = Partial<Pick<Plan, "destination" | "overwrite" | "keepPart" | "onPartKept">>;

const OPTION_NAMES = [...OPEN_OPTION_NAMES, ...SAVE_OPTION_NAMES].filter((name) => name !== "decompress");

/** As in Python, a local file is not copied unless a filename asks for that. */
async function inPlace(source: Source, request: Request, { checksum }: Saves): Promise<Retrieved> {
  const response = await source.send(request, { decompress: false });
  if (checksum) for await (const chunk of response) checksum.update(chunk);
  response.close();
  checksum?.verify(request.fullUrl);
  return { filename: localPath(request), headers: response.headers };
}

export async function save(source: Source, saves: Saves, extras: DownloadExtras = {}): Promise<Retrieved> {
  const { filename, checksum, resume } = saves;
  if (resume && filename === null && !extras.destination) {
    throw new ValueError("resume needs a filename, under which to find the part again");
  }
  const request = await source.prepare();
  if (resume && (request.body || request.hasHeader("range"))) {
    throw new ValueError("resume cannot be combined with data or with a Range header");
  }
  const call = new Call(request.target, request.settings);
  const saveTo = async (filename: string): Promise<Retrieved> => {
    const plan = { ...saves, destination: { filename, checksum }, keepPart: resume, ...extras };
    return { filename, headers: await new Transfer(source, request, call, plan).run() };
  };
  if (extras.destination) return saveTo("");
  if (filename === null)
    return request.type === "file" ? inPlace(source, request, saves) : inTemporaryFile(request, saveTo);
  // Any other request may be wanted for its effect.
  const size = checksum && isPlainGet(request) ? await checksum.sizeIfFound(filename, call, { call }) : null;
  if (size === null) return saveTo(filename);
  await saves.onProgress?.(size, size);
  return { filename, headers: new Headers(describeFile({ name: filename, size, modified: null }, 0).headers) };
}

/** `urlretrieve` through any way of opening. */
export async function retrieve(
  open: (request: Request, options: OpenOptions) => Promise<Response>,
  url: string | URL | Request,
  options: RetrieveOptions = {},
  extras?: DownloadExtras,
): Promise<Retrieved> {
  checkOptionNames(options, OPTION_NAMES, "urlretrieve(url, { filename })");
  const [saves, openOptions] = splitOptions(options);
  const request = ownRequest(url, openOptions);
  return save({ prepare: () => request, send: open }, saves, extras);
}

/** Saves a URL's bytes, as the server holds them, to a file. An earlier file is replaced only by a complete one. */
export function urlretrieve(url: string | URL | Request, options?: RetrieveOptions): Promise<Retrieved> {
  return retrieve(urlopen, url, options);
}
