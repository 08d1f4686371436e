// What a kept part needs in order to be continued, stored beside it as JSON. The format is a promise to users: a change
// needs a new `version`, and the earlier ones stay readable. Version 1 has neither `sourceHash` nor `traits`.
import type { FileVersion } from "../../handlers/resume/file-version.js";
import { sha256 } from "../../stores/digests.js";

interface ResumeRecord extends FileVersion {
  readonly version: 1 | 2;
  /** Of the URL that the caller named, which may hold a secret. */
  readonly urlHash: string;
}

export function formatRecord(url: string, version: FileVersion): string {
  const record: ResumeRecord = { version: 2, urlHash: sha256(url), ...version };
  return `${JSON.stringify(record)}\n`;
}

/** Null for a record of another URL, or one that a crash left unfinished. */
export function parseRecord(text: string, url: string): FileVersion | null {
  let record: ResumeRecord | null;
  try {
    record = JSON.parse(text);
  } catch {
    return null;
  }
  if (record?.version === 1) record = { ...record, sourceHash: null, traits: {} };
  else if (record?.version !== 2 || typeof record.sourceHash !== "string" || !record.traits) return null;
  const isUsable =
    record.urlHash === sha256(url) &&
    (record.validator === "etag" || record.validator === "last-modified") &&
    typeof record.value === "string" &&
    /^[\x20-\x7e\x80-\xff]+$/.test(record.value) &&
    (record.total === null || Number.isSafeInteger(record.total));
  return isUsable ? record : null;
}
