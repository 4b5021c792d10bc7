import { readBinary } from "./binary.ts";
import { cloneError } from "./clone_error.ts";
import type { CodecContext } from "./context.ts";
import { kindOf } from "./kinds.ts";
import {
  CONSTANTS,
  ERROR_KINDS,
  Flag,
  numberOf,
  type Packet,
  Shell,
  TAG_BASE,
  TAG_SPAN,
  Tag,
  Thrown,
} from "./packet.ts";
import { remotes } from "./remotes.ts";
import { type RecordBuilder, recordBuilder } from "./shapes.ts";
import { acquireWords, releasePacketWords, releaseWords, SMALLEST_BUFFER } from "./word_pool.ts";

/** Compiling a builder for a shape pays from about this many words. */
const FEWEST_WORDS_TO_COMPILE = 128;
const NO_BUILDERS: RecordBuilder[] = [];

/** Rebuilds the values of a packet, one item at a time. It takes over the packet's words. */
export class Reader {
  readonly words: Float64Array;
  position = 0;

  readonly #packet: Packet;
  readonly #codec: CodecContext;
  readonly #text: string;
  readonly #builders: RecordBuilder[];
  #textAt = 0;
  #extraAt = 0;
  /** The objects of this item in the order met, kept only when some are referred to again. */
  readonly #objects: unknown[] | undefined;
  #shells: object[] | undefined;
  /** The shell that the next container read is to fill. */
  #filling: object | undefined;
  #spoiled: Thrown | undefined;

  constructor(packet: Packet, codec: CodecContext) {
    const { words } = packet;
    if (words.length >= SMALLEST_BUFFER) this.words = words as Float64Array;
    else {
      this.words = acquireWords(words.length);
      for (let i = 0; i < words.length; i++) this.words[i] = words[i];
    }
    this.#packet = packet;
    this.#codec = codec;
    this.#text = packet.text;
    this.#objects = packet.flags & Flag.linked ? [] : undefined;
    const compiles = !this.#objects && words.length >= FEWEST_WORDS_TO_COMPILE;
    this.#builders = compiles ? packet.shapes.map(recordBuilder) : NO_BUILDERS;
  }

  /** The next item, or a `Thrown` if it stands for a failure or cannot be rebuilt here. */
  item(): unknown {
    if (this.#objects !== undefined) this.#objects.length = 0;
    const value = this.value();
    if (this.#shells !== undefined) {
      for (const shell of this.#shells) {
        this.#filling = shell;
        this.value();
      }
      this.#shells = undefined;
    }
    const spoiled = this.#spoiled;
    if (spoiled === undefined) return value;
    this.#spoiled = undefined;
    return spoiled;
  }

  /** Where the next item begins. */
  get offsets(): [words: number, text: number, extras: number] {
    return [this.position, this.#textAt, this.#extraAt];
  }

  /** Gives the words back for reuse. */
  close(): void {
    const { words } = this;
    if (words !== this.#packet.words) releaseWords(words);
    else releasePacketWords(words);
  }

  value(): unknown {
    const word = this.words[this.position++];
    if (!(word <= TAG_BASE)) return numberOf(word);
    const code = TAG_BASE - word;
    const tag = code & (TAG_SPAN - 1);
    const payload = (code - tag) / TAG_SPAN;
    if (tag === Tag.string) {
      const from = this.#textAt;
      this.#textAt = from + payload;
      return this.#text.substring(from, this.#textAt);
    }
    if (tag === Tag.constant) return CONSTANTS[payload];
    if (tag === Tag.record && this.#builders !== NO_BUILDERS) return this.#builders[payload](this);
    if (tag === Tag.array) {
      const array = this.#container<unknown[]>([]);
      for (let i = 0; i < payload; i++) array.push(this.value());
      return array;
    }
    return this.#uncommon(tag, payload);
  }

  word(): number {
    return this.words[this.position++];
  }

  extra(): unknown {
    return this.#packet.extras[this.#extraAt++];
  }

  spoil(error: unknown): undefined {
    this.#spoiled ??= new Thrown(error);
  }

  #string(): string {
    return this.value() as string;
  }

  #keep<T>(value: T): T {
    this.#objects?.push(value);
    return value;
  }

  #container<T extends object>(fresh: T): T {
    const shell = this.#filling;
    if (shell === undefined) return this.#keep(fresh);
    this.#filling = undefined;
    return shell as T;
  }

  #uncommon(tag: number, payload: number): unknown {
    switch (tag) {
      case Tag.number:
        return this.word();
      case Tag.longString:
        return this.extra();
      case Tag.bigint:
        return BigInt(`0x${this.#string()}`) * (payload ? -1n : 1n);
      case Tag.seenBefore:
        return this.#objects?.[payload];
      case Tag.reference:
        return this.#codec.resolve?.(payload);
      case Tag.remote:
        return this.#remote(payload);
      case Tag.thrown:
        return new Thrown(this.value());
      case Tag.bare:
        return Object.setPrototypeOf(this.value(), null);
      case Tag.instance: {
        const value = this.value();
        // The class may be missing here only if the value could not be rebuilt.
        return typeof value === "object"
          ? Object.setPrototypeOf(value, this.#codec.prototypes[payload] ?? null)
          : value;
      }
      case Tag.later: {
        const shell = this.#keep(emptyShell(payload));
        this.#shells ??= [];
        this.#shells.push(shell);
        return shell;
      }
      default:
        return this.#containerOf(tag, payload) ?? this.#keep(this.#leaf(tag, payload));
    }
  }

  #remote(id: number): unknown {
    if (remotes.revive === undefined) return this.spoil(cloneError("Cannot receive a proxy here. Send data instead"));
    try {
      return remotes.revive(id);
    } catch (error) {
      return this.spoil(error);
    }
  }

  #containerOf(tag: number, payload: number): object | undefined {
    switch (tag) {
      case Tag.record: {
        const record = this.#container({});
        for (const key of this.#packet.shapes[payload]) assign(record, key, this.value());
        return record;
      }
      case Tag.object: {
        const object = this.#container({});
        const values = Array.from({ length: payload }, () => this.value());
        for (const value of values) assign(object, this.#string(), value);
        return object;
      }
      case Tag.sparseArray: {
        const array = this.#container<unknown[]>([]);
        array.length = payload;
        return this.#entries(array, true);
      }
      case Tag.map: {
        const map = this.#container(new Map());
        for (let i = 0; i < payload; i += 2) map.set(this.value(), this.value());
        return this.#entries(map, true);
      }
      case Tag.set: {
        const set = this.#container(new Set());
        for (let i = 0; i < payload; i++) set.add(this.value());
        return this.#entries(set, true);
      }
      case Tag.error: {
        const error = Object.setPrototypeOf(this.#container(new Error()), ERROR_KINDS[payload].prototype);
        // Engines add fields of their own (a stack, Bun's line and column) that would point here.
        for (const key of Object.getOwnPropertyNames(error)) Reflect.deleteProperty(error, key);
        return this.#entries(this.#entries(error, false), true);
      }
      default:
        return undefined;
    }
  }

  #entries<T extends object>(target: T, enumerable: boolean): T {
    for (let left = this.word(); left > 0; left--) define(target, this.#string(), this.value(), enumerable);
    return target;
  }

  #leaf(tag: number, payload: number): unknown {
    switch (tag) {
      case Tag.bytes:
        return readBinary(this, payload);
      case Tag.date:
        return new Date(this.word());
      case Tag.boxed:
        return Object(this.value());
      case Tag.platform: {
        const kind = this.#string();
        const value = this.extra();
        // Deno posts a CryptoKey as an empty object.
        if (kindOf(value as object) === kind) return value;
        return this.spoil(cloneError(`Cannot copy a ${kind} between threads on this runtime. Send its bytes`));
      }
      case Tag.blob:
        return this.#blob(payload === 1);
      case Tag.domException: {
        const exception = new DOMException(this.#string(), this.#string());
        define(exception, "stack", this.#string(), false);
        return exception;
      }
      default: {
        const source = this.#string();
        try {
          return tag === Tag.url ? new URL(source) : new RegExp(source, this.#string());
        } catch (error) {
          // The other side may be another runtime, with syntax that this one lacks.
          return this.spoil(cloneError(`Cannot receive ${source}: ${(error as Error).message}`));
        }
      }
    }
  }

  #blob(isFile: boolean): unknown {
    const type = this.#string();
    const bytes = this.extra() as ArrayBuffer | string;
    const blob = isFile
      ? new File([bytes], this.#string(), { type, lastModified: this.word() })
      : new Blob([bytes], { type });
    return typeof bytes === "string" ? this.spoil(cloneError(`Cannot read a Blob to copy it: ${bytes}`)) : blob;
  }
}

function emptyShell(shell: number): object {
  if (shell === Shell.array) return [];
  if (shell === Shell.map) return new Map();
  if (shell === Shell.set) return new Set();
  return shell === Shell.error ? new Error() : {};
}

function define(target: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

function assign(target: object, key: string, value: unknown): void {
  if (key === "__proto__") define(target, key, value, true);
  else (target as Record<string, unknown>)[key] = value;
}

/** Every item of a packet. A list of numbers is given as it came, with no copy. */
export function unpack(packet: Packet, codec: CodecContext): ArrayLike<unknown> {
  if (!(packet.flags & Flag.tagged)) return packet.words;
  const reader = new Reader(packet, codec);
  const values: unknown[] = [];
  for (let i = 0; i < packet.count; i++) values.push(reader.item());
  reader.close();
  return values;
}

/** The one value of a packet, or the error that it holds, unwrapped. */
export function unpackOne(packet: Packet, codec: CodecContext): unknown {
  const value = unpack(packet, codec)[0];
  return value instanceof Thrown ? value.error : value;
}
