/** bullmq and ioredis are optional, so they are loaded on first use. */
export interface Peers {
  Queue: typeof import("bullmq").Queue;
  Worker: typeof import("bullmq").Worker;
  Redis: typeof import("ioredis").Redis;
}

export async function loadPeers(): Promise<Peers> {
  try {
    const [{ Queue, Worker }, { Redis }] = await Promise.all([import("bullmq"), import("ioredis")]);
    return { Queue, Worker, Redis };
  } catch (cause) {
    throw new Error(
      "Cannot use a cluster without the packages bullmq and ioredis. Install them: npm install bullmq ioredis (or bun add, or deno add npm:bullmq npm:ioredis)",
      { cause },
    );
  }
}
