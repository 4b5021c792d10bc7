import assert from "node:assert/strict";
import { pbkdf2Sync } from "node:crypto";
import { test } from "node:test";
import { Example, PATIENCE, RUNTIMES } from "./run_example.ts";

const FILES = { node: "node_http.ts", deno: "deno_serve.ts", bun: "bun_serve.ts" };
const DENO_FLAGS = "--allow-net=127.0.0.1 --unstable-no-legacy-abort";
const MAX_QUEUED = 100;
/** Enough to fill the queue, although the workers take from it meanwhile. */
const CLIENTS = 200;

for (const runtime of RUNTIMES) {
  test(
    `${FILES[runtime]} hashes in a pool, refuses when it is full, and cancels when the client leaves`,
    PATIENCE,
    async (t) => {
      const server = new Example(t, runtime, DENO_FLAGS, `servers/${FILES[runtime]}`, "0");
      const url = await server.printed(/http:\S+\//);
      const post = (body: string, signal?: AbortSignal) => fetch(url, { method: "POST", body, signal });
      const statsOnce = async (holds: (stats: Record<string, number>) => boolean) => {
        for (;;) {
          const stats = await (await fetch(url, { signal: t.signal })).json();
          if (holds(stats)) return stats;
          await new Promise((resolve) => setTimeout(resolve, 5));
        }
      };

      const [, iterations, salt, hash] = (await (await post("hunter2")).text()).split("$");
      assert.equal(hash, pbkdf2Sync("hunter2", salt, Number(iterations), 32, "sha256").toString("hex"));
      assert.deepEqual([(await post("")).status, (await post("x".repeat(2000))).status], [400, 400]);

      const leaving = new AbortController();
      const clients = Array.from({ length: CLIENTS }, () => post("impatient", leaving.signal));
      const refusal = await Promise.any(
        clients.map(async (client) => {
          const response = await client;
          assert.notEqual(response.status, 200);
          return [response.status, await response.text()];
        }),
      );
      assert.deepEqual(refusal, [503, "Too busy"], server.stderr.slice(0, 1000));
      assert.ok((await statsOnce(() => true)).queued <= MAX_QUEUED);
      leaving.abort();
      await Promise.allSettled(clients);
      await server.printed(/A client left/);
      const { completed } = await statsOnce(({ queued, running }) => queued + running === 0);
      assert.ok(completed < MAX_QUEUED, `${completed} were hashed`);

      assert.equal((await post("still here")).status, 200);
      assert.equal(server.stderr, "");
    },
  );
}
