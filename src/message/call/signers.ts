// A function that signs a request runs again in its call's place, and may be waiting there for a call of its own.
import { Slot } from "./slot.js";

/** How many are at work, in any Session. */
export const signers = { atWork: 0 };

/** Null if the request has no such function, and false if that left it as it was. */
export const IS_SIGNED = new Slot<boolean | null>(null);
