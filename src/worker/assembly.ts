/** Makes the parts of one instance of a program, and gives their outer variables their values. */
import type { CodePart, FunctionData, Link, Program } from "../protocol/program.ts";
import type { Environment, Setters } from "./compile_unit.ts";
import { standInsFor } from "./stand_ins.ts";
import type { WorkerHost } from "./worker_host.ts";

/** Stands for a part in the data until that part has been made. */
class Unmade {
  readonly part: number;
  constructor(part: number) {
    this.part = part;
  }
}

/** The value of a variable whose part is not made yet. Any use of it throws, as that of a `let` not yet reached does. */
const { proxy: TOO_EARLY, revoke } = Proxy.revocable({}, {});
revoke();

/** What each `perWorker` function has made in this worker. */
const perWorkerValues = new Map<string, unknown>();

export class Assembly {
  readonly #program: Program;
  readonly #environments: Environment[];
  readonly #values: unknown[];
  readonly #makers = new Map<number, [Setters, () => unknown]>();
  readonly #unmade = new Set<number>();
  #variables: Record<string, unknown>[] = [];
  #imported: unknown[] = [];

  /** `values` holds the modules and built-ins, and is filled with the rest. */
  constructor(program: Program, environments: Environment[], values: unknown[], host: WorkerHost) {
    this.#program = program;
    this.#environments = environments;
    this.#values = values;
    program.parts.forEach((part, index) => {
      if (part.kind !== "code") return;
      this.#makers.set(index, environments[part.unit][1][index](...standInsFor(part, host)));
      this.#unmade.add(index);
    });
  }

  /** `readData` is called if a part needs the data as it is made. Gives a promise only if one has to be awaited. */
  makeParts(readData: (resolve: (index: number) => unknown) => FunctionData | undefined): Promise<void> | undefined {
    for (const index of this.#unmade) {
      const { isClass, isValue, perWorker } = this.#part(index);
      if (!isClass && !isValue && !perWorker) this.#make(index);
    }
    if (this.#unmade.size === 0) return undefined;
    return this.#makeTheRest(readData((index) => (this.#unmade.has(index) ? new Unmade(index) : this.#values[index])));
  }

  bind(data: FunctionData | undefined): void {
    const { units } = this.#program;
    this.#imported = data?.imported ?? [];
    this.#variables = (data?.scopes ?? []).map((scope, unit) => {
      const made = scope.map((value) => (value instanceof Unmade ? this.#valueOf(value.part) : value));
      return assign(this.#environments[unit][0], units[unit].names, made, false);
    });
    for (const index of this.#program.found ? this.#makers.keys() : []) this.#link(index);
  }

  /** A part that needs another throws, so each is tried again for as long as another gets made. */
  #makeTheRest(data: FunctionData | undefined): Promise<void> | undefined {
    const order = [...new Set([...(this.#program.found?.order ?? []), ...this.#unmade])];
    const isMaker = (index: number): boolean => this.#part(index).perWorker !== undefined;
    while (this.#unmade.size > 0) {
      const errors: unknown[] = [];
      const left = order.filter((index) => this.#unmade.has(index));
      const before = this.#unmade.size;
      this.bind(data);
      // A `perWorker` function may call anything, so it runs only when nothing else can be made.
      for (const index of [...left.filter((each) => !isMaker(each)), ...left.filter(isMaker)]) {
        if (isMaker(index) && this.#unmade.size < before) break;
        try {
          const waiting = this.#make(index);
          if (waiting) return waiting.then(() => this.#makeTheRest(data));
        } catch (error) {
          errors.push(error);
        }
      }
      if (this.#unmade.size === before) throw errors.find((error) => error !== TOO_EARLY) ?? this.#circleError(left[0]);
    }
    return undefined;
  }

  #make(index: number): Promise<void> | undefined {
    const part = this.#part(index);
    const { perWorker, isValue } = part;
    const [, make] = this.#makers.get(index) as [Setters, () => unknown];
    const keep = (value: unknown): undefined => {
      this.#values[index] = value;
      this.#unmade.delete(index);
    };
    if (part.links?.some((link) => link.isEager && this.#read(link) === TOO_EARLY)) throw TOO_EARLY;
    this.#link(index);
    if (perWorker) {
      if (!perWorkerValues.has(perWorker.key)) perWorkerValues.set(perWorker.key, (make() as () => unknown)());
      const value = perWorkerValues.get(perWorker.key);
      if (!perWorker.isAwaited) return keep(value);
      return Promise.resolve(value).then(keep, (error) => {
        perWorkerValues.delete(perWorker.key);
        throw error;
      });
    }
    const made = make() as object;
    if (isValue) return keep(made);
    if (Object.values(made).includes(TOO_EARLY)) throw TOO_EARLY;
    // A class may have a static method of this name.
    if (typeof Reflect.get(made, "name") === "string") Reflect.defineProperty(made, "name", { value: part.name });
    return keep(made);
  }

  #circleError(index: number): TypeError {
    return new TypeError(
      `Cannot make "${this.#part(index).name}" in a worker: its static fields need a class that needs it`,
    );
  }

  #link(index: number): void {
    const { links } = this.#part(index);
    const [setters] = this.#makers.get(index) as [Setters, unknown];
    if (links)
      assign(
        setters,
        links.map(({ variable }) => variable),
        links.map((link) => this.#read(link)),
        true,
      );
  }

  #read({ from, index, path }: Link): unknown {
    let value =
      from === "part"
        ? this.#valueOf(index)
        : from === "unit"
          ? (this.#variables[index] ?? TOO_EARLY)
          : this.#imported[index];
    for (const key of path) if (value !== TOO_EARLY) value = (value as Record<string, unknown> | undefined)?.[key];
    return value;
  }

  #valueOf(index: number): unknown {
    return this.#unmade.has(index) ? TOO_EARLY : this.#values[index];
  }

  #part(index: number): CodePart {
    return this.#program.parts[index] as CodePart;
  }
}

/**
 * Sets each variable. A member such as `config.port` gets an object made to hold it. If the whole of `config` is there
 * too, the member is ignored, unless `overrides` is set: then it hides the member that the whole has.
 */
function assign(
  setters: Setters,
  paths: (string[] | null)[],
  values: unknown[],
  overrides: boolean,
): Record<string, unknown> {
  const variables: Record<string, unknown> = Object.create(null);
  const holders = new Set<unknown>();
  const set = (holder: object, key: string, value: unknown): unknown =>
    Object.defineProperty(holder, key, { value, writable: true, enumerable: true, configurable: true });
  const entries = paths.flatMap((path, i) => (path ? [{ path, value: values[i] }] : []));
  next: for (const { path, value } of entries.sort((a, b) => a.path.length - b.path.length)) {
    let holder = variables;
    for (const key of path.slice(0, -1)) {
      const inner = holder[key];
      if (!holders.has(inner)) {
        if (inner === TOO_EARLY || (key in holder && !overrides)) continue next;
        set(holder, key, Object.create(inner === undefined ? null : Object(inner)));
        holders.add(holder[key]);
      }
      holder = holder[key] as Record<string, unknown>;
    }
    set(holder, path[path.length - 1], value);
  }
  for (const variable in variables) setters[variable](variables[variable]);
  return variables;
}
