export type { Descriptor } from "./descriptor.js";
