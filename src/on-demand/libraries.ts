// The libraries, each loaded at its first use. Other folders reach this file as `#libraries`.
//
// It is built as CommonJS, because `require` is the one way to load late that is synchronous, that bundlers follow,
// and that can be tried again: Node remembers an `import()` that failed for want of a descriptor. It also remembers a
// package.json that it could not read, so the build makes each library that is no dependency one file beside this one.

function once<Library>(load: () => Library): () => Library {
  let library: Library | undefined;
  return () => {
    library ??= load();
    return library;
  };
}

/** Loads a dependency. Its package.json must be read, so this throws EMFILE rather than let that fail. */
function installed<Library>(load: () => Library): () => Library {
  return once(() => {
    try {
      const fs = process.getBuiltinModule("node:fs");
      fs.closeSync(fs.openSync(process.execPath, "r"));
    } catch (error) {
      if (/^E[MN]FILE$/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    }
    return load();
  });
}

export const basicFtp = once((): typeof import("basic-ftp") => require("basic-ftp"));
export const iconv = once((): typeof import("iconv-lite") => require("iconv-lite"));
export const jschardet = once((): typeof import("jschardet").chardet => require("jschardet").chardet);
export const mime = once((): typeof import("mime").default => require("mime").default);
export const sax = installed((): typeof import("sax") => require("sax"));
export const socks = once((): typeof import("socks") => require("socks"));
export const toughCookie = installed((): typeof import("tough-cookie") => require("tough-cookie"));
