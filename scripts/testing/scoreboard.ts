import type { Tally } from "./runs.ts";
import type { Selection } from "./selection.ts";

const secondsSince = (start: number): string => `${((performance.now() - start) / 1000).toFixed(1)} s`;

/** Prints each run's result and time as it ends, and a summary of them all. */
export class Scoreboard {
  readonly #tallies = new Map<string, Tally>();
  readonly #start = performance.now();

  /** A run that throws counts as one failure, and the other runs go on. */
  async record(title: string, run: () => Promise<Tally>): Promise<void> {
    const start = performance.now();
    const tally = await run().catch((error): Tally => ({ passed: 0, failed: 1, skipped: 0, details: String(error) }));
    this.#tallies.set(title, tally);
    const why = tally.lacking?.length ? ` (no ${tally.lacking.join(", ")})` : "";
    const skips = tally.skipped > 0 ? `, skipped ${tally.skipped}${why}` : "";
    console.log(
      `${tally.failed > 0 ? "✖" : "✔"} ${title.padEnd(21)} ${this.#cell(title)} in ${secondsSince(start)}${skips}`,
    );
    if (tally.details) console.log(`\n${tally.details.trimEnd().replace(/^/gm, "    ")}\n`);
  }

  total(outcome: "passed" | "failed"): number {
    return [...this.#tallies.values()].reduce((sum, tally) => sum + tally[outcome], 0);
  }

  printTable({ conformance, suites }: Pick<Selection, "conformance" | "suites">): void {
    const printRow = (head: string, cells: string[]): void =>
      console.log((head.padEnd(14) + cells.map((cell) => cell.padEnd(19)).join("")).trimEnd());
    const backends = [...new Set(conformance.map(({ backend }) => backend))];
    if (backends.length > 0) printRow("\n".padEnd(15), backends);
    for (const title of new Set(conformance.map(({ runtime }) => runtime.title))) {
      const cells = backends.map((backend) => this.#cell(`${title} ${backend}`));
      printRow(title, cells);
    }
    if (suites.length > 0) console.log();
    for (const suite of suites) printRow(suite, [this.#cell(suite)]);
    console.log(`\nIt took ${secondsSince(this.#start)}.`);
  }

  #cell(title: string): string {
    const tally = this.#tallies.get(title);
    if (!tally) return "-";
    return tally.failed > 0 ? `${tally.failed} of ${tally.passed + tally.failed} FAILED` : `${tally.passed} ok`;
  }
}
