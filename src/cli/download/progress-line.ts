// The text of a progress bar, for one file or for a list.
import { basename } from "node:path";
import { printable } from "../../error/printable.js";
import type { Tally } from "../io/each-url.js";

const UNITS = ["B", "kB", "MB", "GB", "TB"];
const MIN_BAR_WIDTH = 10;
/** Room for the `^C` that a terminal echoes. A line that wraps cannot be cleared. */
const MARGIN = 3;

export interface Progress {
  readonly name: string;
  readonly received: number;
  readonly total: number | null;
  /** Null until it has been measured. */
  readonly bytesPerSecond: number | null;
}

export const formatCount = (count: number): string => String(count).replace(/\B(?=(?:\d{3})+$)/g, ",");

export function formatSize(bytes: number): string {
  let [amount, unit] = [bytes, 0];
  for (; amount >= 999.5 && unit < UNITS.length - 1; unit++) amount /= 1000;
  return `${amount.toFixed(unit > 0 && amount < 99.95 ? 1 : 0)} ${UNITS[unit]}`;
}

function formatDuration(seconds: number): string {
  if (!(seconds < 86_399)) return "--:--";
  return new Date(Math.ceil(seconds) * 1000).toISOString().slice(11, 19).replace(/^00:/, "");
}

/** Never less than the columns that the text takes: East Asian characters and emoji take two. */
const widthOf = (text: string): number => text.replace(/[\u1100-\u{10ffff}]/gu, "..").length;

function shorten(name: string, width: number): string {
  if (widthOf(name) <= width) return name;
  if (widthOf(name.trimEnd()) <= width) return name.slice(0, name.length - (widthOf(name) - width));
  const kept = [...name].slice(0, width);
  while (widthOf(kept.join("")) > width - 3) kept.pop();
  return `${kept.join("")}...`;
}

function drawBar(share: number, width: number): string {
  return width >= MIN_BAR_WIDTH ? `[${"#".repeat(share * width).padEnd(width, "-")}] ` : "";
}

/** As much as fits: the figures come first, then the bar, then the name. */
export function progressLine(
  { name, received, total, bytesPerSecond }: Progress,
  columns: number,
  isAligned = false,
): string {
  const width = columns - MARGIN;
  const speed = `${bytesPerSecond === null ? "--" : formatSize(bytesPerSecond)}/s`.padStart(9);
  const size = formatSize(received).padStart(7);
  const share = total ? Math.min(received / total, 1) : 0;
  const percent = `${Math.floor(share * 100)}%`.padStart(4);
  const left = `${formatDuration(Math.max((total ?? 0) - received, 0) / (bytesPerSecond ?? 0))} left`;
  const choices = total
    ? [
        [percent, `${size} of ${formatSize(total).padEnd(isAligned ? 7 : 0)}`, speed, left],
        [percent, speed, left],
        [percent, left],
        [percent],
      ]
    : [[size, speed], [size]];
  const figures = choices.map((parts) => parts.join("  ")).find((text) => text.length <= width) ?? "";

  const spare = width - figures.length;
  const nameWidth = total ? Math.min(spare - MIN_BAR_WIDTH - 4, 40) : spare - 1;
  const label = nameWidth >= 8 ? `${shorten(printable(name), nameWidth)} ` : "";
  const barWidth = Math.min(spare - widthOf(label) - 3, 40);
  return label + drawBar(share, total ? barWidth : 0) + figures;
}

/** "47 of 200  3 failed  12/s  00:13 left", or as much of it as fits, after a bar if that fits too. */
export function countLine({ done, failed, total, isTotalKnown }: Tally, perSecond: number | null, columns: number) {
  const width = columns - MARGIN;
  const parts = [`${formatCount(done)} of ${formatCount(total)}${isTotalKnown ? "" : "+"}`];
  if (failed > 0) parts.push(`${formatCount(failed)} failed`);
  if (perSecond && isTotalKnown) parts.push(`${formatDuration((total - done) / perSecond)} left`);
  if (perSecond) parts.push(`${perSecond.toFixed(perSecond < 10 ? 1 : 0)}/s`);
  while (parts.length > 0 && parts.join("  ").length > width) parts.pop();
  // Its width depends on the window alone, so that it stands still as the figures change.
  const barWidth = isTotalKnown && total > 0 ? Math.min(width - 60, 40) : 0;
  const line = drawBar(done / total, barWidth) + parts.join("  ");
  return line.length <= width ? line : parts.join("  ");
}

/** A line for each. The names are padded to one width, so that the bars stand under each other. */
export function progressLines(all: readonly Progress[], columns: number): string[] {
  const names = all.map(({ name }) => printable(basename(name)));
  const width = Math.max(...names.map(widthOf));
  return all.map((progress, index) => {
    const name = names[index] as string;
    return progressLine({ ...progress, name: name + " ".repeat(width - widthOf(name)) }, columns, all.length > 1);
  });
}
