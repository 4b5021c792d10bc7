import { plainContext } from "../../codec/context.ts";
import { packThrown } from "../../codec/writer.ts";
import type { FromWorker } from "../../protocol/messages.ts";
import type { Delivery, Load } from "./delivery.ts";
import { type Blueprint, Seat } from "./seat.ts";

/** Each pool has its own processes, for its own `init` and `shared`. This many stay warm on a core. */
const MOST_SEATS_KEPT = 4;

/** A chunk that is ready for a core. */
export interface Placement {
  session: string;
  delivery: Delivery;
  load: Load;
  blueprint: Blueprint;
  output(messages: FromWorker[]): void;
}

/** The seats of one core, by session. */
type Core = Map<string, Seat>;

/** Decides which core runs a chunk. A core takes one at a time, and another only while all that it has is awaiting. */
export class Cores {
  readonly #cores: Core[];
  /** With their sessions: all that are open, also those that have left their core. */
  readonly #seats = new Map<Seat, string>();
  readonly #onRoom: () => void;
  #waiting: Placement[] = [];

  constructor(count: number, onRoom: () => void) {
    this.#cores = Array.from({ length: count }, () => new Map());
    this.#onRoom = onRoom;
  }

  /** How many more chunks could start now. */
  get room(): number {
    return this.#cores.filter(hasRoom).length - this.#waiting.filter(({ delivery }) => !delivery.isOver).length;
  }

  add(placement: Placement): void {
    this.#waiting.push(placement);
    this.#placeWaiting();
  }

  seatsOf(session: string): Seat[] {
    return [...this.#seats].flatMap(([seat, owner]) => (owner === session ? [seat] : []));
  }

  #placeWaiting(): void {
    for (const placement of this.#waiting.splice(0)) {
      if (placement.delivery.isOver) continue;
      const core = this.#choose(placement);
      if (core) this.#start(core, placement);
      else this.#waiting.push(placement);
    }
  }

  /** An idle core with the pool's process on it, else any idle core, else one that is only awaiting. */
  #choose({ session, load }: Placement): Core | undefined {
    const open = this.#cores.filter(hasRoom);
    const idle = open.filter((core) => [...core.values()].every((seat) => seat.isIdle));
    const shareable = (core: Core): boolean => !load.alone || (core.get(session)?.isIdle ?? true);
    const longestUnused = (a: Core, b: Core): number => (a.get(session)?.usedAt ?? 0) - (b.get(session)?.usedAt ?? 0);
    return idle.find((core) => core.has(session)) ?? idle[0] ?? open.filter(shareable).sort(longestUnused)[0];
  }

  #start(core: Core, { session, delivery, load, blueprint, output }: Placement): void {
    let seat = core.get(session);
    if (!seat) {
      const change = (): void => {
        if (seat?.hasLeftCore && core.get(session) === seat) core.delete(session);
        if (seat?.isClosed) this.#seats.delete(seat);
        this.#placeWaiting();
        this.#onRoom();
      };
      try {
        seat = new Seat(this.#cores.indexOf(core), blueprint, { change, output });
      } catch (error) {
        delivery.end({ kind: "failed" }, packThrown(error, plainContext(false)));
        return;
      }
      core.set(session, seat);
      this.#seats.set(seat, session);
    }
    seat.run(delivery, load);
    if (core.size <= MOST_SEATS_KEPT) return;
    const [oldest] = [...core.values()].filter((other) => other.isIdle).sort((a, b) => a.usedAt - b.usedAt);
    oldest?.close();
  }
}

function hasRoom(core: Core): boolean {
  for (const seat of core.values()) if (!seat.hasRoom) return false;
  return true;
}
