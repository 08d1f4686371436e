// Who is asking, as far as that cannot be read from the request's headers or settings. Whoever knows such a thing notes
// it here, and whoever keeps replies reads it.
import type { Request } from "../request.js";
import { Slot } from "./slot.js";

export interface Identity {
  /** The user and password behind Digest, whose header differs each time, and is missing before the challenge. */
  readonly digest?: { readonly user: string; readonly password: string };
  /** The call's own cookies, which the Cookie header mixes with the jar's. */
  readonly cookies?: string;
  /** Where the host's name is made to lead, if that is not left to the resolver. */
  readonly route?: string;
  /** The headers, and ":url", that `beforeSend` hooks have changed. */
  readonly refreshed?: readonly string[];
}

export const IDENTITY = new Slot<Identity>({});

/** Requests that differ in any of these are not served each other's replies. */
export function noteIdentity(request: Request, part: Identity): void {
  IDENTITY.set(request, { ...IDENTITY.get(request), ...part });
}

/** The function that it gives notes what has changed meanwhile as `refreshed`. */
export function watchRefresh(request: Request): () => void {
  const [target, before] = [request.target, request.headers.fields];
  return () => {
    const after = request.headers.fields;
    // Headers replace their list at each change, and most requests have none.
    if (after === before && request.target === target) return;
    const changed = [...before, ...after].filter((field) => !before.includes(field) || !after.includes(field));
    const keys = [...changed.map(({ key }) => key), ...(request.target === target ? [] : [":url"])];
    if (keys.length > 0) noteIdentity(request, { refreshed: keys.concat(IDENTITY.get(request).refreshed ?? []) });
  };
}
