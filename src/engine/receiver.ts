import { plainContext } from "../codec/context.ts";
import { bytesOf, Flag } from "../codec/packet.ts";
import { unpack, unpackOne } from "../codec/reader.ts";
import { printTaskOutput } from "../monitor/output.ts";
import type { Done, FromWorker } from "../protocol/messages.ts";
import type { Scheduler } from "./scheduler.ts";
import type { SentChunk } from "./workers/sent_chunk.ts";
import type { WorkerHandle } from "./workers/worker_handle.ts";

const PLAIN = plainContext(false);

/** Acts on one message from a worker. */
export function receive(pool: Scheduler, lane: WorkerHandle, message: FromWorker): void {
  switch (message.kind) {
    case "ready":
      pool.crew.onReady(lane);
      break;
    case "hooked":
      pool.crew.onHooked(lane, message.packet);
      break;
    case "hungry":
      lane.hungryAfter = message.chunk;
      break;
    case "pong":
      pool.supervisor.onPong(lane);
      break;
    case "output":
      printTaskOutput(message.stream, unpackOne(message.packet, PLAIN) as string | Uint8Array);
      break;
    case "fatal":
      pool.recovery.onExit(lane, {
        exitCode: message.exitCode,
        signal: null,
        cause: message.packet && unpackOne(message.packet, PLAIN),
      });
      break;
    default: {
      const { flights } = lane;
      const flight = flights[0]?.id === message.chunk ? flights[0] : flights.find(({ id }) => id === message.chunk);
      if (flight) receiveForFlight(pool, flight, message);
    }
  }
}

function receiveForFlight(pool: Scheduler, flight: SentChunk, message: FromWorker): void {
  const { lane, task } = flight;
  if (message.kind === "done") receiveDone(pool, flight, message);
  else if (message.kind === "started") pool.supervisor.onStarted(flight);
  else if (message.kind === "awaiting") pool.supervisor.onAwaiting(flight);
  else if (message.kind === "returned") {
    lane.giveBack(flight, message.offset);
    pool.landIfDone(flight);
  } else if (message.kind === "refused") {
    const error = unpackOne(message.packet, PLAIN);
    task.siteOf(flight.chunk.start).extend(error);
    // What was missing, a module say, may be there at the next call.
    lane.forget(task.routine);
    pool.land(flight);
    task.stop(error, false);
  }
}

function receiveDone(pool: Scheduler, flight: SentChunk, done: Done): void {
  const { lane, task, chunk } = flight;
  const { offset, packet, ms } = done;
  const { count, flags } = packet;
  // A timer cannot fire while this thread is busy, as it is with an inline item, so a late result is caught afterwards.
  const isLate = flight.timing !== undefined && ms > (task.options.timeout as number);
  const isOwnDoing = flight.timing === "computing" || !pool.settings.backend.capabilities.isolated;
  if (isLate && isOwnDoing) pool.supervisor.timeOut(flight);
  const isWhollyNew = lane.report(flight, offset, count);
  if (flight.isAbandoned || (!isWhollyNew && count === 1)) {
    pool.landIfDone(flight);
    return;
  }
  task.pace.record(count, ms, bytesOf(packet));
  const readAt = pool.wantsTimings ? performance.now() : 0;
  const values = unpack(packet, task.routine.codec);
  if (pool.isWatched) announce(pool, flight, done, readAt);
  const mayHaveFailures = (flags & Flag.tagged) !== 0;
  if (isWhollyNew) {
    // First, so that a task which ends with these results has nothing left to stop.
    pool.landIfDone(flight);
    task.accept(chunk, offset, values, mayHaveFailures);
    return;
  }
  const fresh = Array.from({ length: count }, (_, i) => i).filter((i) => lane.report(flight, offset + i, 1));
  pool.landIfDone(flight);
  for (const i of fresh) task.accept(chunk, offset + i, [values[i]], mayHaveFailures);
}

function announce(
  pool: Scheduler,
  { task, chunk, lane, encodeMs, sentAt }: SentChunk,
  { packet, ms, timings }: Done,
  readAt: number,
): void {
  const now = performance.now();
  pool.emit({
    kind: "report",
    task,
    worker: lane.id,
    count: packet.count,
    queuedMs: Math.max(sentAt, now - ms) - chunk.since,
    callerCopyMs: (encodeMs * packet.count) / chunk.count + (readAt && now - readAt),
    timings,
    argumentsOf: (index) => task.argumentsOf(chunk, index),
  });
}
