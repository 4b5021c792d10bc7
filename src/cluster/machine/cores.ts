import { plainContext } from "../../codec/context.ts";
import { packThrown } from "../../codec/writer.ts";
import type { FromWorker } from "../../protocol/messages.ts";
import type { ActiveJob, LoadedChunk } from "./active_job.ts";
import { type ProcessSetup, WorkerProcess } from "./worker_process.ts";

/** Each pool has its own processes, for its own `init` and `shared`. This many stay warm on a core. */
const MOST_PROCESSES_KEPT = 4;

/** A chunk that is ready for a core. */
export interface Placement {
  session: string;
  active: ActiveJob;
  load: LoadedChunk;
  processSetup: ProcessSetup;
  output(messages: FromWorker[]): void;
}

/** The processes of one core, by session. */
type Core = Map<string, WorkerProcess>;

/** Decides which core runs a chunk. A core takes one at a time, and another only while all that it has is awaiting. */
export class Cores {
  readonly #cores: Core[];
  /** With their sessions: all that are open, also those that have left their core. */
  readonly #processes = new Map<WorkerProcess, string>();
  readonly #onRoom: () => void;
  #waiting: Placement[] = [];

  constructor(count: number, onRoom: () => void) {
    this.#cores = Array.from({ length: count }, () => new Map());
    this.#onRoom = onRoom;
  }

  /** How many more chunks could start now. */
  get room(): number {
    return this.#cores.filter(hasRoom).length - this.#waiting.filter(({ active }) => !active.isOver).length;
  }

  add(placement: Placement): void {
    this.#waiting.push(placement);
    this.#placeWaiting();
  }

  processesOf(session: string): WorkerProcess[] {
    return [...this.#processes].flatMap(([child, owner]) => (owner === session ? [child] : []));
  }

  #placeWaiting(): void {
    for (const placement of this.#waiting.splice(0)) {
      if (placement.active.isOver) continue;
      const core = this.#choose(placement);
      if (core) this.#start(core, placement);
      else this.#waiting.push(placement);
    }
  }

  /** An idle core with the pool's process on it, else any idle core, else one that is only awaiting. */
  #choose({ session, load }: Placement): Core | undefined {
    const open = this.#cores.filter(hasRoom);
    const idle = open.filter((core) => [...core.values()].every((child) => child.isIdle));
    const shareable = (core: Core): boolean => !load.alone || (core.get(session)?.isIdle ?? true);
    const longestUnused = (a: Core, b: Core): number => (a.get(session)?.usedAt ?? 0) - (b.get(session)?.usedAt ?? 0);
    return idle.find((core) => core.has(session)) ?? idle[0] ?? open.filter(shareable).sort(longestUnused)[0];
  }

  #start(core: Core, { session, active, load, processSetup, output }: Placement): void {
    let child = core.get(session);
    if (!child) {
      const change = (): void => {
        if (child?.hasLeftCore && core.get(session) === child) core.delete(session);
        if (child?.isClosed) this.#processes.delete(child);
        this.#placeWaiting();
        this.#onRoom();
      };
      try {
        child = new WorkerProcess(this.#cores.indexOf(core), processSetup, { change, output });
      } catch (error) {
        active.end({ kind: "failed" }, packThrown(error, plainContext(false)));
        return;
      }
      core.set(session, child);
      this.#processes.set(child, session);
    }
    child.run(active, load);
    if (core.size <= MOST_PROCESSES_KEPT) return;
    const [oldest] = [...core.values()].filter((other) => other.isIdle).sort((a, b) => a.usedAt - b.usedAt);
    oldest?.close();
  }
}

function hasRoom(core: Core): boolean {
  for (const child of core.values()) if (!child.hasRoom) return false;
  return true;
}
