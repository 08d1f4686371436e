// What a command that converts text works through: its arguments, or the lines of stdin. One bad item never stops the rest.
import type { Io } from "./io.js";
import { type Line, NotUtf8, readLines } from "./lines.js";

interface Item {
  readonly line: Line;
  /** Its place among the lines or arguments, from 1. */
  readonly number: number;
}

/** Takes the input from a line of stdin. One that comes out empty is skipped. */
type Tidy = (line: string) => string;

export const untrimmed: Tidy = (line) => line;
const trim: Tidy = (line) => line.trim();

function tidied(line: Line, tidy: Tidy): Line {
  if (typeof line === "string") return tidy(line);
  // A comment or a title may be in any code page.
  const rest = line instanceof NotUtf8 ? tidy(line.readable) : null;
  return rest === null || rest.includes("\ufffd") ? line : rest;
}

async function* batches(io: Io, args: readonly string[], tidy: Tidy): AsyncGenerator<Item[]> {
  if (args.length > 0) {
    yield args.map((line, index) => ({ line, number: index + 1 }));
    return;
  }
  let number = 0;
  for await (const lines of readLines(io.openStdin())) {
    yield lines.map((line) => ({ line: tidied(line, tidy), number: ++number })).filter(({ line }) => line !== "");
  }
}

/** Prints what `convert` makes of each argument or, with none, of each line of stdin. */
export async function printEach(
  io: Io,
  args: readonly string[],
  convert: (text: string) => string,
  tidy = trim,
): Promise<void> {
  const kind = args.length === 0 ? "line" : args.length > 1 ? "argument" : null;
  for await (const items of batches(io, args, tidy)) {
    let output = "";
    for (const { line, number } of items) {
      try {
        if (line instanceof Error) throw line;
        output += `${convert(line)}\n`;
      } catch (error) {
        await io.stdout.writeText(output);
        output = "";
        await io.fail(error, kind ? `${kind} ${number}` : undefined);
      }
    }
    await io.stdout.writeText(output);
  }
}
