export interface Queued {
  readonly priority: number;
  /** The one worker that may run it, or -1. */
  readonly pin: number;
}

/** What a worker says to an entry: take it, go on to the next, remove it and go on, or stop so that it is not overtaken. */
export type Verdict = "take" | "skip" | "remove" | "wait";

/** A node of a linked list, since any entry may leave at any time. */
interface Node<T> {
  readonly entry: T;
  readonly level: Level<T>;
  readonly line: Line<T>;
  /** Orders the nodes of different lines. */
  readonly ticket: number;
  before: Node<T> | undefined;
  after: Node<T> | undefined;
}

interface Line<T> {
  first?: Node<T>;
  last?: Node<T>;
}

/** The entries of one priority. Those pinned to a worker wait apart, so that no other worker has to look past them. */
interface Level<T> {
  priority: number;
  size: number;
  shared: Line<T>;
  pinned: Line<T>[];
}

/** The work that may have items to give: by priority, then in order of arrival. */
export class WorkQueue<T extends Queued> {
  readonly #nodes = new Map<T, Node<T>>();
  /** Highest priority first. */
  readonly #levels: Level<T>[] = [];
  #tickets = 0;

  get size(): number {
    return this.#nodes.size;
  }

  entries(): T[] {
    return [...this.#nodes.keys()];
  }

  /** Does nothing for an entry that is already here. */
  add(entry: T, toFront = false): void {
    if (this.#nodes.has(entry)) return;
    const level = this.#levelOf(entry.priority);
    if (entry.pin >= 0) level.pinned[entry.pin] ??= {};
    const line = entry.pin < 0 ? level.shared : level.pinned[entry.pin];
    const ticket = toFront ? -++this.#tickets : ++this.#tickets;
    const [before, after] = toFront ? [undefined, line.first] : [line.last, undefined];
    const node: Node<T> = { entry, level, line, ticket, before, after };
    if (before) before.after = node;
    else line.first = node;
    if (after) after.before = node;
    else line.last = node;
    this.#nodes.set(entry, node);
    level.size++;
  }

  /** False if it was not here. */
  remove(entry: T): boolean {
    const node = this.#nodes.get(entry);
    if (!node) return false;
    const { level, line, before, after } = node;
    if (before) before.after = after;
    else line.first = after;
    if (after) after.before = before;
    else line.last = before;
    this.#nodes.delete(entry);
    if (--level.size === 0 && level.priority !== 0) this.#levels.splice(this.#levels.indexOf(level), 1);
    return true;
  }

  /** The first entry that this worker may run and that `judge` takes. `judge` may change the queue. */
  next(workerId: number, judge: (entry: T) => Verdict): T | undefined {
    for (let at = 0; at < this.#levels.length; at++) {
      const level = this.#levels[at];
      let shared = level.shared.first;
      let pinned = level.pinned[workerId]?.first;
      while (shared ?? pinned) {
        const node = (shared && (!pinned || shared.ticket < pinned.ticket) ? shared : pinned) as Node<T>;
        const { entry } = node;
        const verdict = this.#nodes.get(entry) === node ? judge(entry) : "skip";
        if (verdict === "take") return entry;
        if (verdict === "wait") return undefined;
        if (verdict === "remove" && this.#nodes.get(entry) === node) this.remove(entry);
        // A node that has left its line still knows what came after it.
        if (node === shared) shared = node.after;
        else pinned = node.after;
      }
      if (this.#levels[at] !== level) at--;
    }
    return undefined;
  }

  #levelOf(priority: number): Level<T> {
    const levels = this.#levels;
    let [low, high] = [0, levels.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (levels[middle].priority > priority) low = middle + 1;
      else high = middle;
    }
    if (levels[low]?.priority !== priority) levels.splice(low, 0, { priority, size: 0, shared: {}, pinned: [] });
    return levels[low];
  }
}
