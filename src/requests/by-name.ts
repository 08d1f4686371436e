// What `urllib-ts` itself exports by name. The verbs are left to its `requests` namespace.
export { type Auth, HTTPBasicAuth, HTTPDigestAuth } from "./auth.js";
export { BearerAuth } from "./bearer.js";
export { codes } from "./codes.js";
export type { DownloadOptions } from "./download.js";
export type { EachInput, EachOptions, EachResult, EachResults } from "./each/each.js";
export type { CallOptions, SendOptions, SessionDefaults, SessionOptions } from "./options.js";
export { Session } from "./session.js";
export type { AuthFunction } from "./signing.js";
export type { Upload, Uploads } from "./uploads.js";
