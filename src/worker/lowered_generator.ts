/** Runs the state machine that tsc makes of a generator or an async function for ES5. The protocol is tslib's. */

const Op = { next: 0, throw: 1, return: 2, jump: 3, yield: 4, delegate: 5, catch: 6, endFinally: 7 } as const;
type Instruction = [op: number, operand?: unknown];

interface Machine {
  label: number;
  /** The labels of each open `try`: its start, its `catch`, its `finally` and its end. */
  trys: number[][];
  sent(): unknown;
}

export function lowerGenerator(self: unknown, body: (machine: Machine) => Instruction): IterableIterator<unknown> {
  let received: Instruction = [Op.next];
  let delegate: Iterator<unknown> | undefined;
  let isOver = false;
  /** What each running `finally` has interrupted. */
  const interrupted: Instruction[] = [];
  const machine: Machine = {
    label: 0,
    trys: [],
    sent() {
      if (received[0] === Op.throw) throw received[1];
      return received[1];
    },
  };

  /** The next instruction, after leaving the current place by a jump, a return or an error. */
  const unwind = (instruction: Instruction): Instruction => {
    const [op, target] = instruction as [number, number];
    const [start, onError, onExit, end] = machine.trys.at(-1) ?? [];
    if (start === undefined && op !== Op.jump) {
      isOver = true;
      return instruction;
    }
    if (op === Op.jump && (start === undefined || (target > start && target < end))) machine.label = target;
    else if (op === Op.catch && machine.label < onError) {
      machine.label = onError;
      received = instruction;
    } else if (machine.label < onExit) {
      machine.label = onExit;
      interrupted.push(instruction);
    } else {
      if (onExit) interrupted.pop();
      machine.trys.pop();
      return instruction;
    }
    return body.call(self, machine);
  };

  const resume = (first: Instruction): IteratorResult<unknown> => {
    let instruction = first;
    while (!isOver) {
      const [op, operand] = instruction;
      try {
        if (delegate) {
          const step = delegate[(["next", "throw", "return"] as const)[op]]?.(operand);
          if (step && !step.done) return step;
          delegate = undefined;
          if (step) instruction = [op === Op.return ? op : Op.next, step.value];
        } else if (op === Op.next || op === Op.throw) {
          received = instruction;
          instruction = body.call(self, machine);
        } else if (op === Op.yield) {
          machine.label++;
          return { value: operand, done: false };
        } else if (op === Op.delegate) {
          machine.label++;
          delegate = operand as Iterator<unknown>;
          instruction = [Op.next];
        } else if (op === Op.endFinally) {
          machine.trys.pop();
          instruction = interrupted.pop() as Instruction;
        } else instruction = unwind(instruction);
      } catch (error) {
        delegate = undefined;
        instruction = [Op.catch, error];
      }
    }
    const [op, value] = instruction;
    if (op === Op.throw || op === Op.catch) throw value;
    return { value: op === Op.return ? value : undefined, done: true };
  };

  return {
    next: (value?: unknown) => resume([Op.next, value]),
    throw: (error) => resume([Op.throw, error]),
    return: (value) => resume([Op.return, value]),
    [Symbol.iterator]() {
      return this;
    },
  };
}
