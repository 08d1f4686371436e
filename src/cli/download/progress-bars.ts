// One bar for each running transfer and one for the list, at the foot of the terminal. They are drawn by the clock, so
// that a stall shows.
import type { Tally } from "../io/each-url.js";
import type { Io } from "../io/io.js";
import type { OutputStream, Overlay } from "../io/output.js";
import { countLine, type Progress, progressLines } from "./progress-line.js";

const REDRAW_MS = 200;
/** The speed is that of the last five seconds. */
const SAMPLES = 25;
const CLEAR_REST = "\x1b[K";
const LINE_UP = "\x1b[A";

/** How fast an amount grows. */
class Speed {
  perSecond: number | null = null;
  readonly #samples: { at: number; amount: number }[] = [];

  sample(amount: number): void {
    const [samples, at] = [this.#samples, performance.now()];
    // A transfer that had to start again is measured afresh.
    if (amount < (samples.at(-1)?.amount ?? 0)) samples.length = 0;
    const [oldest] = samples;
    if (samples.push({ at, amount }) > SAMPLES) samples.shift();
    this.perSecond = oldest ? ((amount - oldest.amount) / (at - oldest.at)) * 1000 : null;
  }
}

interface Bar extends Omit<Progress, "bytesPerSecond"> {
  readonly speed: Speed;
}

export class ProgressBars implements Overlay {
  readonly #terminal: OutputStream;
  readonly #bars = new Map<string, Bar>();
  #list: { count: Tally; speed: Speed } | null = null;
  #linesShown = 0;
  #timer: NodeJS.Timeout | undefined;

  /** Null where none are wanted, or stderr is no terminal that can redraw a line. */
  static for(io: Io, flags: { silent?: boolean; progressMeter?: boolean }): ProgressBars | null {
    if (flags.silent || flags.progressMeter === false || !io.stderr.isTerminal || io.host.env.TERM === "dumb")
      return null;
    const bars = new ProgressBars(io.stderr.stream);
    for (const output of [io.stdout, io.stderr]) output.overlay = bars;
    return bars;
  }

  private constructor(terminal: OutputStream) {
    this.#terminal = terminal;
  }

  /** The first update of a name adds its bar. */
  update(name: string, received: number, total: number | null): void {
    const bar = this.#bars.get(name);
    this.#bars.set(name, { name, received, total, speed: bar?.speed ?? new Speed() });
    if (!bar) this.#changeLines();
  }

  remove(name: string): void {
    if (this.#bars.delete(name)) this.#changeLines();
  }

  /** Shows a count under the bars as it changes, until this is called with null. */
  count(count: Tally | null): void {
    this.#list = count && { count, speed: new Speed() };
    this.#changeLines();
  }

  hide(): void {
    this.#replaceLines([]);
  }

  show(): void {
    const columns = this.#terminal.columns || 80;
    const list = this.#list;
    const last = list?.count.total ? [countLine(list.count, list.speed.perSecond, columns)] : [];
    // A line that has scrolled off the top cannot be cleared.
    const room = Math.max((this.#terminal.rows || 24) - 2 - last.length, 1);
    const bars = Array.from(this.#bars.values(), (bar) => ({ ...bar, bytesPerSecond: bar.speed.perSecond }));
    const more = bars.length > room ? [`${bars.length - room} more`] : [];
    this.#replaceLines([...progressLines(bars.slice(0, room), columns), ...more, ...last]);
  }

  #changeLines(): void {
    this.show();
    if (this.#list || this.#bars.size > 0) this.#timer ??= setInterval(() => this.#tick(), REDRAW_MS);
    else {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
  }

  #tick(): void {
    for (const { speed, received } of this.#bars.values()) speed.sample(received);
    this.#list?.speed.sample(this.#list.count.done);
    this.show();
  }

  /** In one write, so that nothing flickers. The cursor stays on the last line. */
  #replaceLines(lines: readonly string[]): void {
    const clearing = Array<string>(this.#linesShown).fill(`\r${CLEAR_REST}`).join(LINE_UP);
    this.#linesShown = lines.length;
    if (clearing || lines.length > 0) this.#terminal.write(clearing + lines.join("\n"));
  }
}
