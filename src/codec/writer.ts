import { isDense, leastBytesOf } from "./arrays.ts";
import { type PendingMove, writeBinary } from "./binary.ts";
import { explainUnsendable, Unsendable } from "./clone_error.ts";
import type { CodecContext } from "./context.ts";
import { hasPrivateMembers, isOpaque, isThreadClonable, kindOf } from "./kinds.ts";
import { MAX_BYTES, MAX_DEPTH, MAX_OBJECTS, TOO_DEEP, TOO_MANY } from "./limits.ts";
import { moves, takeBuffer } from "./moves.ts";
import { ERROR_KINDS, Flag, type Packet, Shell, Tag } from "./packet.ts";
import { PacketBuilder, tagWord } from "./packet_builder.ts";
import { remotes } from "./remotes.ts";
import { MOST_SHAPE_KEYS, Shape } from "./shapes.ts";
import { FIRST_SURVEY, MANY_OBJECTS, refuseEndless, refuseTooMany } from "./survey.ts";

/** Recursion goes this deep before a container is put off, which leaves most of the call stack to the user. */
const DEEPEST_RECURSION = 200;
/** Up to here, searching the objects of an item one by one beats a Map. */
const MOST_SEARCHED = 24;
const INHERITED_ERROR_FIELDS = ["name", "message", "stack", "code", "cause", "errors"];
/** Bun gives every error these, which repeat its stack. */
const PLACE_FIELD = /^(line|column|sourceURL|originalLine|originalColumn)$/;
const LEAF_KIND = /^((Shared)?ArrayBuffer|Date|RegExp|Number|String|Boolean|BigInt)$/;
/** A longer array is measured before it is copied. */
const LONGEST_UNMEASURED = 65_536;
const hasOwn = Object.prototype.hasOwnProperty;

/** A container that was met too deep for the call stack, and is written after the rest of its item. */
interface Deferred {
  value: object;
  depth: number;
  isMoving: boolean;
}

/** Names a value for an error message: "item 3", "the result of item 3". */
export type Subject = (index: number) => string;

/** Copies values into a packet. Each item stands alone: references are shared within it, never across items. */
export class Writer extends PacketBuilder {
  codec: CodecContext;
  subject: Subject;
  /** How many items had a buffer moved into them. */
  movedItems = 0;

  #seen: object[] = [];
  #seenCount = 0;
  #seenIndex: Map<object, number> | undefined;
  #later: Deferred[] | undefined;
  #depthBelow = 0;
  #pendingMoves: PendingMove[] | undefined;
  #remotes: object[] | undefined;
  #moving = false;
  #lenient = false;
  #nextSurvey = FIRST_SURVEY;
  #isCounted = false;

  constructor(codec: CodecContext, subject: Subject) {
    super();
    this.codec = codec;
    this.subject = subject;
  }

  /** Appends one item. One that cannot travel is appended as its error, so that it fails alone. */
  item(value: unknown, index: number, move = false): void {
    if (typeof value === "number") this.number(value);
    else if (typeof value === "string" && value.length < MAX_BYTES) this.string(value);
    else {
      try {
        this.strictItem(value, index, move);
      } catch (error) {
        this.thrown(error);
      }
      return;
    }
    this.count++;
  }

  /** Appends one item, or throws and appends nothing. */
  strictItem(value: unknown, index: number, move = false): void {
    const { size, text, extraBytes } = this;
    const extras = this.extras.length;
    this.byteLimit = size * 8 + text.length + extraBytes + MAX_BYTES;
    this.#moving = move;
    this.#seenCount = 0;
    this.#isCounted = false;
    try {
      this.#value(value, 0);
      if (this.#later !== undefined) this.#fillShells(this.#later);
      this.checkRoom(0);
      if (this.#pendingMoves !== undefined) this.#takeBuffers(this.#pendingMoves);
      this.count++;
    } catch (error) {
      Object.assign(this, { size, text, extraBytes });
      this.extras.length = extras;
      throw error instanceof Unsendable ? explainUnsendable(this.subject(index), value, error) : error;
    } finally {
      this.#seenIndex = this.#later = this.#pendingMoves = undefined;
      this.#depthBelow = 0;
      this.byteLimit = Number.POSITIVE_INFINITY;
    }
  }

  /** Appends a failure. Whatever in it cannot travel becomes a note, since losing the error would be worse. */
  thrown(error: unknown): void {
    this.tag(Tag.thrown, 0);
    this.flags |= Flag.thrown;
    this.#lenient = true;
    try {
      this.strictItem(error, 0);
    } catch (reason) {
      const cause = reason instanceof Error ? reason.message : "a getter in it throws";
      this.strictItem(new Error(`Cannot copy what was thrown: ${cause}`), 0);
    } finally {
      this.#lenient = false;
    }
  }

  override finish(): Packet {
    if (this.#seen.length > 0) this.#seen = [];
    this.movedItems = 0;
    const packet = super.finish();
    if (this.#remotes !== undefined) remotes.heldBy.set(packet, this.#remotes);
    this.#remotes = undefined;
    return packet;
  }

  #value(value: unknown, depth: number): void {
    if (typeof value === "number") this.number(value);
    else if (typeof value === "string") this.string(value);
    else if (typeof value === "boolean") this.tag(Tag.constant, value ? 3 : 2);
    else if (value === null) this.tag(Tag.constant, 1);
    else if (typeof value === "object") this.#object(value, depth);
    else if (value === undefined) this.tag(Tag.constant, 0);
    else if (typeof value === "bigint") {
      this.tag(Tag.bigint, value < 0n ? 1 : 0);
      this.string((value < 0n ? -value : value).toString(16));
    } else if (typeof value === "symbol") this.#refuse(value, "is a symbol. Send its description instead");
    else if (!this.#remote(value as object) && !this.#reference(value as object)) {
      this.#refuse(value, "is a function. Send data, and list functions in scope: { scope: () => [helper] }");
    }
  }

  #remote(value: object): boolean {
    const id = remotes.ids.get(value);
    if (id === undefined) return false;
    this.tag(Tag.remote, id);
    this.flags |= Flag.remotes;
    this.#remotes ??= [];
    this.#remotes.push(value);
    return true;
  }

  #reference(value: object): boolean {
    const reference = this.codec.refer?.(value);
    if (reference !== undefined) this.tag(Tag.reference, reference);
    return reference !== undefined;
  }

  #refuse(value: unknown, problem: string): void {
    if (!this.#lenient) throw new Unsendable(value, problem);
    if (typeof value === "object") {
      // The reader will meet a string here, so this object must not take a number.
      this.#seenCount--;
      this.#seenIndex?.delete(value as object);
    }
    this.string(`[${typeof value === "object" ? kindOf(value as object) : typeof value}]`);
  }

  #object(value: object, depth: number): void {
    if (remotes.any && this.#remote(value)) return;
    if (this.codec.refer !== undefined && this.#reference(value)) return;
    const earlier = this.#remember(value);
    if (earlier >= 0) {
      this.flags |= Flag.linked;
      this.tag(Tag.seenBefore, earlier);
      return;
    }
    // A mark is good for one send. Nothing in a scope is moved, since it goes to many workers.
    if (moves.any && moves.marked.delete(value) && !this.#moving && !this.codec.refer) {
      this.#moving = true;
      this.#content(value, depth);
      this.#moving = false;
    } else this.#content(value, depth);
  }

  #content(value: object, depth: number): void {
    if (depth > DEEPEST_RECURSION && this.#putOff(value, depth)) this.flags |= Flag.linked;
    else this.#body(value, depth + 1);
  }

  /** Numbers the objects of an item as they are met. Gives the number of one met before, else -1. */
  #remember(value: object): number {
    const count = this.#seenCount;
    if (count < MOST_SEARCHED) {
      const seen = this.#seen;
      for (let i = 0; i < count; i++) if (seen[i] === value) return i;
      seen[count] = value;
    } else {
      if (this.#seenIndex === undefined) {
        this.#seenIndex = new Map(this.#seen.map((object, i) => [object, i]));
        this.#nextSurvey = FIRST_SURVEY;
      }
      const earlier = this.#seenIndex.get(value);
      if (earlier !== undefined) return earlier;
      if (count >= MAX_OBJECTS) throw new Unsendable(undefined, TOO_MANY);
      if (count === MANY_OBJECTS) this.#countObjects();
      if (count === this.#nextSurvey) {
        this.#nextSurvey = refuseEndless(this.#seen[0], this.#seenIndex) ? count * 2 : -1;
      }
      this.#seenIndex.set(value, count);
    }
    this.#seenCount = count + 1;
    return -1;
  }

  #putOff(value: object, depth: number): boolean {
    const shell = shellOf(value);
    if (shell === undefined) return false;
    if (this.#depthBelow + depth > MAX_DEPTH) throw new Unsendable(undefined, TOO_DEEP);
    this.tag(Tag.later, shell);
    this.#later ??= [];
    this.#later.push({ value, depth: this.#depthBelow + depth, isMoving: this.#moving });
    return true;
  }

  #fillShells(later: Deferred[]): void {
    for (const { value, depth, isMoving } of later) {
      this.#depthBelow = depth;
      this.#moving = isMoving;
      this.#body(value, 1);
    }
  }

  #takeBuffers(pending: PendingMove[]): void {
    for (const { buffer, extra } of pending) this.extras[extra] = takeBuffer(buffer);
    if (pending.length > 0) this.movedItems++;
  }

  #body(value: object, depth: number): void {
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) this.#fields(value, depth);
    else if (prototype === Array.prototype) this.#array(value as unknown[], depth);
    else this.#special(value, prototype, depth);
  }

  /** Writes the values, then settles the tag before them: a known shape, or a count with the keys to follow. */
  #fields(value: object, depth: number): void {
    const at = this.size;
    this.tag(Tag.record, 0);
    let shape = Shape.root();
    let keys: string[] | undefined;
    for (const key in value) {
      if (!hasOwn.call(value, key)) continue;
      if (shape.lastKey === key && keys === undefined) shape = shape.lastNext;
      else if (shape.keys.length < MOST_SHAPE_KEYS) shape = shape.follow(key);
      else {
        keys ??= shape.keys.slice();
        keys.push(key);
      }
      this.#value((value as Record<string, unknown>)[key], depth);
    }
    const place = keys === undefined ? this.placeOf(shape) : -1;
    if (place >= 0) {
      this.words[at] = tagWord(Tag.record, place);
      return;
    }
    keys ??= shape.keys;
    this.words[at] = tagWord(Tag.object, keys.length);
    for (const key of keys) this.string(key);
  }

  #array(value: unknown[], depth: number): void {
    const length = value.length;
    if (length > LONGEST_UNMEASURED) this.#measure(value);
    if (isDense(value)) {
      this.tag(Tag.array, length);
      this.reserve(length);
      for (let i = 0; i < length; i++) this.#value(value[i], depth);
    } else {
      this.tag(Tag.sparseArray, length);
      this.#entries(value, Object.keys(value), depth);
    }
  }

  #measure(array: unknown[]): void {
    this.checkRoom(leastBytesOf(array));
    if (array.length >= MANY_OBJECTS && typeof array[0] === "object") this.#countObjects();
  }

  /** Once for an item, since it walks over all of it. */
  #countObjects(): void {
    if (!this.#isCounted) refuseTooMany(this.#seen[0]);
    this.#isCounted = true;
  }

  #entries(value: object, keys: string[], depth: number): void {
    this.word(keys.length);
    for (const key of keys) {
      this.string(key);
      this.#value((value as Record<string, unknown>)[key], depth);
    }
  }

  #special(value: object, prototype: object | null, depth: number): void {
    if (prototype === null) {
      this.tag(Tag.bare, 0);
      this.#fields(value, depth);
      return;
    }
    const kind = ArrayBuffer.isView(value) ? "ArrayBuffer" : builtInKindOf(value);
    const scopeClass = this.codec.prototypes.indexOf(prototype);
    if (scopeClass >= 0 && !(this.#lenient && hasPrivateMembers(prototype))) {
      if (hasPrivateMembers(prototype)) {
        this.#refuse(value, "has #private members, which cannot be copied. Send its data and construct it there");
      }
      this.tag(Tag.instance, scopeClass);
    }
    const isCollection = kind === "Array" || kind === "Map" || kind === "Set";
    if (scopeClass < 0 && isCollection) this.#checkClass(value, prototype);
    switch (kind) {
      case "ArrayBuffer":
      case "SharedArrayBuffer":
        if (this.#moving) this.#pendingMoves ??= [];
        writeBinary(this, value as ArrayBuffer, this.codec.sharedMemory, this.#moving ? this.#pendingMoves : undefined);
        break;
      case "Array":
        this.#array(value as unknown[], depth);
        break;
      case "Map":
      case "Set": {
        const members: unknown[] = [];
        if (kind === "Set") Set.prototype.forEach.call(value, (member) => members.push(member));
        else Map.prototype.forEach.call(value, (member, key) => members.push(key, member));
        this.tag(kind === "Map" ? Tag.map : Tag.set, members.length);
        for (const member of members) this.#value(member, depth);
        this.#entries(value, scopeClass >= 0 ? Object.keys(value) : [], depth);
        break;
      }
      case "Error":
        this.#error(value as Error, depth);
        break;
      default:
        if (this.#leaf(value, kind)) break;
        if (scopeClass < 0) this.#checkClass(value, prototype);
        this.#fields(value, depth);
    }
  }

  /** Called for an instance that would arrive without its class. */
  #checkClass(value: object, prototype: object): void {
    const problem = this.#lenient ? undefined : this.codec.classProblem?.(prototype);
    if (problem) throw new Unsendable(value, problem);
  }

  #error(error: Error, depth: number): void {
    const className = error.constructor?.name;
    const Base = ERROR_KINDS.findLast((Kind) => className === Kind.name || error instanceof Kind) ?? Error;
    const visible = Object.keys(error);
    const own = Object.getOwnPropertyNames(error).filter((key) => !PLACE_FIELD.test(key) && isCopied(error, key));
    const hidden = [...new Set([...INHERITED_ERROR_FIELDS, ...own])]
      .filter((key) => key in error && !Object.prototype.propertyIsEnumerable.call(error, key))
      .filter((key) => (key === "name" ? error.name !== Base.name : key !== "message" || error.message !== ""));
    this.tag(Tag.error, ERROR_KINDS.indexOf(Base));
    this.#entries(error, hidden, depth);
    this.#entries(error, visible, depth);
  }

  /** Writes a built-in object that holds no other objects. False for anything else. */
  #leaf(value: object, kind: string): boolean {
    if (kind === "Date") {
      this.tag(Tag.date, 0);
      this.word((value as Date).getTime());
    } else if (kind === "RegExp") this.#strings(Tag.regExp, (value as RegExp).source, (value as RegExp).flags);
    else if (value instanceof URL) this.#strings(Tag.url, value.href);
    else if (value instanceof DOMException) {
      this.#strings(Tag.domException, value.message, value.name, String(value.stack ?? ""));
    } else if (kind === "Number" || kind === "String" || kind === "Boolean" || kind === "BigInt") {
      this.tag(Tag.boxed, 0);
      this.#value(value.valueOf(), 0);
    } else if ((kind === "Blob" || kind === "File") && value instanceof Blob) this.#blob(value);
    else if (isThreadClonable(kind) && this.codec.sharedMemory) {
      this.#strings(Tag.platform, kind);
      this.extra(structuredClone(value), 0);
    } else if (isThreadClonable(kind)) this.#refuse(value, `is a ${kind}, which only threads can take. Send its bytes`);
    else if (isOpaque(value, kind)) {
      const fix = kind === "Promise" ? "Await it first" : "Send the data in it instead";
      const name = kind === "Object" ? value.constructor.name : kind;
      this.#refuse(value, `is ${/^[AEIO]/.test(name) ? "an" : "a"} ${name}. ${fix}`);
    } else return false;
    return true;
  }

  #strings(tag: number, ...parts: string[]): void {
    this.tag(tag, 0);
    for (const part of parts) this.string(part);
  }

  #blob(blob: Blob): void {
    const { name, lastModified } = blob as File;
    const isFile = typeof File === "function" && blob instanceof File && typeof name === "string";
    this.tag(Tag.blob, isFile ? 1 : 0);
    this.string(blob.type);
    this.extra(blob, blob.size);
    this.flags |= Flag.blobs;
    if (!isFile) return;
    this.string(name);
    this.word(lastModified);
  }
}

/** An error's hidden methods and accessors are its machinery, not its data. */
function isCopied(error: Error, key: string): boolean {
  const field = Object.getOwnPropertyDescriptor(error, key) as PropertyDescriptor;
  return "value" in field && typeof field.value !== "function";
}

/** As `kindOf`, but a subclass with a tag of its own still counts as what it extends. */
function builtInKindOf(value: object): string {
  if (Array.isArray(value)) return "Array";
  if (value instanceof DOMException) return "DOMException";
  if (value instanceof Error) return "Error";
  return value instanceof Map ? "Map" : value instanceof Set ? "Set" : kindOf(value);
}

function shellOf(value: object): number | undefined {
  const kind = builtInKindOf(value);
  const shell = { Array: Shell.array, Map: Shell.map, Set: Shell.set, Error: Shell.error }[kind];
  if (typeof shell === "number") return shell;
  const isLeaf = ArrayBuffer.isView(value) || LEAF_KIND.test(kind) || isThreadClonable(kind) || isOpaque(value, kind);
  return isLeaf || value instanceof URL || value instanceof Blob || kind === "DOMException" ? undefined : Shell.object;
}

/** Encodes one value, or throws. */
export function packOne(value: unknown, codec: CodecContext, subject: string): Packet {
  const writer = new Writer(codec, () => subject);
  writer.strictItem(value, 0);
  return writer.finish();
}

/** Encodes one error, whatever it holds. */
export function packThrown(error: unknown, codec: CodecContext): Packet {
  const writer = new Writer(codec, () => "the error");
  writer.thrown(error);
  return writer.finish();
}
