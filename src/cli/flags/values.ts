// Readers of flags' values. Commander puts the flag's name before what they throw.
import { type Command, InvalidArgumentError, Option } from "commander";
import { withNullDevice } from "../../descriptors/paths.js";

const DECIMAL = /^(?:\d+\.?\d*|\.\d+)$/;
const MAX_PARALLEL = 1000;
const UNIT_SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400 };

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function seconds(text: string): number {
  if (!DECIMAL.test(text)) throw new InvalidArgumentError("Give seconds, such as 30 or 0.5.");
  return Number(text);
}

export function count(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

export function parallelCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_PARALLEL) return Number(text);
  throw new InvalidArgumentError(`Give --parallel a count from 1 to ${MAX_PARALLEL}.`);
}

export function path(text: string): string {
  if (text === "") throw new InvalidArgumentError("Give a path.");
  return withNullDevice(text);
}

/** Requests a second, from `2`, or from curl's `2/s`, `30/m` or `5/15s`. */
export function rate(text: string): number {
  const [, amount = "", units, unit = "s"] = /^([^/]*)(?:\/(\d*)([smhd]))?$/.exec(text) ?? [];
  const perSecond = Number(amount) / (Number(units || 1) * (UNIT_SECONDS[unit] as number));
  if (DECIMAL.test(amount) && perSecond > 0 && Number.isFinite(perSecond)) return perSecond;
  throw new InvalidArgumentError("Give a number above zero, such as 2 (a second), 30/m or 100/h.");
}

/** A flag with no value that runs `act` where it stands, so that the later of two rivals wins. */
export function addSwitch(command: Command, flags: string, description: string, act: () => void): void {
  const option = new Option(flags, description);
  command.addOption(option).on(`option:${option.name()}`, act);
}

/** Accepts flags that people type out of habit and that change nothing. */
export function acceptHabits(command: Command, habits: readonly string[]): void {
  for (const flags of habits) command.addOption(new Option(flags).hideHelp());
}
