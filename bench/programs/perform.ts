import type { Contestant } from "../contestants/contestant.ts";
import type { Input, Shape } from "../workloads.ts";

async function* trickle(items: unknown[]): AsyncGenerator<unknown> {
  for (const item of items) yield item;
}

/** The timed part of a workload: from handing over the first item to holding the last result. */
export async function perform(contestant: Required<Contestant>, shape: Shape, input: Input): Promise<Input> {
  if (shape === "shared") return contestant.shared(input as Float64Array).then(() => input);
  if (!Array.isArray(input)) return shape === "slices" ? contestant.slices(input) : contestant.typed(input);
  const results: unknown[] = [];
  switch (shape) {
    case "move":
      return contestant.move(input as ArrayBuffer[]);
    case "burst":
      return Promise.all(input.map((item) => contestant.call(item)));
    case "serial":
      for (const item of input) results.push(await contestant.call(item));
      return results;
    case "stream":
      await contestant.stream(trickle(input), (result) => results.push(result), input.length);
      return results;
    default:
      return contestant.map(input);
  }
}
