// The files of downloads that were given no name.
import { withDescriptor } from "../../descriptors/files.js";
import type { Request } from "../../message/request.js";

const temporaryFolders = new Set<string>();

async function removeFolder(folder: string): Promise<void> {
  temporaryFolders.delete(folder);
  await withDescriptor(() => process.getBuiltinModule("node:fs/promises").rm(folder, { recursive: true, force: true }));
}

/** Runs `save` on a file in a new private folder. The name keeps the URL's extension, which programs go by. */
export async function inTemporaryFile<Result>(
  request: Request,
  save: (filename: string) => Promise<Result>,
): Promise<Result> {
  const { join } = process.getBuiltinModule("node:path");
  const prefix = join(process.getBuiltinModule("node:os").tmpdir(), "urllib-");
  const folder = await process.getBuiltinModule("node:fs/promises").mkdtemp(prefix);
  const extension =
    request.type === "data" ? "" : /(?:\.\w{1,10}){1,2}$/.exec(request.target.path.split("?")[0] ?? "")?.[0];
  try {
    const result = await save(join(folder, `download${extension ?? ""}`));
    temporaryFolders.add(folder);
    return result;
  } catch (error) {
    await removeFolder(folder);
    throw error;
  }
}

/** Removes the temporary files of finished `urlretrieve` and `session.download` calls. */
export async function urlcleanup(): Promise<void> {
  await Promise.all([...temporaryFolders].map(removeFolder));
}

/** Removes one temporary file; any other file is left alone. */
export async function removeIfTemporary(filename: string): Promise<void> {
  const folder = process.getBuiltinModule("node:path").dirname(filename);
  if (temporaryFolders.has(folder)) await removeFolder(folder);
}
