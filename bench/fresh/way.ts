export interface Assignment {
  workload: string;
  way: string;
  file: string;
  workers: number;
  /** Only for "ceiling": which of `workers` separate processes this is. */
  part?: number;
  /** Whether to watch a 1 ms timer, which itself costs the calling thread some CPU. */
  watchesTimer?: boolean;
}

/** Does the work. An array holds one result for each item. */
export type Way = (assignment: Assignment) => Promise<unknown>;
