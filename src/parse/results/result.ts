import { checkOptionNames, wrongType } from "../../error/arguments.js";
import { ASCII, findCodec } from "../codecs/lookup.js";
import { decodeBytes, type EncodingOptions, encodeText, errorMode } from "../codecs/transcode.js";
import { byteString, checkKind, checkTextOrBytes, stringBytes, type TextOrBytes } from "../text-or-bytes.js";

type TextFields<Fields> = { [Name in keyof Fields]: string | Extract<Fields[Name], null> };
type ResultClass<Instance> = new (...parts: never[]) => Instance;

// Kept aside, because a private field or a constructor in a base class would make every result slower to build.
const keepingEmpty = /* @__PURE__ */ new WeakSet<object>();

/** Ends a result's constructor, which has set the fields, its only own properties, in the order of its parameters. */
export function finish(result: object, keepEmpty: boolean): void {
  if (keepEmpty) keepingEmpty.add(result);
  Object.freeze(result);
}

/**
 * What all results share: they are frozen, and read like the tuple of their fields.
 * `Missing` is `null` in a result made with `missingAsNone`.
 */
export abstract class Result<Part extends TextOrBytes, Missing extends null, Fields> {
  /** @internal Whether an empty part is known to be present, as it is under `missingAsNone`. */
  get keepEmpty(): boolean {
    return keepingEmpty.has(this);
  }

  /** The number of fields. */
  get length(): number {
    return Object.keys(this).length;
  }

  [Symbol.iterator](): IterableIterator<Part | Missing> {
    return Object.values(this).values();
  }

  /** The parts put together again. */
  geturl(): Part {
    return this.ofOwnKind(this.toString());
  }

  /** `geturl()`, as text even where the parts are bytes. */
  abstract toString(): string;

  /** The fields by name, with bytes as one character each. */
  toJSON(): TextFields<Fields> {
    return Object.fromEntries(Object.entries(this).map(([name, part]) => [name, part && byteString(part)])) as never;
  }

  /** A copy with other values in the given fields. */
  replace(changes: Partial<Fields>): this {
    if (changes === undefined) throw wrongType("changes", "an object", changes);
    checkOptionNames(changes, Object.keys(this), 'replace({ fragment: "" })');
    const inBytes = this.inBytes;
    return this.convert(this.constructor as ResultClass<this>, (part, name) => {
      const change = changes[name as keyof Fields];
      if (change === undefined) return part;
      if (change === null && name !== "path" && name !== "url") return null;
      checkKind(name, change, inBytes);
      return this.ofOwnKind(byteString(change));
    });
  }

  /** @internal */
  protected get inBytes(): boolean {
    return "decode" in this;
  }

  /** @internal */
  protected get texts(): TextFields<Fields> {
    return (this.inBytes ? this.toJSON() : this) as never;
  }

  /** @internal */
  protected ofOwnKind(text: string): Part {
    return (this.inBytes ? stringBytes(text) : text) as Part;
  }

  /** @internal The same result in the class of the other kind: text becomes bytes, and bytes text. */
  protected transcode<Other>(other: ResultClass<Other>, options: EncodingOptions | undefined): Other {
    checkOptionNames(options, ["encoding", "errors"], `${this.inBytes ? "decode" : "encode"}({ encoding: "utf-8" })`);
    const codec = findCodec(options?.encoding, ASCII);
    const errors = errorMode(options?.errors, "strict");
    return this.convert(other, (part, name) => {
      if (part === null) return null;
      checkTextOrBytes(name, part);
      return typeof part === "string" ? encodeText(part, codec, errors) : decodeBytes(part, codec, errors);
    });
  }

  private convert<Other>(other: ResultClass<Other>, convert: (part: Part | null, name: string) => unknown): Other {
    const parts = Object.entries(this).map(([name, part]) => convert(part, name));
    return new other(...([...parts, this.keepEmpty] as never[]));
  }
}
