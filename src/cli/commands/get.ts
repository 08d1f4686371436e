import { type Command, InvalidArgumentError } from "commander";
import { excerpt, maskPassword } from "../../error/printable.js";
import { UsageError } from "../errors.js";
import { addConnectionFlags } from "../flags/connection.js";
import { acceptHabits, addSwitch, path, repeated } from "../flags/values.js";
import type { BodyFlag, BodyPiece } from "../get/body.js";
import type { ExchangeFlags, Transfer } from "../get/exchange.js";
import { examples } from "../help.js";
import type { Io } from "../io/io.js";

function method(text: string): string {
  if (!/^\w[\w.-]*$/.test(text)) throw new InvalidArgumentError("Give one word, such as PUT.");
  return text;
}

function byteRanges(text: string): string {
  // As for curl, a lone number is a start.
  if (/^\d+$/.test(text)) return `${text}-`;
  const isRange = (range: string): boolean => {
    const [, first, last] = /^ ?(?!-$)(\d*)-(\d*)$/.exec(range) ?? [];
    return first !== undefined && (!last || Number(first) <= Number(last));
  };
  if (text.split(",").every(isRange)) return text;
  throw new InvalidArgumentError("Give bytes, such as 0-499, 500- or -500.");
}

/** As in curl, the first -o or -O and the first -T go with the first URL, and so on. */
function pairUp(urls: string[], outputs: Transfer["output"][], uploads: string[]): Transfer[] {
  if (urls.length === 0) throw new UsageError("missing required argument 'url'");
  const stray = urls.length > 1 ? urls.find((url) => !url.includes("://")) : undefined;
  if (stray !== undefined) {
    throw new UsageError(
      `the argument ${excerpt(maskPassword(stray))} is no URL to open: ` +
        "start each with http:// or https://, and put a value with spaces in quotes",
    );
  }
  if (uploads.length > urls.length) throw new UsageError("each -T needs a URL of its own");
  const lastOutputs = outputs.slice(-urls.length);
  return urls.map((url, index) => ({ url, output: lastOutputs[index], upload: uploads[index] }));
}

export function addGet(program: Command, io: Io): void {
  const pieces: BodyPiece[] = [];
  const outputs: Transfer["output"][] = [];
  const piece = (flag: BodyFlag) => (value: string) => pieces.push([flag, value]);
  const command = program
    .command("get")
    .summary("send a request and print the response")
    .description(
      "Send a request, follow redirects and print the body. A status of 400 or more exits with 1. " +
        "The flags are curl's, and the word get may be left out.",
    )
    .argument("[url...]")
    .optionsGroup("Request:")
    .option("--url <url>", "the URL, as a flag", repeated)
    .option("-X, --request <method>", "the method; GET by default, POST with a body", method)
    .option("-d, --data <data>", "form data; @FILE or @- reads it, without line ends", piece("data"))
    .option("--data-raw <data>", "like -d, but @ is only text", piece("data-raw"))
    .option("--data-binary <data>", "like -d, but a file is sent as it is", piece("data-binary"))
    .option("--data-urlencode <name=text>", "like -d, and percent-encodes the text", piece("data-urlencode"))
    .option("--json <json>", "a JSON body; @FILE or @- reads it", piece("json"))
    .option("-F, --form <name=value>", "a multipart field; name=@FILE[;type=TYPE] uploads a file", piece("form"))
    .option("--form-string <name=text>", "like -F, but the value is only text", piece("form-string"))
    .option("-T, --upload-file <file>", "PUT this file; - is stdin", (file, earlier: string[]) =>
      repeated(path(file), earlier),
    )
    .option("-G, --get", "put the data of -d in the URL's query")
    .option("-r, --range <from-to>", "ask for these bytes only", byteRanges)
    .optionsGroup("Output:")
    .option("-o, --output <file>", "write to a file, replacing it", (file) => outputs.push(path(file)));
  addSwitch(command, "-O, --remote-name", "like -o, with the name in the URL", () => outputs.push(null));
  command
    .option("-J, --remote-header-name", "let the server choose the name for -O")
    .option("--output-dir <folder>", "put the files of -o and -O in this folder", path)
    .option("--create-dirs", "make the folders that those files need")
    .option("-i, --include", "print the status and headers too")
    .option("-I, --head", "send HEAD, and print the status and headers")
    .option("-D, --dump-header <file>", "write the status and headers to a file; - is stdout", path)
    .option("-w, --write-out <format>", "print this afterwards, filling in %{http_code}, %{time_total} and the like")
    .option("-f, --fail", "print nothing for an error status")
    .addHelpText(
      "after",
      examples(
        "get -i https://example.org/",
        `get --json '{"name": "Ada"}' https://example.org/users`,
        "get -F photo=@cat.png https://example.org/upload",
        "get -b jar.txt -c jar.txt -d user=ada https://example.org/login",
        "-o /dev/null -w '%{http_code} %{time_total}\\n' https://example.org/",
      ),
    )
    .action(async (urls: string[], flags: ExchangeFlags & { url?: string[]; uploadFile?: string[] }) => {
      const { url = [], uploadFile = [], head } = flags;
      const hasData = pieces.length > 0 && !flags.get;
      if (head && (hasData || uploadFile.length > 0)) throw new UsageError("-I sends no body; use -i with one");
      if (hasData && uploadFile.length > 0) {
        throw new UsageError(`-T and --${pieces[0]?.[0]} cannot be used together: a request has one body`);
      }
      const transfers = pairUp([...url, ...urls], outputs, uploadFile);
      const { exchangeAll } = await import("../get/exchange.js");
      await exchangeAll(io, transfers, pieces, flags);
    });
  addConnectionFlags(command);
  acceptHabits(command, ["--fail-with-body", "-N, --no-buffer"]);
}
