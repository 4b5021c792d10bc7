// A raw worker that handles the lines which begin in its range of a file, a megabyte at a time.
import { Buffer } from "node:buffer";
import { openSync, readSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";
import { addReading, countIn, pathOf } from "../fresh/steps.ts";

const { work, file, from, to } = workerData as { work: string; file: string; from: number; to: number };
const descriptor = openSync(file, "r");
const buffer = Buffer.allocUnsafeSlow(2 ** 20);
const readAt = (position: number): Buffer => buffer.subarray(0, readSync(descriptor, buffer, 0, 2 ** 20, position));
const add =
  work === "stations" ? addReading : (counts: Map<string, number>, line: string) => countIn(counts, pathOf(line));

const result = new Map();
for (let position = from === 0 ? 0 : from + readAt(from - 1).indexOf(10); position < to; ) {
  const bytes = readAt(position);
  const last = bytes.indexOf(10, to - position - 1);
  const end = last >= 0 ? last : bytes.lastIndexOf(10);
  for (const line of bytes.toString("utf8", 0, end).split("\n")) add(result, line);
  position += end + 1;
}
parentPort?.postMessage(result);
