import { clock } from "../../base/clock.ts";
import type { ActiveJob, LoadedChunk } from "./active_job.ts";
import type { ProcessSetup, WorkerProcess } from "./worker_process.ts";

/** Each pool has its own processes, for its own `init` and `shared`. A core keeps this many of them. */
const MOST_PROCESSES_KEPT = 4;
/** How long a chunk waits for a core on which its pool's process works, before it goes back to the client. */
const HAND_BACK_MS = 200;

/** A client pool, as the cores see it. */
export interface ProcessOwner {
  /** False for a while after one of its processes has failed to start on this core. */
  mayStartOn(core: number): boolean;
  startProcess(core: number, setup: ProcessSetup): WorkerProcess;
}

/** A chunk that is ready for a core. */
export interface Placement {
  owner: ProcessOwner;
  active: ActiveJob;
  chunk: LoadedChunk;
  setup: ProcessSetup;
}

type Core = Map<ProcessOwner, WorkerProcess>;

/** Decides which core runs a chunk. A core runs one at a time, and takes another only while all its items await. */
export class Cores {
  readonly #cores: Core[];
  readonly #onRoom: () => void;
  readonly #waiting = new Set<Placement>();

  constructor(count: number, onRoom: () => void) {
    this.#cores = Array.from({ length: count }, () => new Map());
    this.#onRoom = onRoom;
  }

  get count(): number {
    return this.#cores.length;
  }

  /** How many more chunks could start now. */
  get room(): number {
    return this.#cores.filter(hasRoom).length - [...this.#waiting].filter(({ active }) => !active.isOver).length;
  }

  add(placement: Placement): void {
    this.#waiting.add(placement);
    this.#placeWaiting();
    if (!this.#waiting.has(placement) || this.#cores.every((_, core) => placement.owner.mayStartOn(core))) return;
    // The pool's process has failed on the core that is free, so another machine may run the chunk sooner.
    clock.timer(HAND_BACK_MS, () => this.#waiting.delete(placement) && placement.active.handBack());
  }

  /** This process may have room now, or may have left its core. */
  changed(owner: ProcessOwner, child: WorkerProcess): void {
    const core = this.#cores[child.core];
    if (child.hasLeftCore && core.get(owner) === child) core.delete(owner);
    this.#placeWaiting();
    this.#onRoom();
  }

  #placeWaiting(): void {
    for (const placement of this.#waiting) {
      const core = placement.active.isOver ? undefined : this.#choose(placement);
      if (core || placement.active.isOver) this.#waiting.delete(placement);
      if (core) this.#run(core, placement);
    }
  }

  /** Prefers an idle core that has the pool's process, then any idle core, then one whose items all await. */
  #choose({ owner, chunk }: Placement): Core | undefined {
    const open = this.#cores.filter((core, i) => hasRoom(core) && (core.has(owner) || owner.mayStartOn(i)));
    const idle = open.filter((core) => [...core.values()].every((child) => child.isIdle));
    const shareable = (core: Core): boolean => !chunk.alone || (core.get(owner)?.isIdle ?? true);
    const longestUnused = (a: Core, b: Core): number => (a.get(owner)?.usedAt ?? 0) - (b.get(owner)?.usedAt ?? 0);
    return idle.find((core) => core.has(owner)) ?? idle[0] ?? open.filter(shareable).sort(longestUnused)[0];
  }

  #run(core: Core, { owner, active, chunk, setup }: Placement): void {
    const child = core.get(owner) ?? owner.startProcess(this.#cores.indexOf(core), setup);
    core.set(owner, child);
    child.run(active, chunk);
    if (core.size <= MOST_PROCESSES_KEPT) return;
    const [oldest] = [...core.values()].filter((other) => other.isIdle).sort((a, b) => a.usedAt - b.usedAt);
    oldest?.close();
  }
}

function hasRoom(core: Core): boolean {
  for (const child of core.values()) if (!child.hasRoom) return false;
  return true;
}
