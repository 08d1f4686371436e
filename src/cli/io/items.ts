// What a command that converts text works through: its arguments, or the lines of stdin. One bad item never stops the rest.
import type { Io } from "./io.js";
import { readable, readLines } from "./lines.js";

/**
 * Prints what `convert` makes of each argument or, with none, of each line of stdin. `tidy` takes the input from a
 * line, and one that comes out empty is skipped.
 */
export async function printEach(
  io: Io,
  args: readonly string[],
  convert: (text: string) => string,
  tidy = (line: string): string => line.trim(),
): Promise<void> {
  const kind = args.length === 0 ? "line" : args.length > 1 ? "argument" : null;
  let number = 0;
  for await (const items of kind === "line" ? readLines(io.openStdin()) : [args]) {
    let output = "";
    for (const item of items) {
      number++;
      try {
        if (item instanceof Error) throw item;
        const text = kind === "line" ? readable(tidy(item)) : item;
        if (text !== "" || kind !== "line") output += `${convert(text)}\n`;
      } catch (error) {
        await io.stdout.writeText(output);
        output = "";
        await io.fail(error, kind ? `${kind} ${number}` : undefined);
      }
    }
    await io.stdout.writeText(output);
  }
}
