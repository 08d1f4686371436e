import { checkOptionNames } from "../error/arguments.js";
import { HTTPError } from "../error/index.js";
import { SAVE_OPTION_NAMES, type SaveOptions, splitOptions } from "../request/download/options.js";
import type { Source } from "../request/download/transfer.js";
import { type DownloadExtras, type Retrieved, save } from "../request/urlretrieve.js";
import { CALL_OPTION_NAMES, type CallOptions } from "./options.js";
import { prepareRequest } from "./prepare.js";
import type { Session } from "./session.js";

/** The options of `session.download`. */
export interface DownloadOptions extends Omit<CallOptions, "decompress" | "stream">, SaveOptions {
  /** By default POST where there is a body, and GET otherwise. */
  method?: string | null;
}

const FIXED = ["decompress", "stream"];
const OPTION_NAMES = [...CALL_OPTION_NAMES, ...SAVE_OPTION_NAMES, "method"].filter((name) => !FIXED.includes(name));

export async function downloadThrough(
  session: Session,
  url: string | URL,
  options: DownloadOptions = {},
  extras?: DownloadExtras,
): Promise<Retrieved> {
  checkOptionNames(options, OPTION_NAMES, "session.download(url, { filename })");
  const [saves, { method, ...call }] = splitOptions(options);
  const hasBody = call.json !== undefined || (call.data ?? call.files ?? null) !== null;
  const source: Source = {
    // Each try is prepared anew, as a token from an auth function may not outlast a long download.
    prepare: () => prepareRequest(session, method ?? (hasBody ? "POST" : "GET"), url, call),
    async send(request, settings) {
      const response = await session.send(request, { ...settings, stream: true });
      if (response.status >= 300) throw new HTTPError(response);
      return response;
    },
  };
  return save(source, saves, extras);
}
