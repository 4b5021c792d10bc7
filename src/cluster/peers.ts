/** bullmq and ioredis are optional, so they are loaded on first use. */
import { importPeer } from "./import_peer.ts";

export type Job = PeerTypes.Job;
export type JobJson = PeerTypes.JobJson;
export type Queue = PeerTypes.Queue;
export type Worker = PeerTypes.Worker;
export type Redis = PeerTypes.Redis;

export interface Peers {
  Queue: PeerTypes.BullMq["Queue"];
  Worker: PeerTypes.BullMq["Worker"];
  Redis: PeerTypes.IoRedis["Redis"];
}

export async function loadPeers(): Promise<Peers> {
  const [bullmq, ioredis] = await Promise.all([importPeer("bullmq"), importPeer("ioredis")]).catch((cause) => {
    throw new Error(
      "Cannot use a cluster without the packages bullmq and ioredis. Install them: npm install bullmq ioredis (or bun add, or deno add npm:bullmq npm:ioredis)",
      { cause },
    );
  });
  const { Queue, Worker } = bullmq as PeerTypes.BullMq;
  const { Redis } = ioredis as PeerTypes.IoRedis;
  if (!Redis) throw new Error("Cannot use a cluster with ioredis before 5.3. Update it: npm install ioredis@latest");
  return { Queue, Worker, Redis };
}
