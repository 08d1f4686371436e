export type { Asker } from "./budget.js";
