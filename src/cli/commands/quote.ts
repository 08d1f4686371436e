import type { Command } from "commander";
import { excerpt } from "../../error/printable.js";
import { quote, quotePlus, unquote, unquotePlus } from "../../parse/index.js";
import { UsageError } from "../errors.js";
import { examples } from "../help.js";
import type { Io } from "../io/io.js";
import { printEach } from "../io/items.js";

/** An unknown name fails once, and not at every line. */
function knownEncoding(encoding: string): string {
  try {
    quote("a", { encoding });
  } catch (cause) {
    throw new UsageError(`--encoding: unknown encoding ${excerpt(encoding)}`, { cause });
  }
  return encoding;
}

const ENCODING_FLAG = ["--encoding <name>", "the charset that the escapes spell (utf-8)", knownEncoding] as const;
const untrimmed = (line: string): string => line;

export function addQuoteAndUnquote(program: Command, io: Io): void {
  program
    .command("quote")
    .summary("percent-encode text")
    .description("Percent-encode each text. With no text, read one a line from stdin.")
    .argument("[text...]")
    .option("--safe <characters>", "what to leave as it is (/, or nothing with --plus)")
    .option("--plus", "write a space as +, as forms do")
    .option(...ENCODING_FLAG)
    .addHelpText("after", examples("quote 'café & tea'", "quote --safe '' a/b", "quote --plus < values.txt"))
    .action((texts: string[], { plus, ...options }: { plus?: boolean; safe?: string; encoding?: string }) =>
      printEach(io, texts, (text) => (plus ? quotePlus : quote)(text, options), untrimmed),
    );

  program
    .command("unquote")
    .summary("decode percent-encoded text")
    .description("Undo the %XX escapes of each text. With no text, read one a line from stdin.")
    .argument("[text...]")
    .option("--plus", "read + as a space, as forms write it")
    .option(...ENCODING_FLAG)
    .addHelpText("after", examples("unquote caf%C3%A9", "unquote --encoding latin-1 caf%E9", "unquote < access.log"))
    .action((texts: string[], { plus, ...options }: { plus?: boolean; encoding?: string }) =>
      printEach(io, texts, (text) => (plus ? unquotePlus : unquote)(text, options), untrimmed),
    );
}
