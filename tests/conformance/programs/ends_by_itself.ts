// Closes nothing, and leaves its last job unawaited.
import { actor, defaultPool, Pool, pmap, postpone } from "../../../mod.ts";

new Pool({ workers: 1, idleTimeout: 3_600_000, init: () => 1 });
const limited = new Pool({ workers: 1, rateLimit: { count: 1, interval: 3_600_000 } });
await limited.apply(() => {}, [], { timeout: 3_600_000 }).wait({ timeout: 3_600_000 });

await actor(class {});

console.log(String(await pmap((x) => x ** 2, [1, 2, 3])));
console.log(`workers: ${defaultPool().stats.workers}`);

// A stream that its consumer has walked away from is not unfinished work.
function* endless() {
  for (;;) yield 1;
}
await pmap((x) => x, endless())
  [Symbol.asyncIterator]()
  .next();

const secondTime = function (this: { attempt: number }) {
  return this.attempt === 1 ? Promise.reject(new Error("again")) : "retried";
};
console.log(await defaultPool().apply(secondTime, [], { retry: { minTimeout: 50, jitter: 0 } }));

postpone(() => new Promise((resolve) => setTimeout(resolve, 100)).then(() => console.log("late")));
