/** A cluster on one machine: `npm run demo:cluster` starts Redis and two workers, runs a map, and stops them all. */
import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { cluster } from "../cluster.ts";
import { Pool } from "../mod.ts";

const STEP = 100_000;

/** Runs on the workers: counts the primes in one stretch of numbers. */
function countPrimes(from: number): { primes: number; worker: string } {
  let primes = 0;
  for (let n = Math.max(2, from); n < from + STEP; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor += divisor === 2 ? 1 : 2;
    if (divisor * divisor > n) primes++;
  }
  return { primes, worker: String(process.env.WORKER_NAME) };
}

async function runMap(redis: string, secret: string): Promise<void> {
  // The one line that differs from a local pool.
  const pool = new Pool({ backend: cluster({ redis, secret }) });
  const starts = Array.from({ length: 200 }, (_, i) => i * STEP);
  const results = await pool.map(countPrimes, starts, { scope: () => [STEP], progress: true });
  await pool.close();

  const total = results.reduce((sum, { primes }) => sum + primes, 0);
  console.log(`${total.toLocaleString("en")} primes below ${(starts.length * STEP).toLocaleString("en")}`);
  for (const name of new Set(results.map(({ worker }) => worker).sort())) {
    console.log(`  ${name} ran ${results.filter(({ worker }) => worker === name).length} of ${starts.length} items`);
  }
}

// The rest stands in for what you would start on your own machines.

const children: ChildProcess[] = [];
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
});

/** Resolves once the program prints a line that matches `ready`. */
function start(name: string, [command, ...args]: string[], ready: RegExp, env = {}): Promise<ChildProcess> {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "inherit"] });
  children.push(child);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("exit", () => reject(new Error(`${name} ended before it was ready`)));
    createInterface(child.stdout).on("line", (line) => {
      if (!ready.test(line)) return;
      console.log(`${name}: ${line.slice(line.search(ready))}`);
      resolve(child);
    });
  });
}

async function stop(child: ChildProcess): Promise<void> {
  child.kill("SIGTERM");
  await once(child, "exit");
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

const port = await freePort();
const redisCommand = ["redis-server", "--bind", "127.0.0.1", "--port", String(port), "--save", ""];
const server = await start("redis", redisCommand, /Ready to accept/).catch(({ message }) => {
  console.error(`Cannot start Redis (${message}). Install it: apt install redis-server, or brew install redis`);
  process.exit(1);
});

const redis = `redis://127.0.0.1:${port}`;
const secret = randomBytes(32).toString("hex");
const cli = fileURLToPath(new URL("../cli.ts", import.meta.url));
const workerCommand = [process.execPath, cli, "worker", "--redis", redis, "--workers", "1"];
const workers = await Promise.all(
  ["worker 1", "worker 2"].map((name) =>
    start(name, workerCommand, /Serving/, { ALLCORES_SECRET: secret, WORKER_NAME: name }),
  ),
);

await runMap(redis, secret);

await Promise.all(workers.map(stop));
await stop(server);
console.log("Stopped the workers and Redis.");
