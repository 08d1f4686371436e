// One run of the command: its streams, its signals and its exit status.
import { closeSync, openSync, statSync } from "node:fs";
import { addAbortSignal, type Readable } from "node:stream";
import { printable } from "../../error/printable.js";
import { messageOf, UsageError } from "../errors.js";
import { Interrupts, type Signalled } from "./interrupt.js";
import { Output, OutputError, type OutputStream, statsOf } from "./output.js";

/** What the command uses of `process`. */
export interface Host extends Signalled {
  readonly stdin: Readable & { isTTY?: boolean; fd?: number };
  readonly stdout: OutputStream;
  readonly stderr: OutputStream;
  readonly env: NodeJS.ProcessEnv;
}

export function isStdout(path: string | undefined): boolean {
  return path === "-" || path === "/dev/stdout" || path === "/dev/fd/1";
}

/** Null if the path is no terminal. One that cannot be opened is reported by whoever then tries it as a file. */
function openTerminal(path: string): OutputStream | null {
  const { isatty, WriteStream } = process.getBuiltinModule("node:tty");
  try {
    if (!statSync(path).isCharacterDevice()) return null;
    const fd = openSync(path, "w");
    if (isatty(fd)) return new WriteStream(fd);
    closeSync(fd);
    return null;
  } catch {
    return null;
  }
}

export class Io {
  readonly host: Host;
  readonly interrupts: Interrupts;
  readonly interruption: AbortSignal;
  readonly stdout: Output;
  readonly stderr: Output;
  exitCode = 0;
  #stdinTaken = false;

  constructor(host: Host) {
    this.host = host;
    this.interrupts = new Interrupts(host);
    this.interruption = this.interrupts.signal;
    this.stdout = new Output(host.stdout, this.interruption);
    this.stderr = new Output(host.stderr, this.interruption);
  }

  openStdin(): Readable {
    // A second reader would silently get nothing.
    if (this.#stdinTaken) throw new UsageError("standard input (-) can be read only once");
    this.#stdinTaken = true;
    const { stdin } = this.host;
    // Node would give it as empty.
    if (statsOf(stdin.fd)?.isDirectory()) throw new Error("cannot read standard input: it is a folder");
    if (stdin.isTTY && this.stderr.isTerminal) {
      void this.note(`reading from the terminal; ${process.platform === "win32" ? "Ctrl-Z" : "Ctrl-D"} ends`);
    }
    return addAbortSignal(this.interruption, stdin);
  }

  /** The standard stream or terminal that a path names; null for a file. */
  outputAt(path: string): Output | null {
    if (isStdout(path)) return this.stdout;
    if (path === "/dev/stderr" || path === "/dev/fd/2") return this.stderr;
    const terminal = openTerminal(path);
    return terminal && new Output(terminal, this.interruption);
  }

  /** A line on stderr that is no failure. If it cannot be written, there is nowhere to say so. */
  note(message: string): Promise<void> {
    return this.stderr.write(`urllib: ${printable(message)}\n`).catch(() => {});
  }

  /** A failure is one line on stderr, and an exit status. `where` names the input at fault, such as "line 3". */
  async fail(error: unknown, where?: string): Promise<void> {
    const { aborted, reason } = this.interruption;
    if (error instanceof OutputError ? error.readerLeft : aborted && error === reason) return;
    this.exitCode = error instanceof UsageError ? 2 : 1;
    await this.note(where ? `${where}: ${messageOf(error)}` : messageOf(error));
  }
}
