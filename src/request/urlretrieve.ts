import { checkOptionNames } from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { localPath } from "../handlers/file.js";
import type { Headers } from "../message/headers/headers.js";
import type { Request } from "../message/request.js";
import type { Response } from "../message/response.js";
import { ownRequest } from "../opener/opener-director.js";
import { OPEN_OPTION_NAMES, type OpenOptions } from "../opener/options.js";
import { type Progress, SAVE_OPTION_NAMES, type SaveOptions, type Saves, splitOptions } from "./download/options.js";
import { inTemporaryFile, removeTemporaryFiles } from "./download/temporary-files.js";
import { type Destination, type Plan, type Source, Transfer } from "./download/transfer.js";
import { urlopen } from "./urlopen.js";

export type { Progress };

/** The options of `urlretrieve`. */
export interface RetrieveOptions extends Omit<OpenOptions, "decompress">, SaveOptions {}

/** What `urlretrieve` gives. */
export interface Retrieved {
  filename: string;
  headers: Headers;
}

/**
 * What only the command asks of a download.
 * @internal
 */
export interface DownloadExtras extends Partial<Pick<Plan, "overwrite" | "keepPart" | "onPartKept">> {
  /** In place of `filename` and `checksum`. It is asked at the first reply, and null saves nothing. */
  destinationFor?(response: Response): Promise<Destination | null>;
}

const OPTION_NAMES = new Set([...OPEN_OPTION_NAMES, ...SAVE_OPTION_NAMES]);
OPTION_NAMES.delete("decompress");

/** As in Python, a local file is not copied unless a filename asks for that. */
async function inPlace(source: Source, request: Request, { checksum }: Saves): Promise<Retrieved> {
  const response = await source.send(request, { decompress: false });
  if (checksum) for await (const chunk of response) checksum.update(chunk);
  response.close();
  checksum?.verify(request.fullUrl);
  return { filename: localPath(request), headers: response.headers };
}

/** @internal */
export async function save(source: Source, saves: Saves, extras: DownloadExtras = {}): Promise<Retrieved> {
  const { filename, checksum, resume } = saves;
  const { destinationFor, overwrite = true, keepPart = resume, onPartKept } = extras;
  const named = destinationFor ?? (filename === null ? null : { filename, checksum });
  if (resume && named === null) throw new ValueError("resume needs a filename, under which to find the part again");
  const request = await source.prepare();
  if (resume && (request.body || request.hasHeader("range"))) {
    throw new ValueError("resume cannot be combined with data or with a Range header");
  }
  const saveTo = (destination: Plan["destination"]): Promise<Retrieved> =>
    new Transfer(source, request, { ...saves, destination, overwrite, keepPart, onPartKept }).run();
  if (named !== null) return saveTo(named);
  if (request.type === "file") return inPlace(source, request, saves);
  return inTemporaryFile(request, (temporary) => saveTo({ filename: temporary, checksum }));
}

/**
 * `urlretrieve` through any way of opening.
 * @internal
 */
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

/** Removes the temporary files of finished `urlretrieve` and `session.download` calls. */
export function urlcleanup(): Promise<void> {
  return removeTemporaryFiles();
}
