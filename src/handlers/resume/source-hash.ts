// Names the place that a reply came from, after its redirects, without keeping a URL that may hold a secret.

import type { Response } from "../../message/response.js";
import { sha256 } from "../../stores/digests.js";
import { localPath } from "../file.js";

// Download sites redirect to a storage service by a URL that is signed anew each time: S3, Google Cloud Storage,
// CloudFront or Azure. The signature grants access, and is no part of the file's name.
const SIGNATURE = /^(?:X-Amz-Signature|X-Goog-Signature|Signature|sig)=/;
const PART_OF_SIGNATURE =
  /^(?:X-(?:Amz|Goog)-[\w-]+|Signature|Expires|Policy|Key-Pair-Id|(?:AWSAccessKey|GoogleAccess)Id|x-amz-security-token|sig|jwt|s(?:[etpvr]|pr|ip|k(?:[etsv]|[ot]id)))=/;

function withoutSignature(url: string): string {
  const queryAt = url.indexOf("?") + 1;
  const fields = url.slice(queryAt).split("&");
  if (queryAt === 0 || !fields.some((field) => SIGNATURE.test(field))) return url;
  return url.slice(0, queryAt) + fields.filter((field) => !PART_OF_SIGNATURE.test(field)).join("&");
}

/** A path may come to lead to another file of the same date and size, which the file system can tell. */
function localIdentity({ request }: Pick<Response, "request">): string {
  try {
    const { ino, ctimeNs } = process.getBuiltinModule("node:fs").statSync(localPath(request), { bigint: true });
    return `${ino} ${ctimeNs}`;
  } catch {
    return "";
  }
}

export function sourceHashOf(head: Pick<Response, "url" | "request">): string {
  const url = withoutSignature(head.url.replace(/#.*/s, ""));
  return sha256(/^file:/i.test(url) ? `${url} ${localIdentity(head)}` : url);
}
