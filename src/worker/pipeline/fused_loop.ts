import { compileFunction } from "../../base/compile_function.ts";
import type { Plan, RangePlan } from "../../protocol/pipeline.ts";
import { refuseToSum, type Sink } from "./sink.ts";

/** Where a fused loop stopped. `promise` is set if the function numbered `step` gave one for `value`. */
export interface LoopExit {
  at: number;
  step: number;
  value: unknown;
  promise: PromiseLike<unknown> | undefined;
}

/** Runs the inputs from `from` up to `to` through all the steps. It fills in `exit` however it ends. */
export type FusedLoop = (self: unknown, lines: unknown[], from: number, to: number, sink: Sink, exit: LoopExit) => void;

let loopsMade = 0;

/** One loop with every step written out, so that the engine can inline them all. The plan must have no `flatMap`. */
export function compileFusedLoop(plan: Plan, functions: unknown[], usesThis: boolean): FusedLoop {
  const call = (step: number, args: string): string =>
    `result = f${step}${usesThis ? ".call(self, " : "("}${args});
     if (typeof result === "object" && result !== null && typeof result.then === "function") {
       exit.step = ${step}; exit.value = value; exit.promise = result; return;
     }`;
  const afterCall = {
    map: "value = result;",
    filter: "if (!result) continue;",
    reject: "if (result) continue;",
    key: "key = result;",
    flatMap: "",
  };
  const steps = plan.steps.map((kind, step) => call(step, "value") + afterCall[kind]);
  const reduce = `${call(steps.length, "accumulator, value")} accumulator = result;`;
  // These sinks live in local variables, which is what makes the loop as fast as one written by hand.
  const local: string | undefined = {
    count: "",
    sum: 'total += typeof value === "number" ? value : refuseToSum(value);',
    reduce,
    combine: `if (count === 0) accumulator = value; else { ${reduce} }`,
  }[plan.sink as string];
  const keep = local ?? `sink.add(value, ${plan.steps.includes("key") ? "key" : "value"});`;
  const isLimited = Number.isFinite(plan.limit);
  // The bounds come out of floating-point arithmetic, and would make the loop count in doubles. `%` of those is slow.
  const fitsInt32 = typeof plan.input !== "object" || plan.input.length < 2 ** 31;
  const body = `return function fusedLoop(self, lines, from, to, sink, exit) {
    ${fitsInt32 ? "from |= 0; to |= 0;" : ""}
    let { count, total, accumulator } = sink, i = from;
    try {
      for (; i < to; i++) {
        let value = ${typeof plan.input === "object" ? numberAt(plan.input) : "lines[i]"}, result, key;
        ${steps.join("\n")}
        ${keep}
        count++;
        ${isLimited ? `if (count >= ${plan.limit}) { i++; return; }` : ""}
      }
    } finally { exit.at = i; sink.restore(count, total, accumulator); }
  } // ${++loopsMade}\n//# sourceURL=allcores-worker`;
  const parameters = ["refuseToSum", ...functions.map((_, step) => `f${step}`)].join();
  return (compileFunction(parameters, body) as (...all: unknown[]) => FusedLoop)(refuseToSum, ...functions);
}

function numberAt({ start, step }: RangePlan): string {
  return start === 0 && step === 1 ? "i" : `${start} + i * ${step}`;
}
