import { host } from "../../runtime/hosts/host.ts";
import type { Stack } from "../../runtime/hosts/stack.ts";
import { clock } from "../base/clock.ts";
import { fileOfFrame, placeOfFrame } from "../base/stack_frames.ts";

const FEWEST_FRAMES = 8;
const OWN_FRAME = /^\s+at .*allcores-worker\b/;

/** Where the user called the library. Taking it is a few microseconds; the text is made only when it is read. */
export class CallSite {
  readonly #holder: { stack?: string } = {};
  #stack: Stack | undefined;

  /** `entry` is the public function that is running now. Its frame and those above it are left out. */
  constructor(entry: (...args: never[]) => unknown) {
    const limit = Error.stackTraceLimit;
    const isTooLow = !(limit >= FEWEST_FRAMES);
    if (isTooLow) Reflect.set(Error, "stackTraceLimit", FEWEST_FRAMES);
    Error.captureStackTrace(this.#holder, entry);
    if (isTooLow) Reflect.set(Error, "stackTraceLimit", limit);
  }

  get frames(): string[] {
    return this.#read().frames;
  }

  /** The files on the stack, nearest first. */
  get files(): string[] {
    return this.#read().scripts;
  }

  /** The calling file: a path or URL, or undefined for code that has none. */
  file(): string | undefined {
    const frame = this.#firstPlaced();
    return frame && fileOfFrame(frame) && this.files[0];
  }

  /** `file:line:column`. */
  place(): string | undefined {
    const frame = this.#firstPlaced();
    return frame && placeOfFrame(frame);
  }

  /** Makes the stack of an error from a worker read: the task's frames, then this call's. */
  extend(error: unknown): void {
    if (!(error instanceof Error) || typeof error.stack !== "string") return;
    const lines = error.stack.split("\n");
    const firstOwn = lines.findIndex((line) => OWN_FRAME.test(line));
    if (firstOwn >= 0) lines.length = firstOwn;
    setStack(error, [...lines, ...this.frames]);
  }

  /** Gives an error that the library made this call's stack, in place of its own. */
  own<E extends Error>(error: E): E {
    setStack(error, [`${error.name}: ${error.message}`, ...this.frames]);
    return error;
  }

  #read(): Stack {
    this.#stack ??= host.readStack(this.#holder);
    return this.#stack;
  }

  /** Skips native frames, as in `items.forEach(postpone)`. */
  #firstPlaced(): string | undefined {
    return this.frames.find((frame) => placeOfFrame(frame) !== undefined && !/[( ]native:/.test(frame));
  }
}

function setStack(error: Error, lines: string[]): void {
  Reflect.defineProperty(error, "stack", { value: lines.join("\n"), writable: true, configurable: true });
}

/** A call site costs more than the rest of a background job, so a burst takes this many in each period and no more. */
const SITES_PER_PERIOD = 64;
const PERIOD_MS = 50;
const CALLS_PER_CLOCK_READ = 16;
let calls = 0;
let periodEndsAt = 0;

/** Whether a background job should take its own call site, or share the last one of its function. */
export function canAffordCallSite(): boolean {
  if (++calls <= SITES_PER_PERIOD) return true;
  if (calls % CALLS_PER_CLOCK_READ !== 1) return false;
  const now = clock.now();
  if (now < periodEndsAt) return false;
  periodEndsAt = now + PERIOD_MS;
  calls = 1;
  return true;
}
