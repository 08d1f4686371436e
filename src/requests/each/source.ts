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
  isDone = false;
  failure: { error: unknown } | undefined;
  readonly #iterator: Iterator<Input> | AsyncIterator<Input>;
  readonly #isAsync: boolean;
  readonly #onChange: () => void;
  #isReading = false;
  #willAnnounce = false;

  /** `onChange` is called once an async iterable has given all that it had at hand, so that the first site gets no head start. */
  constructor(inputs: Iterable<Input> | AsyncIterable<Input>, onChange: () => void) {
    this.#isAsync = Symbol.asyncIterator in inputs;
    this.#iterator = Symbol.asyncIterator in inputs ? inputs[Symbol.asyncIterator]() : inputs[Symbol.iterator]();
    this.#onChange = onChange;
  }

  add(input: Input): void {
    this.buffer.push({ input, index: this.count++ });
  }

  /** Reads until there have been `count` inputs, and does so at once unless the iterable is async. It never rejects. */
  async readUpTo(count: number): Promise<void> {
    while (!this.isDone && !this.#isReading && this.count < count) {
      this.#isReading = true;
      try {
        const step = this.#isAsync ? await this.#iterator.next() : (this.#iterator.next() as IteratorResult<Input>);
        if (step.done) this.isDone = true;
        else this.add(step.value);
      } catch (error) {
        this.isDone = true;
        this.failure = { error };
      }
      this.#isReading = false;
      if (this.#isAsync && !this.#willAnnounce) this.#announce();
    }
  }

  async close(): Promise<void> {
    if (this.isDone) return;
    this.isDone = true;
    const closing = Promise.resolve(this.#iterator.return?.());
    // A generator closes only after the read that is under way, which may take for ever.
    if (this.#isReading) closing.catch(() => {});
    else await closing;
  }

  #announce(): void {
    this.#willAnnounce = true;
    defer(() => {
      this.#willAnnounce = false;
      this.#onChange();
    });
  }
}
