// The inputs of a list that have been read from the caller's iterable, or given to `add`, and not yet looked at.

import { defer } from "../../waiting/clock.js";
import { Queue } from "../../waiting/queue.js";

export interface Numbered<Input> {
  readonly input: Input;
  readonly index: number;
}

export class Source<Input> {
  readonly buffer = new Queue<Numbered<Input>>();
  /** How many inputs there have been. */
  count = 0;
  readonly #iterator: Iterator<Input> | AsyncIterator<Input>;
  readonly #isAsync: boolean;
  readonly #onChange: () => void;
  #state: "idle" | "asked" | "slow" | "done" = "idle";
  #isWatching = false;
  #failure: { error: unknown } | undefined;

  /** `onChange` is called when an async iterable has answered, or has turned out to be slow. */
  constructor(inputs: Iterable<Input> | AsyncIterable<Input>, onChange: () => void) {
    this.#isAsync = Symbol.asyncIterator in inputs;
    this.#iterator = Symbol.asyncIterator in inputs ? inputs[Symbol.asyncIterator]() : inputs[Symbol.iterator]();
    this.#onChange = onChange;
  }

  get isDone(): boolean {
    return this.#state === "done";
  }

  /** Whether an async iterable has been asked, and may have its answer at hand. */
  get isAboutToGive(): boolean {
    return this.#state === "asked";
  }

  add(input: Input): void {
    this.buffer.push({ input, index: this.count++ });
  }

  /** Asks the iterable for one more. False if it has ended, or has yet to answer. */
  read(): boolean {
    if (this.#state !== "idle") return false;
    try {
      const step = this.#iterator.next();
      if (this.#isAsync) void this.#await(step);
      else this.#receive(step as IteratorResult<Input>);
    } catch (error) {
      this.#fail(error);
    }
    return true;
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }

  async close(): Promise<void> {
    const state = this.#state;
    if (state === "done") return;
    this.#state = "done";
    const closing = Promise.resolve(this.#iterator.return?.());
    // A generator closes only after the read that is under way, which may take for ever.
    if (state === "idle") await closing;
    else closing.catch(() => {});
  }

  async #await(step: IteratorResult<Input> | Promise<IteratorResult<Input>>): Promise<void> {
    this.#state = "asked";
    if (!this.#isWatching) defer(() => this.#noteSlowness());
    this.#isWatching = true;
    try {
      this.#receive(await step);
    } catch (error) {
      this.#fail(error);
    }
    this.#onChange();
  }

  /** An answer that has not come within this pass of the event loop waits for I/O. */
  #noteSlowness(): void {
    this.#isWatching = false;
    if (this.#state !== "asked") return;
    this.#state = "slow";
    this.#onChange();
  }

  #receive(step: IteratorResult<Input>): void {
    if (this.isDone) return;
    this.#state = step.done ? "done" : "idle";
    if (!step.done) this.add(step.value);
  }

  #fail(error: unknown): void {
    this.#state = "done";
    this.#failure = { error };
  }
}
