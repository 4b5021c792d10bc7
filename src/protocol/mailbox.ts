/**
 * One slot of shared memory each way, for jobs that follow one another: it saves the 30 µs or so that a message takes
 * to wake a thread. A slot is used only while its receiver is spinning on it and has seen every plain message sent so
 * far, so order is kept, nobody needs waking, and anything that does not fit simply goes as a plain message.
 */
import { clock } from "../base/clock.ts";
import type { Done, FromWorker, Run, ToWorker } from "./messages.ts";

const CLOSED = -1;
const WRITING = -2;
const FULL = -3;
// Any other state is an open slot, and holds how many plain messages the receiver has had.

const HEADER = 16;
const MOST_WORDS = 48;
const MOST_CHARS = 1024;
const STATE_BYTES = 64;
const SLOT_BYTES = STATE_BYTES + (HEADER + MOST_WORDS) * 8 + MOST_CHARS * 2;
export const MAILBOX_BYTES: number = SLOT_BYTES * 2;
/** Reading the clock costs more than reading the slot. */
const LOOKS_PER_CLOCK_READ = 64;
/** A sender that has begun to write is a few stores from done, unless it has been paused or killed. */
const LONGEST_WRITE_MS = 1;
/** How many fields `#write` carries for each kind of message, `kind` and `packet` included. */
const RUN_FIELDS = 11;
const DONE_FIELDS = 5;

export class Slot {
  readonly #state: Int32Array;
  readonly #numbers: Float64Array;
  readonly #chars: Uint16Array;
  #openedAt = CLOSED;

  constructor(memory: SharedArrayBuffer, direction: 0 | 1) {
    const base = direction * SLOT_BYTES;
    this.#state = new Int32Array(memory, base, 1);
    this.#numbers = new Float64Array(memory, base + STATE_BYTES, HEADER + MOST_WORDS);
    this.#chars = new Uint16Array(memory, base + SLOT_BYTES - MOST_CHARS * 2, MOST_CHARS);
  }

  static createMemory(): SharedArrayBuffer {
    const memory = new SharedArrayBuffer(MAILBOX_BYTES);
    new Int32Array(memory).fill(CLOSED);
    return memory;
  }

  get isOpen(): boolean {
    return this.#openedAt !== CLOSED;
  }

  /** Receiver: invites a message. `take` must follow before the event loop turns. */
  open(plainReceived: number): void {
    this.#openedAt = plainReceived;
    Atomics.store(this.#state, 0, plainReceived);
  }

  /** Receiver: spins for up to `ms`, then closes the slot. */
  take(ms: number): Run | Done | undefined {
    const opened = this.#openedAt;
    this.#openedAt = CLOSED;
    // If the slot closes on a sender in mid-write, that sender notices and sends a plain message.
    if (!this.#leaves(opened, ms) || !this.#leaves(WRITING, LONGEST_WRITE_MS)) return undefined;
    const message = this.#read();
    Atomics.store(this.#state, 0, CLOSED);
    return message;
  }

  /** Spins until the sender has moved the slot on from `state`. After `ms` it closes the slot and gives false. */
  #leaves(state: number, ms: number): boolean {
    const cell = this.#state;
    let deadline = 0;
    for (let looks = 1; Atomics.load(cell, 0) === state; looks++) {
      if (looks % LOOKS_PER_CLOCK_READ !== 0) continue;
      const now = clock.now();
      deadline ||= now + ms;
      if (now >= deadline && Atomics.compareExchange(cell, 0, state, CLOSED) === state) return false;
    }
    return true;
  }

  /** Sender: true if the message went into the slot. */
  offer(message: ToWorker | FromWorker, plainSent: number): boolean {
    if (Atomics.load(this.#state, 0) !== plainSent) return false;
    if (message.kind !== "run" && message.kind !== "done") return false;
    // A message with an optional field goes the plain way, so that the field is not lost.
    if (countFields(message) !== (message.kind === "run" ? RUN_FIELDS : DONE_FIELDS)) return false;
    const { words, text, shapes, extras } = message.packet;
    const shapeText = shapes.length === 0 ? "" : JSON.stringify(shapes);
    if (words.length > MOST_WORDS || extras.length > 0 || text.length + shapeText.length > MOST_CHARS) return false;
    if (Atomics.compareExchange(this.#state, 0, plainSent, WRITING) !== plainSent) return false;
    this.#write(message, text + shapeText);
    return Atomics.compareExchange(this.#state, 0, WRITING, FULL) === WRITING;
  }

  #write(message: Run | Done, chars: string): void {
    const numbers = this.#numbers;
    const { count, words, text, flags } = message.packet;
    numbers[0] = message.chunk;
    numbers[1] = count;
    numbers[2] = flags;
    numbers[3] = words.length;
    numbers[4] = text.length;
    numbers[5] = chars.length;
    if (message.kind === "done") {
      numbers[6] = -1;
      numbers[7] = message.offset;
      numbers[8] = message.ms;
    } else {
      numbers[6] = message.routine;
      numbers[7] = message.start;
      numbers[8] = message.cell;
      numbers[9] = message.stride;
      numbers[10] = message.budgetMs;
      numbers[11] = message.timeout;
      numbers[12] = message.attempt;
      numbers[13] = message.flags;
    }
    for (let i = 0; i < words.length; i++) numbers[HEADER + i] = words[i];
    for (let i = 0; i < chars.length; i++) this.#chars[i] = chars.charCodeAt(i);
  }

  #read(): Run | Done {
    const numbers = this.#numbers;
    const words: number[] = [];
    for (let i = 0; i < numbers[3]; i++) words.push(numbers[HEADER + i]);
    const chars: string =
      numbers[5] === 0 ? "" : Reflect.apply(String.fromCharCode, null, this.#chars.subarray(0, numbers[5]));
    const shapes = numbers[5] === numbers[4] ? [] : JSON.parse(chars.slice(numbers[4]));
    const packet = {
      count: numbers[1] | 0,
      words,
      text: chars.slice(0, numbers[4]),
      shapes,
      extras: [],
      flags: numbers[2] | 0,
    };
    if (numbers[6] < 0) return { kind: "done", chunk: numbers[0], offset: numbers[7] | 0, ms: numbers[8], packet };
    return {
      kind: "run",
      chunk: numbers[0],
      routine: numbers[6],
      start: numbers[7],
      cell: numbers[8] | 0,
      stride: numbers[9] | 0,
      budgetMs: numbers[10],
      timeout: numbers[11],
      attempt: numbers[12] | 0,
      flags: numbers[13] | 0,
      packet,
    };
  }
}

function countFields(message: object): number {
  let count = 0;
  for (const key in message) if ((message as Record<string, unknown>)[key] !== undefined) count++;
  return count;
}
