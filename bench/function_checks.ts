import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Check } from "./checks.ts";
import { askOnce, type Launch } from "./harness/child.ts";
import { root } from "./harness/compile.ts";
import type { Measurements } from "./programs/functions.ts";
import { median } from "./statistics.ts";
import { figure } from "./verdict.ts";

const RUNS = 5;

function measure<K extends keyof Measurements>(launch: Launch, name: K, argument?: string) {
  return askOnce(launch, "functions", name, argument, 60) as ReturnType<Measurements[K]>;
}

/** A module of 1,000 lines, whose task uses a helper and a constant from its top level. */
function longModule(): string {
  const helper = (n: number): string =>
    `export function helper${n}(values, limit = ${n}) {
  const kept = values.filter((value) => value > limit);
  if (kept.length === 0) return { label: "none of ${n}", total: 0 };
  return { label: \`\${kept.length} kept\`, total: kept.reduce((sum, value) => sum + value * RATE, 0) };
}`;
  return [
    'import { pmap } from "allcores";',
    "const RATE = 2;",
    ...Array.from({ length: 199 }, (_, n) => helper(n)),
    "export const selfContained = () => pmap((x) => x * 2, [200]);",
    "export const withHelper = () => pmap((x) => helper150([x]).total, [200]);\n",
  ].join("\n");
}

export const findingCode: Check = {
  name: "finding-code",
  targets: [
    "finding the code for a first call in a file of 1,000 lines takes under 50 ms",
    "a later call takes under a tenth of that",
  ],
  async measure({ launch }) {
    const file = resolve(launch.programs, "long_module.js");
    writeFileSync(file, longModule());
    const runs = [];
    for (let run = 0; run < RUNS; run++) runs.push(await measure(launch, "finding", pathToFileURL(file).href));
    const [first, later] = [median(runs.map((run) => run.firstMs)), median(runs.map((run) => run.laterMs))];
    return [
      { met: first < 50, measured: `${figure(first)} ms` },
      { met: later < first / 10, measured: `${figure(later)} ms` },
    ];
  },
};

/** Compares this build with the built copy of allcores in `folder`, such as the last release. */
export function againstBaseline(folder: string): Check {
  const libraries = [root, folder].map((base) => pathToFileURL(resolve(base, "dist", "mod.js")).href);
  return {
    name: "baseline",
    targets: ["at start-up", "for each call"].map(
      (when) => `a self-contained function costs no more than in the baseline ${when} (5% allowed for noise)`,
    ),
    async measure({ launch }) {
      const runs = libraries.map((): Awaited<ReturnType<Measurements["selfContained"]>>[] => []);
      for (let run = 0; run < RUNS; run++) {
        for (const [i, library] of libraries.entries()) runs[i].push(await measure(launch, "selfContained", library));
      }
      return (["startUpMs", "callMs"] as const).map((field) => {
        const [now, before] = runs.map((laps) => median(laps.map((lap) => lap[field])));
        return {
          met: now <= before * 1.05,
          measured: `${figure(now / before)}× (${figure(now)} and ${figure(before)} ms)`,
        };
      });
    },
  };
}
