/** Thrown inside the writer at the value that cannot travel. */
export class Unsendable {
  readonly culprit: unknown;
  readonly problem: string;
  constructor(culprit: unknown, problem: string) {
    this.culprit = culprit;
    this.problem = problem;
  }
}

export function cloneError(message: string): Error {
  return new DOMException(message, "DataCloneError");
}

export function isCloneError(error: unknown): boolean {
  return error instanceof DOMException && error.name === "DataCloneError";
}

/** Words the failure as `item 3 .handlers[0] is a function`. */
export function explainUnsendable(subject: string, root: unknown, { culprit, problem }: Unsendable): Error {
  const path = pathTo(root, culprit);
  return cloneError(`Cannot copy a value between threads: ${subject}${path && ` ${path}`} ${problem}`);
}

const MOST_VISITED = 2_000_000;
const MOST_STEPS_SHOWN = 24;

/** Searches afresh after a failure, so that the writer need not track where it is. */
function pathTo(root: unknown, culprit: unknown): string {
  if (root === culprit || culprit === undefined) return "";
  const cameFrom = new Map<unknown, [parent: unknown, step: string] | undefined>([[root, undefined]]);
  for (const parent of cameFrom.keys()) {
    if (cameFrom.has(culprit) || cameFrom.size > MOST_VISITED) break;
    if (typeof parent !== "object" || parent === null) continue;
    for (const [step, child] of childrenOf(parent)) {
      const isCandidate = typeof child === "object" || child === culprit;
      if (isCandidate && !cameFrom.has(child)) cameFrom.set(child, [parent, step]);
    }
  }
  const steps: string[] = [];
  for (let link = cameFrom.get(culprit); link; link = cameFrom.get(link[0])) steps.push(link[1]);
  steps.reverse();
  if (steps.length > MOST_STEPS_SHOWN) steps.splice(MOST_STEPS_SHOWN / 2, steps.length - MOST_STEPS_SHOWN, "…");
  return steps.join("");
}

function* childrenOf(parent: object): Generator<[step: string, child: unknown]> {
  if (ArrayBuffer.isView(parent)) return;
  if (parent instanceof Map) {
    let position = 0;
    for (const [key, value] of parent) {
      yield [`.keys()[${position}]`, key];
      const isShowable = typeof key === "string" || typeof key === "number";
      yield [isShowable ? `.get(${JSON.stringify(key)})` : `.values()[${position}]`, value];
      position++;
    }
  } else if (parent instanceof Set) {
    let position = 0;
    for (const value of parent) yield [`.values()[${position++}]`, value];
  }
  for (const key of parent instanceof Error ? Object.getOwnPropertyNames(parent) : Object.keys(parent)) {
    const step = /^\d+$/.test(key) ? `[${key}]` : /^[\w$]+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
    yield [step, (parent as Record<string, unknown>)[key]];
  }
}
