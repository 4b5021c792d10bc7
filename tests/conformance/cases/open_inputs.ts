/** However a map fails, it closes each input that it has opened. */
import assert from "node:assert/strict";
import type { Pool } from "../../../mod.ts";
import { type CaseContext, topic } from "../harness.ts";
import { collect, eventually, failureOf } from "../support/checks.ts";

const { test } = topic("open inputs");

/** Endless inputs, one sync and one async, that count how often they were opened and not closed. */
function endlessInputs() {
  const seen = { open: 0 };
  const openIterator = () => {
    seen.open++;
    const close = () => {
      seen.open--;
      return { done: true as const, value: undefined };
    };
    return { next: () => ({ done: false as const, value: 1 }), return: close };
  };
  const sync: Iterable<number> = { [Symbol.iterator]: openIterator };
  const async: AsyncIterable<number> = {
    [Symbol.asyncIterator]() {
      const iterator = openIterator();
      return { next: async () => iterator.next(), return: async () => iterator.return() };
    },
  };
  return { seen, inputs: [sync, async] };
}

const fail = (): never => {
  throw new Error("on purpose");
};
const same = (...items: unknown[]) => items[0];

type Input = Iterable<number> | AsyncIterable<number>;
type Call = (pool: Pool, input: Input, context: CaseContext) => unknown;

const FAILING_CALLS: Record<string, [Call, expected: RegExp]> = {
  "an unknown progress option": [(pool, input) => pool.map(same, input, { progress: { colur: 1 } as never }), /colur/],
  "a scope that throws": [(pool, input) => pool.map(same, input, { scope: fail }), /on purpose/],
  "a fixed argument that cannot be copied": [(pool, input) => pool.map(same, input, { args: [Symbol()] }), /symbol/],
  "a later input that cannot be opened": [
    (pool, input) => pool.map(same, input, { [Symbol.iterator]: fail }),
    /on purpose/,
  ],
  "a later input that throws": [
    (pool, input) => pool.map(same, input, { [Symbol.iterator]: () => ({ next: fail }) }),
    /on purpose/,
  ],
  "a later input that is locked": [
    (pool, input) => {
      const stream = new ReadableStream();
      stream.getReader();
      return pool.map(same, input, stream as never as Input);
    },
    /lock/i,
  ],
  "a signal that has fired": [(pool, input) => pool.map(same, input, { signal: AbortSignal.abort("late") }), /late/],
  "a result that does not fit into": [
    (pool, input) => pool.map(same, input, { into: new Uint8Array(3) } as never),
    /into/,
  ],
  "an item that is no tuple": [(pool, input) => collect(pool.starmap(same, input as never)), /starmap/],
  "a pool that is closed": [
    async (_, input, { makePool }) => {
      const pool = makePool({ workers: 1 });
      await pool.terminate();
      return pool.map(same, input);
    },
    /terminated/,
  ],
};

for (const [name, [call, expected]] of Object.entries(FAILING_CALLS)) {
  test(`none is left open by ${name}`, async (context) => {
    const { seen, inputs } = endlessInputs();
    for (const input of inputs) {
      const error = await failureOf((async () => await call(context.pool, input, context))());
      assert.match(String(error), expected);
      await eventually(() => seen.open === 0);
    }
  });
}

test("a stream is left unlocked by a call that throws", async ({ pool }) => {
  const stream = new ReadableStream<number>({ pull: (controller) => controller.enqueue(1) });
  assert.throws(() => pool.map(same, stream as never as Input, { progress: { colur: 1 } as never }), /colur/);
  await eventually(() => !stream.locked);
});

test("an input that throws as it closes does not keep the others open", async ({ pool }) => {
  const { seen, inputs } = endlessInputs();
  const stubborn = { [Symbol.iterator]: () => ({ next: () => ({ done: false, value: 1 }), return: fail }) };
  for (const input of inputs) {
    const mapping = pool.map(same, stubborn as Input, input);
    mapping.cancel("enough");
    assert.equal(await failureOf(mapping), "enough");
    await eventually(() => seen.open === 0);
  }
});
