import { clock } from "../base/clock.ts";
import { LIMITS, type ProcessReport, type ProcessState } from "./report.ts";

/** A process that has sent nothing for this long has missed several reports, and is shown as silent. */
const SILENT_MS = 3000;

interface Entry {
  report: ProcessReport;
  heardAt: number;
  connection: { readonly closed: boolean };
}

/** The last report of each connected process, and of the last few that exited or lost their connection. */
export class ProcessTable {
  readonly #entries = new Map<string, Entry>();

  accept(report: ProcessReport, connection: Entry["connection"]): void {
    this.#entries.set(report.id, { report, connection, heardAt: clock.now() });
    const stalestFirst = [...this.#entries.values()].sort((a, b) => a.heardAt - b.heardAt);
    const gone = stalestFirst.filter((entry) => entry.report.farewell || entry.connection.closed);
    for (const entry of gone.slice(0, -LIMITS.goneProcesses)) this.#entries.delete(entry.report.id);
    for (const entry of [...gone, ...stalestFirst]) {
      if (this.#entries.size > LIMITS.processes) this.#entries.delete(entry.report.id);
    }
  }

  list(): ProcessState[] {
    const now = clock.now();
    return [...this.#entries.values()].map(({ report, heardAt, connection }) => {
      const ageMs = now - heardAt;
      const status = report.farewell ?? (connection.closed ? "lost" : ageMs > SILENT_MS ? "silent" : "live");
      return { ...report, status, ageMs };
    });
  }
}
