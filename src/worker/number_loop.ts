import { compileFunction } from "../base/compile_function.ts";
import { numberOf, TAG_BASE } from "../codec/packet.ts";

/**
 * Maps `count` numbers straight from one run of words into another. It stops at the first call that throws or gives
 * anything but a plain number, leaves that outcome in `odd`, and returns how many numbers it wrote.
 */
export type NumberLoop = (
  call: (item: number) => unknown,
  input: Float64Array,
  from: number,
  output: Float64Array,
  at: number,
  count: number,
  odd: { value: unknown; threw: boolean },
) => number;

/**
 * Only a function quicker than this gets a loop of its own. For a slower one the call costs nothing that matters, and
 * V8 may inline it into a loop that it has only half optimised, where it runs at half speed for seconds.
 */
export const SLOWEST_TO_INLINE_MS = 0.003;

let loopsMade = 0;

/** A loop of its own for each function lets the engine inline it. The number keeps engines from sharing the code. */
export function compileNumberLoop(): NumberLoop {
  const source = `return function numberLoop(call, input, from, output, at, count, odd) {
    let i = 0;
    try {
      for (; i < count; i++) {
        const value = call(numberOf(input[from + i]));
        if (typeof value !== "number" || value <= ${TAG_BASE}) { odd.value = value; odd.threw = false; break; }
        output[at + i] = value;
      }
    } catch (error) { odd.value = error; odd.threw = true; }
    return i; } // ${++loopsMade}\n//# sourceURL=allcores-worker`;
  return (compileFunction("numberOf", source) as (read: typeof numberOf) => NumberLoop)(numberOf);
}
