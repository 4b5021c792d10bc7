import assert from "node:assert/strict";
import { topic } from "../harness.ts";
import { isRunning } from "../support/census.ts";
import { eventually } from "../support/checks.ts";
import { startProgram } from "../support/programs.ts";

const { test } = topic("a program's end");

test("idle pools let it end, and unfinished work does not", ["programs"], async (context) => {
  const ending = await startProgram(context, "ends_by_itself").ending;
  assert.deepEqual(ending, { status: 0, stdout: "1,4,9\nworkers: 2\nretried\nlate\n", stderr: "" });
});

test("a failure that nobody looked at is reported, and no other", ["programs"], async (context) => {
  const { status, stdout, stderr } = await startProgram(context, "unobserved").ending;
  assert.deepEqual([status, stdout], [0, "went on\n"], stderr);
  assert.match(stderr, /ignored job/);
  assert.match(stderr, /ignored item/);
  assert.doesNotMatch(stderr, /seen late|on purpose/);
});

test("it ends after a busy loop was timed out or cancelled", ["programs", "isolation"], async (context) => {
  const ending = await startProgram(context, "abandons_loops").ending;
  assert.deepEqual(ending, { status: 0, stdout: "TimeoutError\nAbortError\nwent on\n", stderr: "" });
});

test("Ctrl-C ends it at once and quietly, with busy workers", ["programs", "isolation", "procfs"], async (context) => {
  const program = startProgram(context, "busy", context.board.file);
  await context.board.until("busy", 2);
  const pids: number[] = JSON.parse(await program.firstLine());
  process.kill(-program.pid, "SIGINT");
  const { status, stderr } = await program.ending;
  assert.deepEqual([status, stderr], ["SIGINT", ""]);
  await eventually(() => !pids.some(isRunning));
});

test("a program that handles Ctrl-C keeps its workers", ["programs", "isolation", "procfs"], async (context) => {
  const program = startProgram(context, "graceful", context.board.file);
  await context.board.until("started");
  process.kill(-program.pid, "SIGINT");
  assert.deepEqual(await program.ending, { status: 0, stdout: "finished\n", stderr: "" });
  assert.equal(context.board.count("started"), 1);
});

test("workers in a busy loop end when it is SIGKILLed", ["programs", "pids", "procfs"], async (context) => {
  const program = startProgram(context, "busy", context.board.file);
  await context.board.until("busy", 2);
  const pids: number[] = JSON.parse(await program.firstLine());
  assert.deepEqual(pids.map(isRunning), [true, true]);
  process.kill(program.pid, "SIGKILL");
  await eventually(() => !pids.some(isRunning));
  assert.equal((await program.ending).stderr, "");
});

test("process.exit is not held up by busy workers", ["programs", "isolation", "procfs"], async (context) => {
  const { status, stdout, stderr } = await startProgram(context, "busy", context.board.file, "exit").ending;
  assert.deepEqual([status, stderr], [5, ""]);
  await eventually(() => !JSON.parse(stdout).some(isRunning));
});
