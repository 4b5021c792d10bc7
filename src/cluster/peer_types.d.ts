/**
 * The types of bullmq and ioredis. JSR makes a dependency of every package that published code names, even for a type.
 * So this file is not published, and the compiler finds it through tsconfig.json and deno.json instead of an import.
 */
declare namespace PeerTypes {
  type BullMq = typeof import("bullmq");
  type IoRedis = typeof import("ioredis");
  type Job = import("bullmq").Job;
  type JobJson = import("bullmq").JobJson;
  type Queue = import("bullmq").Queue;
  type Worker = import("bullmq").Worker;
  type Redis = import("ioredis").Redis;
}
