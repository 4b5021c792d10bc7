import { compileFunction } from "../base/compile_function.ts";
import { Batch } from "../codec/batch.ts";
import type { CodecContext } from "../codec/context.ts";
import { markToMove } from "../codec/moves.ts";
import { Flag, type Packet } from "../codec/packet.ts";
import { unpackOne } from "../codec/reader.ts";
import {
  type Code,
  type FunctionData,
  type ModulePart,
  type Part,
  type Program,
  prototypesOf,
  type Unit,
} from "../protocol/program.ts";
import { checkNames } from "./missing_names.ts";
import { standInsFor } from "./stand_ins.ts";
import type { WorkerHost } from "./worker_host.ts";

/** One fresh set of a unit's variables: a setter for each, and a maker for each of its functions by part. */
type Environment = [Record<string, (value: unknown) => void>, Record<number, (...standIns: unknown[]) => unknown>];

/** A program's function, with its scope in place. */
export interface Instance {
  fn: (...args: unknown[]) => unknown;
  /** The functions of `Program.others`, in their order. */
  others?: Instance["fn"][];
  codec: CodecContext;
  data: FunctionData | undefined;
}

/** Stands for a class in the data until the class has been made. */
class Unmade {
  readonly part: number;
  constructor(part: number) {
    this.part = part;
  }
}

/** The value of a variable whose class is not made yet. Any use of it throws, as that of a `let` not yet reached does. */
const { proxy: TOO_EARLY, revoke } = Proxy.revocable({}, {});
revoke();

export function unpackData(packet: Packet, codec: CodecContext): FunctionData {
  const data = unpackOne(packet, codec);
  if (packet.flags & Flag.thrown || data instanceof Error) throw data;
  return data as FunctionData;
}

/** A program's code, compiled once, from which each call gets an instance with variables of its own. */
export class CompiledProgram {
  readonly program: Program;
  readonly #host: WorkerHost;
  #factories: (() => Environment)[] | undefined;

  constructor(program: Program, host: WorkerHost) {
    this.program = program;
    this.#host = host;
  }

  /** A promise only if a module has to be imported. */
  instantiate(packet: Packet | undefined, sharedMemory: boolean): Instance | Promise<Instance> {
    const { parts } = this.program;
    const values = parts.map((part) => this.#lookUp(part));
    if (!parts.some((part) => part.kind === "module")) return this.#assemble(values, packet, sharedMemory);
    return Promise.all(values).then((boxes) => {
      const loaded = boxes.map((box, i) => (parts[i].kind === "module" ? (box as unknown[])[0] : box));
      return this.#assemble(loaded, packet, sharedMemory);
    });
  }

  #lookUp(part: Part): unknown {
    if (part.kind === "built-in") {
      if (part.module === "allcores") return markToMove;
      const root = part.module === undefined ? globalThis : this.#host.builtInModule(part.module);
      return member(root, part.path, part.module ?? "this runtime's workers");
    }
    if (part.kind !== "module") return undefined;
    // Boxed, since an export may be a promise that is not ours to await.
    return this.#load(part).then((module) => [member(module, part.path, part.specifier)]);
  }

  async #load({ loader, file, specifier }: ModulePart): Promise<unknown> {
    if (!loader) return this.#host.importFrom(file, specifier);
    const make = compileFunction(parametersOf(loader), `return(${loader.source}\n)`) as (
      ...standIns: unknown[]
    ) => () => unknown;
    return make(...standInsFor({ ...loader, file }, this.#host))();
  }

  #assemble(values: unknown[], packet: Packet | undefined, sharedMemory: boolean): Instance {
    const { parts, units, name } = this.program;
    checkNames(this.program, this.#host.ownGlobals);
    this.#factories ??= units.map((unit, index) => compileUnit(this.program, unit, index));
    const environments = this.#factories.map((factory) => factory());
    const make = (index: number): void => {
      const part = parts[index];
      if (part.kind !== "code") return;
      const made = environments[part.unit][1][index](...standInsFor(part, this.#host)) as object;
      if (Object.values(made).includes(TOO_EARLY)) {
        throw new TypeError(`Cannot make "${part.name}" in a worker: its static fields need a class that needs it`);
      }
      // A class may have a static method of this name.
      if (typeof Reflect.get(made, "name") === "string") Reflect.defineProperty(made, "name", { value: part.name });
      values[index] = made;
    };
    const bind = (data: FunctionData | undefined): void => {
      data?.scopes.forEach((scope, index) => {
        const made = scope.map((value) => (value instanceof Unmade ? (values[value.part] ?? TOO_EARLY) : value));
        for (const [variable, value] of variablesOf(units[index], made)) environments[index][0][variable](value);
      });
    };
    const resolve = (index: number): unknown => values[index] ?? new Unmade(index);

    const classes: number[] = [];
    parts.forEach((part, index) => {
      if (part.kind === "code" && part.isClass) classes.push(index);
      else make(index);
    });
    if (classes.length > 0) {
      // A class may need data to be made (static fields), and the data may need the class (instances): read it twice.
      const draft = packet && unpackData(Batch.ofOne(packet).slice(0, 1), { sharedMemory, prototypes: [], resolve });
      makeInAnyOrder(classes, (index) => {
        bind(draft);
        make(index);
      });
    }

    const prototypes = prototypesOf(values, (index) => parts[index].kind === "code");
    const data = packet && unpackData(packet, { sharedMemory, prototypes, resolve: (index) => values[index] });
    bind(data);
    for (const [index, own, inherited] of data?.fields ?? []) {
      Object.assign(values[index] as object, own);
      Object.assign(prototypes[index] ?? {}, inherited);
    }
    if (typeof values[0] !== "function") throw new TypeError(`Cannot run "${name}": that export is not a function`);
    const others = (this.program.others ?? []).map((index) => values[index] as Instance["fn"]);
    return { fn: values[0] as Instance["fn"], others, codec: { sharedMemory, prototypes }, data };
  }
}

function member(root: unknown, path: string[], where: string): unknown {
  let value = root;
  for (const [depth, key] of path.entries()) {
    const holder = Object(value) as Record<string, unknown>;
    // A CommonJS module may show its exports only under `default`.
    const owner = key in holder || depth > 0 ? holder : (Object(holder.default) as Record<string, unknown>);
    if (!(key in owner)) {
      throw new ReferenceError(`Cannot find "${path.join(".")}" in ${where}: it has ${Object.keys(holder).join(", ")}`);
    }
    value = owner[key];
  }
  return value;
}

/** A class whose parent is not made yet throws, so each is tried again for as long as another gets made. */
function makeInAnyOrder(classes: number[], make: (index: number) => void): void {
  for (let left = classes; left.length > 0; ) {
    const errors: unknown[] = [];
    const unmade = left.filter((index) => {
      try {
        make(index);
        return false;
      } catch (error) {
        errors.push(error);
        return true;
      }
    });
    if (unmade.length === left.length) throw errors[0];
    left = unmade;
  }
}

/** The value of each variable. Members listed as `config.port` get an object made to hold them. */
function variablesOf({ names }: Unit, scope: unknown[]): [string, unknown][] {
  const variables: Record<string, unknown> = Object.create(null);
  names.forEach((path, i) => {
    if (!path || names.some((other) => other && other.length < path.length && other.every((key, k) => key === path[k])))
      return;
    let holder = variables;
    for (const key of path.slice(0, -1)) {
      holder[key] ??= Object.create(null);
      holder = holder[key] as Record<string, unknown>;
    }
    holder[path[path.length - 1]] = scope[i];
  });
  return Object.entries(variables);
}

function parametersOf({ provided }: Code): string {
  return provided.map(([variable]) => variable).join();
}

function compileUnit(program: Program, unit: Unit, index: number): () => Environment {
  const roots = unit.names.flatMap((path) => (path ? [path[0]] : []));
  const variables = [...new Set(roots)];
  const setters = variables.map((variable) => `["${variable}"](){${variable}=arguments[0]}`);
  const makers = program.parts.flatMap((part, i) => {
    if (part.kind !== "code" || part.unit !== index) return [];
    const { source, selfName } = part;
    const value = selfName ? `{const ${selfName}=(${source}\n);return ${selfName}}` : `(${source}\n)`;
    return `${i}:(${parametersOf(part)})=>${value}`;
  });
  const declarations = variables.map((variable) => `let ${variable};`).join("");
  const label = program.name.replace(/[^\w$]/g, "") || "anonymous";
  const body = `${declarations}return[{${setters}},{${makers}}]\n//# sourceURL=allcores-task:${label}`;
  try {
    return compileFunction("", `"use strict";${body}`) as () => Environment;
  } catch {
    // A function from a CommonJS file may use syntax that strict code cannot.
    return compileFunction("", body) as () => Environment;
  }
}
