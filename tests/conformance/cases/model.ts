/** Random mixes of every feature, each compared with a plain model. The parts are in ../model/. */
import assert from "node:assert/strict";
import process from "node:process";
import { cpuCount } from "../../../mod.ts";
import { type CaseContext, EFFORT, IS_FULL, MODEL_MS, SEED, topic } from "../harness.ts";
import { runScenario } from "../model/run_scenario.ts";
import { LONG_CHAIN, type Scenario, scenarioOf } from "../model/scenario.ts";
import type { FastPath } from "../model/spy.ts";

const { test } = topic("model");

const SCENARIOS = (IS_FULL ? 12 : 6) * EFFORT;
/** Timing decides when a fast path is taken, so on a loaded machine the search goes on for up to this long. */
const LONGEST_SEARCH_MS = 90_000;

function fastPathsOf({ has }: CaseContext): FastPath[] {
  const paths: FastPath[] = ["shared chunks"];
  if (has("isolation")) paths.push("number loop");
  if (has("isolation") && has("sharedMemory")) {
    paths.push("take-back");
    if (cpuCount() > 1 && process.env.ALLCORES_SPIN !== "0") paths.push("mailbox");
  }
  return paths;
}

test(`every mix of features gives what a plain model gives (seed ${SEED})`, async (context) => {
  const unreached = new Set(fastPathsOf(context));
  let seed = SEED;
  const run = async (scenario: Scenario, title: string) => {
    try {
      for (const path of await runScenario(context, scenario)) unreached.delete(path);
    } catch (error) {
      const problem = error instanceof Error ? error.stack : error;
      assert.fail(`${title} failed: ${problem}\n${JSON.stringify(scenario)}`);
    }
  };
  const runNext = () => run(scenarioOf(seed, context.has), `The scenario of ALLCORES_TEST_SEED=${seed++}`);

  const longModeEnd = performance.now() + MODEL_MS;
  while (seed < SEED + SCENARIOS || performance.now() < longModeEnd) await runNext();

  const searchEnd = performance.now() + LONGEST_SEARCH_MS;
  while (unreached.size > 0 && performance.now() < searchEnd) {
    const isOnlyMailbox = unreached.size === 1 && unreached.has("mailbox");
    await (isOnlyMailbox ? run(LONG_CHAIN, "The long chain") : runNext());
  }
  assert.deepEqual([...unreached], [], `These fast paths were never reached: ${[...unreached].join(", ")}`);
  if (MODEL_MS > 0) console.log(`${context.backend}: ${seed - SEED} scenarios, no mismatch`);
});
