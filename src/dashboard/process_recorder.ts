import { describeProgram } from "../../runtime/services/program.ts";
import { startTicker } from "../base/clock.ts";
import { processWide } from "../base/process_wide.ts";
import { watchPools } from "../monitor/registry.ts";
import { PoolRecorder } from "./pool_recorder.ts";
import { LIMITS, type ProcessReport, SLOT_MS } from "./report.ts";

export interface Recording {
  report(): ProcessReport;
  /** Says that this user no longer needs the recording. Call it only once. */
  release(): void;
}

const shared = processWide("dashboard recorder", () => ({
  id: crypto.randomUUID(),
  users: 0,
  recorder: undefined as ProcessRecorder | undefined,
}));

/** Records every pool of this process. Dashboards and connections share one recorder, which stops when all have released it. */
export function recordProcess(): Recording {
  shared.recorder ??= new ProcessRecorder();
  shared.users++;
  const { recorder } = shared;
  return {
    report: () => recorder.report(),
    release() {
      if (--shared.users > 0) return;
      recorder.stop();
      shared.recorder = undefined;
    },
  };
}

class ProcessRecorder {
  readonly #about = { id: shared.id, ...describeProgram() };
  readonly #open = new Set<PoolRecorder>();
  /** Newest first. */
  #closed: PoolRecorder[] = [];
  readonly #stopTicker = startTicker(SLOT_MS, () => {
    for (const recorder of this.#open) recorder.advance();
  });
  readonly #unwatch = watchPools((pool) => {
    const recorder: PoolRecorder = new PoolRecorder(pool, () => {
      this.#open.delete(recorder);
      this.#closed = [recorder, ...this.#closed].slice(0, LIMITS.closedPools);
    });
    this.#open.add(recorder);
  });

  report(): ProcessReport {
    // If there are more open pools than the limit, the newest are shown.
    const pools = [...[...this.#open].slice(-LIMITS.pools), ...this.#closed].slice(0, LIMITS.pools);
    return { ...this.#about, pools: pools.map((recorder) => recorder.report()) };
  }

  stop(): void {
    this.#stopTicker();
    this.#unwatch();
    for (const recorder of this.#open) recorder.stop();
  }
}
