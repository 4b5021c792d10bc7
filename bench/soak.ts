import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { askOnce, Failure, type Launch, runtimes } from "./harness/child.ts";
import { compile } from "./harness/compile.ts";
import { choose, count } from "./harness/flags.ts";
import type { SoakFigures, SoakPlan } from "./programs/soak_run.ts";
import { runtimeTitles } from "./report/results.ts";
import { printVerdicts } from "./report/terminal.ts";
import { figure, type Verdict } from "./verdict.ts";

const FLAT = 1.3;
/** Workers that are starting or ending at the moment of a count hold this many descriptors between them. */
const SPARE_DESCRIPTORS = 20 * availableParallelism();
/**
 * Left alone, V8 keeps doubling its young generation while objects are made quickly, up to 100 MB or more. That would
 * look like a leak in resident memory, so its size is fixed.
 */
const V8_FLAGS = ["--min-semi-space-size=4", "--max-semi-space-size=4"];

const { values: flags } = parseArgs({
  options: {
    runtime: { type: "string" },
    backend: { type: "string" },
    items: { type: "string", default: "1000000" },
    kills: { type: "string", default: "500" },
    plant: { type: "string" },
    limit: { type: "string", default: "240" },
  },
});
const kills = count("kills", flags.kills);
const items = count("items", flags.items, Math.max(100, kills * 2));
const limit = count("limit", flags.limit);
const backends = choose("backend", flags.backend, ["thread", "process"] as const);
const plant = flags.plant === undefined ? undefined : choose("plant", flags.plant, ["item", "buffer", "descriptor"])[0];

async function soak(launch: Launch, backend: SoakPlan["backend"]): Promise<Verdict[]> {
  const plan: SoakPlan = { backend, items, kills, plant, markers: mkdtempSync(join(tmpdir(), "allcores-soak-")) };
  try {
    const found = await askOnce<SoakFigures>(launch, "soak_run", "soak", plan, limit);
    return [
      {
        target: "each result once, right and in order",
        met: found.received === items && found.wrong === 0,
        measured: `${figure(found.received)} received, ${found.wrong} wrong, in ${figure(found.seconds)} s`,
      },
      { target: "every kill happened", met: found.kills === kills, measured: `${found.kills} of ${kills}` },
      {
        target: `resident memory in the last fifth within ${FLAT}× the second`,
        met: found.lateMb <= found.earlyMb * FLAT,
        measured: `${figure(found.lateMb / found.earlyMb)}× (${figure(found.earlyMb)} to ${figure(found.lateMb)} MB)`,
      },
      {
        target: `live heap at the end within ${FLAT}× that after a fifth`,
        met: found.heapsMb[1] <= found.heapsMb[0] * FLAT,
        measured: `${found.heapsMb.map((mb) => figure(mb)).join(" to ")} MB`,
      },
      ...(found.descriptors.length === 0 ? [] : [descriptorVerdict(found.descriptors)]),
    ];
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return [{ target: "the map ends", met: false, measured: `${error.brief}: ${error.message}` }];
  } finally {
    rmSync(plan.markers, { recursive: true, force: true });
  }
}

function descriptorVerdict([early, late]: number[]): Verdict {
  return {
    target: `open descriptors at the end within ${SPARE_DESCRIPTORS} of those after a fifth`,
    met: late <= early + SPARE_DESCRIPTORS,
    measured: `${early} to ${late}`,
  };
}

const programs = compile();
for (const runtime of choose("runtime", flags.runtime, runtimes)) {
  for (const backend of backends) {
    const how = backend === "thread" ? "process.exit" : "SIGKILL";
    console.log(`${runtimeTitles[runtime]}, ${backend} backend: ${figure(items)} items, ${kills} kills by ${how}`);
    const verdicts = await soak({ runtime, programs, exposeGc: true, v8Flags: V8_FLAGS }, backend);
    printVerdicts(verdicts);
    if (verdicts.some(({ met }) => !met)) process.exitCode = 1;
  }
}
