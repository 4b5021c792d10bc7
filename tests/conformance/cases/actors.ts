import assert from "node:assert/strict";
import { inspect } from "node:util";
import { actor, close, PoolClosedError, WorkerCrashError, withScope, workerModule } from "../../../mod.ts";
import { type CaseContext, topic } from "../harness.ts";
import { assertBackTo, census } from "../support/census.ts";
import { failureOf, failureOfKind, range } from "../support/checks.ts";
import { useDefaultPool } from "../support/default_pool.ts";

const { test } = topic("actors");

class Tally {
  label = "tally";
  #total: number;

  constructor(start: number) {
    if (start < 0) throw new RangeError("below zero");
    this.#total = start;
  }

  get total(): number {
    return this.#total;
  }

  add(amount: number): number {
    this.#total += amount;
    return this.#total;
  }

  async echo<T>(value: T): Promise<T> {
    return value;
  }

  fail(): never {
    throw Object.assign(new TypeError("cannot"), { code: "E_CANNOT" });
  }

  close(): string {
    return "its own close";
  }

  hang(): Promise<never> {
    return new Promise(() => {});
  }

  exit(code: number): never {
    return process.exit(code);
  }
}

async function newTally(context: CaseContext, start = 0) {
  useDefaultPool(context);
  const tally = await actor(Tally, start);
  context.defer(() => tally[close]());
  return tally;
}

test("keeps its state, and takes calls in order", ["programs"], async (context) => {
  const [tally, other] = await Promise.all([newTally(context, 10), actor(Tally, 0)]);
  assert.deepEqual(
    await Promise.all(range(200).map(() => tally.add(1))),
    range(200).map((x) => x + 11),
  );
  assert.deepEqual([await tally.total, await tally.label, await other.total], [210, "tally", 0]);
  assert.equal(await tally.close(), "its own close");
  await other[close]();
});

test("values and errors travel as they do for a job", ["programs"], async (context) => {
  const tally = await newTally(context);
  const value = { bytes: Buffer.from("ab"), url: new URL("https://example.com/"), map: new Map([[1n, new Date(5)]]) };
  const echoed = (await tally.echo(value)) as typeof value;
  assert.ok(Buffer.isBuffer(echoed.bytes) && echoed.url instanceof URL);
  assert.deepEqual([String(echoed.bytes), echoed.url.href, echoed.map], ["ab", value.url.href, value.map]);
  const error = await failureOfKind(tally.fail(), TypeError);
  assert.deepEqual([error.message, Reflect.get(error, "code")], ["cannot", "E_CANNOT"]);
  assert.equal((await failureOf(tally.echo(() => {}))).name, "DataCloneError");
  assert.equal(await tally.add(1), 1);
});

test(
  "it runs on the configured backend, and any number of calls may wait for a later one",
  ["programs"],
  async (context) => {
    useDefaultPool(context);
    class Gate {
      #waiting: ((pid: number) => void)[] = [];
      wait(): Promise<number> {
        return new Promise((resolve) => this.#waiting.push(resolve));
      }
      open(): void {
        for (const resolve of this.#waiting) resolve(process.pid);
      }
    }
    await using gate = await actor(Gate);
    const [pids] = await Promise.all([Promise.all(range(200).map(() => gate.wait())), gate.open()]);
    assert.equal(pids[199] !== process.pid, context.has("pids"));
  },
);

test("any name may be a method, and an actor can be printed and turned into JSON", ["programs"], async (context) => {
  useDefaultPool(context);
  class Server {
    name = "main";
    length = 0;
    socket = { bind: (port: number) => `socket on ${port}` };
    bind(port: number): string {
      this.length++;
      return `server on ${port}`;
    }
    apply(): string {
      return "applied";
    }
    call(): string {
      return "called";
    }
    toJSON(): object {
      return { length: this.length };
    }
  }
  await using server = await actor(Server);
  assert.deepEqual(
    [await server.bind(80), await server.apply(), await server.call(), await server.name, await server.length],
    ["server on 80", "applied", "called", "main", 1],
  );
  assert.equal(await (server.socket as unknown as Server["socket"]).bind(81), "socket on 81");
  assert.equal(await server.call.bind(server)(), "called");
  assert.equal(JSON.stringify({ server }), '{"server":"[actor Server]"}');
  assert.deepEqual([inspect(server), `${server}`], ["[actor Server]", "[actor Server]"]);
  Reflect.set(server, "length", 5);
  assert.deepEqual(await server.toJSON(), { length: 5 });
});

test("a constructor that throws rejects actor()", ["programs"], async (context) => {
  assert.equal((await failureOfKind(newTally(context, -1), RangeError)).message, "below zero");
});

test("the class may come from withScope or a workerModule", ["programs"], async (context) => {
  useDefaultPool(context);
  const step = [5];
  class Stepper {
    next(x: number): number {
      return x + step[0];
    }
  }
  await using stepper = await actor(withScope(Stepper, () => [step]));
  const bank = workerModule(() => import("../support/account.ts"));
  await using account = await actor(bank.Account, 100);
  assert.deepEqual([await stepper.next(1), await account.withdraw(9), await account.withdraw(9)], [6, 90, 80]);
});

test("calls that are pending at its closing, or made after, reject", ["programs"], async (context) => {
  const tally = await newTally(context);
  const pending = failureOfKind(tally.hang(), PoolClosedError);
  assert.equal(await tally.add(1), 1);
  await Promise.all([tally[close](), tally[close](), pending]);
  await failureOfKind(tally.add(1), PoolClosedError);
});

test("its first crash ends it: pending and later calls reject", ["programs", "isolation"], async (context) => {
  const tally = await newTally(context);
  const calls = [tally.hang(), tally.exit(4), tally.add(1)].map((call) => failureOfKind(call, WorkerCrashError));
  for (const error of await Promise.all(calls)) assert.equal(error.exitCode, 4);
  await failureOfKind(tally.add(1), WorkerCrashError);
});

test("closed or failed, it leaves no worker", ["programs", "procfs"], async (context) => {
  await (await newTally(context))[close]();
  const before = census();
  for (const _ of range(4)) {
    const [tally] = await Promise.all([actor(Tally, 0), failureOf(actor(Tally, -1))]);
    await tally[Symbol.asyncDispose]();
  }
  await assertBackTo(before);
});
