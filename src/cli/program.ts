import { Command, CommanderError } from "commander";
import { VERSION } from "../opener/version.js";
import { addCheck } from "./commands/check.js";
import { addDownload, respellDownload } from "./commands/download.js";
import { addGet } from "./commands/get.js";
import { addParseAndJoin } from "./commands/parse.js";
import { addQuery } from "./commands/query.js";
import { addQuoteAndUnquote } from "./commands/quote.js";
import { addRobots } from "./commands/robots.js";
import { addSitemap } from "./commands/sitemap.js";
import { UsageError } from "./errors.js";
import { refuseUnknownOptions } from "./flags/unknown.js";
import { examples, HELP_LAYOUT } from "./help.js";
import { type Host, Io } from "./io/io.js";

const COMMANDS = [addGet, addDownload, addCheck, addSitemap, addRobots, addParseAndJoin, addQuoteAndUnquote, addQuery];
const OWN_FLAGS = ["-h", "--help", "-V", "--version", "--"];

/** A flag or a URL in the place of the command means `get`. No command's name has a `.`, `:` or `/`. */
function withCommand(args: readonly string[]): readonly string[] {
  const [first = ""] = args;
  if (first === "download") return respellDownload(args);
  return /^-.|[.:/]/.test(first) && !OWN_FLAGS.includes(first) ? ["get", ...args] : args;
}

/** Commander's message as one line, in the form of ours. */
function usageError({ message }: CommanderError): UsageError {
  return new UsageError(message.replace(/^error: /, "").replace(/\n\(Did (you mean .*)\)$/, "; did $1"));
}

async function dispatch(io: Io, args: readonly string[]): Promise<void> {
  let help = "";
  const program = new Command("urllib")
    .description("Open, download, take apart and build URLs. A flag or a URL with no command means get.")
    .version(VERSION, "-V, --version", "print the version")
    .helpOption("-h, --help", "print this help")
    .helpCommand("help [command]", "print a command's help")
    .enablePositionalOptions()
    .configureHelp(HELP_LAYOUT)
    .configureOutput({
      writeOut: (text) => (help += text),
      writeErr: (text) => io.stderr.stream.write(text),
      outputError: () => {},
    })
    .exitOverride()
    .addHelpText("after", examples("-i https://example.org/", "parse 'https://example.org/a?b=c'", "download --help"));
  for (const add of COMMANDS) add(program, io);
  refuseUnknownOptions(program);

  try {
    await program.parseAsync(withCommand(args), { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (help) await io.stdout.write(help);
    else if (error.code === "commander.help") io.exitCode = 2;
    else throw usageError(error);
  }
}

/** Runs the command line, and gives its exit status. */
export async function run(args: readonly string[], host: Host): Promise<number> {
  const io = new Io(host);
  await dispatch(io, args).catch((error) => io.fail(error));
  io.interrupts.finish();
  return io.exitCode;
}
