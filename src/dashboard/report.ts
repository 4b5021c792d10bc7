/**
 * What a process tells a dashboard, and what the dashboard tells its page. A report is the whole state of the process,
 * so the next report makes up for a lost one, or for a dashboard that restarted.
 *
 * The process and the dashboard may be different releases of allcores: keep the field names, and make new fields optional.
 */

/** The charts divide time into slots of this length. */
export const SLOT_MS = 250;

/** Limits on all that is kept or sent, so that memory and reports stay small however long a program runs. */
export const LIMITS = {
  /** One minute of history. */
  slots: 240,
  reportBytes: 1024 * 1024,
  processes: 64,
  goneProcesses: 10,
  pools: 32,
  closedPools: 4,
  workers: 256,
  runningTasks: 50,
  endedTasks: 20,
  failures: 20,
  nameLength: 200,
  textLength: 500,
  stackLength: 4000,
} as const;

export const TASK_STATES = ["running", "done", "failed", "cancelled"] as const;

/** One row of the page's list: a map, or all the jobs of one name. */
export interface TaskReport {
  id: number;
  kind: "map" | "jobs";
  name: string;
  /** The file, line and column of the call. */
  site?: string;
  state: (typeof TASK_STATES)[number];
  done: number;
  failed: number;
  total?: number;
  /** How much of its files a map over `lines` has finished. The number of lines is unknown until the end. */
  bytes?: { done: number; total: number };
  elapsed: number;
  rate: number;
  eta?: number;
}

/** All the failures that have one message and come from maps or jobs of one name. */
export interface FailureReport {
  id: number;
  /** The name of the map or the jobs. */
  task: string;
  /** The index of the first item that failed in this way. */
  index: number;
  count: number;
  message: string;
  stack: string;
}

export interface WorkerReport {
  id: number;
  restarts: number;
  /** One character for each slot, oldest first: `0` (idle) to `9` (busy throughout), `s` starting, `x` lost, `-` absent. */
  timeline: string;
}

export interface PoolReport {
  id: number;
  name: string;
  backend: string;
  size: number;
  closed: boolean;
  stats: { workers: number; running: number; queued: number; completed: number; failed: number };
  /** Items per second in each slot, oldest first. */
  throughput: number[];
  workers: WorkerReport[];
  tasks: TaskReport[];
  /** How many running rows were left out of `tasks` because of the limit. */
  unlistedTasks: number;
  slowest: { name: string; index: number; ms: number; args: string }[];
  failures: FailureReport[];
  verdict: string;
}

export interface ProcessReport {
  /** Random: a pid is not unique across machines or over time. */
  id: string;
  name: string;
  runtime: string;
  pid: number;
  /** Why no more reports will come. Only the last report has it. */
  farewell?: "exited" | "disconnected";
  pools: PoolReport[];
}

export interface ProcessState extends ProcessReport {
  /**
   * `local` is the dashboard's own process. A `silent` process is connected, but its reports are late. The connection of
   * a `lost` process closed before it sent a last report.
   */
  status: "local" | "live" | "silent" | "lost" | "exited" | "disconnected";
  /** The time since its latest report. */
  ageMs: number;
}

export interface DashboardState {
  processes: ProcessState[];
}
