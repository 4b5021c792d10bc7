import type { Chunk } from "./chunk.ts";
import type { Workload } from "./workload.ts";

/** A task's place in a line. A linked list, since a million jobs may wait and any of them may be cancelled. */
export interface QueuePlace {
  readonly task: Workload;
  readonly line: Line;
  /** Orders places across lines. */
  ticket: number;
  before: QueuePlace | undefined;
  after: QueuePlace | undefined;
}

interface Line {
  first?: QueuePlace;
  last?: QueuePlace;
}

/** The tasks of one priority. Those pinned to a worker wait apart, so that no other worker has to look past them. */
interface Level {
  priority: number;
  size: number;
  shared: Line;
  pinned: Line[];
}

/** What a worker says to a task's next chunk: take it, look at the next task, or wait so that it is not overtaken. */
export type Verdict = "take" | "skip" | "wait";
export type Judge = (task: Workload, chunk: Chunk) => Verdict;

/** The tasks that may have items to give: by priority, then in order of arrival. Maps take turns. */
export class WorkQueue {
  size = 0;
  /** Highest priority first. */
  readonly #levels: Level[] = [];
  readonly #byPriority = new Map<number, Level>();
  #tickets = 0;

  /** Jobs that were taken back from a worker go first again. */
  add(task: Workload, toFront = false): void {
    if (task.place) return;
    const level = this.#byPriority.get(task.priority) ?? this.#addLevel(task.priority);
    if (task.pin >= 0) level.pinned[task.pin] ??= {};
    const line = task.pin < 0 ? level.shared : level.pinned[task.pin];
    const ticket = toFront ? -++this.#tickets : ++this.#tickets;
    const place: QueuePlace = {
      task,
      line,
      ticket,
      before: toFront ? undefined : line.last,
      after: toFront ? line.first : undefined,
    };
    if (place.before) place.before.after = place;
    else line.first = place;
    if (place.after) place.after.before = place;
    else line.last = place;
    task.place = place;
    level.size++;
    this.size++;
  }

  remove(task: Workload): void {
    if (!task.place) return;
    const { line, before, after } = task.place;
    if (before) before.after = after;
    else line.first = after;
    if (after) after.before = before;
    else line.last = before;
    task.place = undefined;
    this.size--;
    const level = this.#byPriority.get(task.priority) as Level;
    if (--level.size > 0 || level.priority === 0) return;
    this.#byPriority.delete(level.priority);
    this.#levels.splice(this.#levels.indexOf(level), 1);
  }

  /** Whether some task waits that this worker may run. */
  mayServe(workerId: number): boolean {
    return this.size > 0 && this.#levels.some(({ shared, pinned }) => shared.first ?? pinned[workerId]?.first);
  }

  /** The first task whose next chunk the judge takes. Those found to have nothing leave the queue until woken. */
  next(workerId: number, judge: Judge): Workload | undefined {
    for (let at = 0; at < this.#levels.length; at++) {
      const level = this.#levels[at];
      let shared = level.shared.first;
      let pinned = level.pinned[workerId]?.first;
      while (shared ?? pinned) {
        const place = (shared && (!pinned || shared.ticket < pinned.ticket) ? shared : pinned) as QueuePlace;
        const { task } = place;
        const chunk = task.place === place ? task.peek(workerId) : undefined;
        const verdict = chunk ? judge(task, chunk) : "skip";
        if (verdict !== "skip") return verdict === "take" ? task : undefined;
        if (!chunk && task.place === place && !task.hasDealtItems) this.remove(task);
        // A place that has left its line still knows what came after it.
        if (place === shared) shared = place.after;
        else pinned = place.after;
      }
      if (this.#levels[at] !== level) at--;
    }
    return undefined;
  }

  tasks(): Workload[] {
    const tasks: Workload[] = [];
    for (const line of this.#levels.flatMap(({ shared, pinned }) => [shared, ...pinned])) {
      for (let place = line?.first; place; place = place.after) tasks.push(place.task);
    }
    return tasks;
  }

  #addLevel(priority: number): Level {
    const level: Level = { priority, size: 0, shared: {}, pinned: [] };
    let [low, high] = [0, this.#levels.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#levels[middle].priority > priority) low = middle + 1;
      else high = middle;
    }
    this.#levels.splice(low, 0, level);
    this.#byPriority.set(priority, level);
    return level;
  }
}
