/** An item's link in a Queue. */
export class Link<Item> {
  readonly item: Item;
  before: Link<Item> = this;
  after: Link<Item> = this;

  constructor(item: Item) {
    this.item = item;
  }

  /** Removing it twice does no harm. */
  remove(): void {
    this.before.after = this.after;
    this.after.before = this.before;
    this.before = this.after = this;
  }
}

/** A queue that any item can leave in constant time. An array's `shift` and a Set's first item take longer as it grows. */
export class Queue<Item> {
  /** The links form a ring, which this one closes. */
  readonly #end = new Link<Item | undefined>(undefined);

  get first(): Item | undefined {
    return this.#end.after.item;
  }

  shift(): Item | undefined {
    const { item } = this.#end.after;
    this.#end.after.remove();
    return item;
  }

  push(item: Item): Link<Item> {
    const link = new Link(item);
    const end = this.#end as Link<Item>;
    link.before = end.before;
    link.after = end;
    end.before.after = link;
    end.before = link;
    return link;
  }
}
