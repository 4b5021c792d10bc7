/**
 * What a process tells a dashboard, and what the dashboard tells its page. A report is the whole state of the process,
 * so one that is lost, or a dashboard that restarts, needs no catching up.
 */

/** The charts have one slot for each of these intervals. */
export const SLOT_MS = 250;

/** All that is kept or sent is bounded by these. */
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

export interface TaskReport {
  id: number;
  kind: "map" | "jobs";
  name: string;
  site?: string;
  state: (typeof TASK_STATES)[number];
  done: number;
  failed: number;
  total?: number;
  elapsed: number;
  rate: number;
  eta?: number;
}

/** Failures of one task name with one message. */
export interface FailureReport {
  id: number;
  task: string;
  /** Of the first such item. */
  index: number;
  count: number;
  message: string;
  stack: string;
}

export interface WorkerReport {
  id: number;
  restarts: number;
  /** A character a slot, oldest first: `0` (idle) to `9` (busy throughout), `s` starting, `x` lost, `-` absent. */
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
  /** Running tasks beyond the limit. */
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
  /** Set in the last report. */
  farewell?: "exited" | "disconnected";
  pools: PoolReport[];
}

export interface ProcessState extends ProcessReport {
  /** `silent` is connected but late; `lost` is a connection that closed with no farewell. */
  status: "local" | "live" | "silent" | "lost" | "exited" | "disconnected";
  /** Since its last report. */
  ageMs: number;
}

export interface DashboardState {
  processes: ProcessState[];
}
