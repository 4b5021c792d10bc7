/** The plain way to use BullMQ, at its best: one job an item, added in bulk, with results from its event stream. */
import process from "node:process";
import { Queue, QueueEvents, Worker } from "bullmq";
import { Redis } from "ioredis";
import { tasks } from "../tasks.ts";

const QUEUE = "per-item";
const JOBS_PER_ADD = 1000;
/** BullMQ's advice for jobs that mostly wait on Redis. */
const CONCURRENCY = 100;

const connect = (url: string) => new Redis(url, { maxRetriesPerRequest: null });

export async function mapPerItem(url: string, items: number[]): Promise<{ ms: number; results: number[] }> {
  const connection = connect(url);
  // Long enough that no result is trimmed before it is read.
  const queue = new Queue(QUEUE, { connection, streams: { events: { maxLen: items.length * 10 } } });
  const events = new QueueEvents(QUEUE, { connection, lastEventId: "0" });
  await Promise.all([queue.waitUntilReady(), events.waitUntilReady()]);
  const results = new Array<number>(items.length);
  let left = items.length;
  const finished = new Promise<void>((resolve) => {
    events.on("completed", ({ jobId, returnvalue }) => {
      results[Number(jobId.slice(1))] = Number(returnvalue);
      if (--left === 0) resolve();
    });
  });

  const start = performance.now();
  for (let at = 0; at < items.length; at += JOBS_PER_ADD) {
    const batch = items.slice(at, at + JOBS_PER_ADD);
    await queue.addBulk(batch.map((data, i) => ({ name: "item", data, opts: { jobId: `i${at + i}` } })));
  }
  await finished;
  const ms = performance.now() - start;
  await Promise.all([queue.close(), events.close()]);
  connection.disconnect();
  return { ms, results };
}

if (process.argv[1] === import.meta.filename) {
  const options = { connection: connect(process.argv[2]), concurrency: CONCURRENCY, removeOnComplete: { count: 0 } };
  await new Worker(QUEUE, async ({ data }) => tasks.double(data), options).waitUntilReady();
  console.log("Serving");
}
