import { compileFunction } from "../base/compile_function.ts";
import { Batch } from "../codec/batch.ts";
import type { CodecContext } from "../codec/context.ts";
import { markToMove } from "../codec/moves.ts";
import { Flag, type Packet } from "../codec/packet.ts";
import { unpackOne } from "../codec/reader.ts";
import {
  type BuiltInPart,
  type Code,
  type FunctionData,
  type ModulePart,
  type Program,
  prototypesOf,
} from "../protocol/program.ts";
import { Assembly } from "./assembly.ts";
import { withBundles } from "./built_modules.ts";
import { classChainOf } from "./class_chain.ts";
import { compileUnit, type Environment, parametersOf } from "./compile_unit.ts";
import { checkUnchanged, loadFound } from "./found_imports.ts";
import { checkNames } from "./missing_names.ts";
import { standInsFor } from "./stand_ins.ts";
import { watchTables } from "./watched_tables.ts";
import type { WorkerHost } from "./worker_host.ts";

/** A program's function, with its scope in place. */
export interface Instance {
  fn: (...args: unknown[]) => unknown;
  /** The functions of `Program.others`, in their order. */
  others?: Instance["fn"][];
  codec: CodecContext;
  data: FunctionData | undefined;
}

export function unpackData(packet: Packet, codec: CodecContext): FunctionData {
  const data = unpackOne(packet, codec);
  if (packet.flags & Flag.thrown || data instanceof Error) throw data;
  return data as FunctionData;
}

export function isClassSource(fn: object): boolean {
  return "prototype" in fn && /^class\b/.test(Function.prototype.toString.call(fn));
}

/** A program's code, compiled once, from which each call gets an instance with variables of its own. */
export class CompiledProgram {
  readonly program: Program;
  readonly #host: WorkerHost;
  #factories: (() => Environment)[] | undefined;

  constructor(program: Program, host: WorkerHost) {
    this.program = program;
    this.#host = program.bundles ? withBundles(host, program.bundles) : host;
  }

  /** A promise only if a module has to be imported, or a value of `perWorker` awaited. */
  instantiate(packet: Packet | undefined, sharedMemory: boolean): Instance | Promise<Instance> {
    const { parts } = this.program;
    const values = parts.map((part) => (part.kind === "built-in" ? this.#builtIn(part) : undefined));
    if (!parts.some((part) => part.kind === "module")) return this.#assemble(values, packet, sharedMemory);
    return this.#loadModules(values).then(() => this.#assemble(values, packet, sharedMemory));
  }

  #builtIn({ module, path }: BuiltInPart): unknown {
    if (module === "allcores") return markToMove;
    const root = module === undefined ? globalThis : this.#host.builtInModule(module);
    return member(root, path, module ?? "this runtime's workers");
  }

  /** One after another, as a program's imports load: a package's plugin may need the package to be there. */
  async #loadModules(values: unknown[]): Promise<void> {
    const { parts, found } = this.program;
    if (found) checkUnchanged(found, this.#host);
    for (const [index, part] of parts.entries()) {
      if (part.kind !== "module") continue;
      const [module] = part.loader ? [await this.#runLoader(part)] : await loadFound(part, this.#host);
      values[index] = member(module, part.path, part.specifier);
    }
  }

  #runLoader({ loader, file }: ModulePart): unknown {
    const code = { ...(loader as Code), file };
    const make = compileFunction(parametersOf(code), `return(${code.source}\n)`) as (
      ...standIns: unknown[]
    ) => () => unknown;
    return make(...standInsFor(code, this.#host))();
  }

  #assemble(values: unknown[], packet: Packet | undefined, sharedMemory: boolean): Instance | Promise<Instance> {
    const { program } = this;
    const { parts, units, name, found } = program;
    checkNames(program, this.#host.ownGlobals);
    this.#factories ??= units.map((unit, index) => compileUnit(program, unit, index));
    const assembly = new Assembly(
      program,
      this.#factories.map((factory) => factory()),
      values,
      this.#host,
    );
    // A class may need data to be made (static fields), and the data may need the class (instances): it is read twice.
    const making = assembly.makeParts(
      (resolve) => packet && unpackData(Batch.ofOne(packet).slice(0, 1), { sharedMemory, prototypes: [], resolve }),
    );
    const finish = (): Instance => {
      const prototypes = prototypesOf(
        values,
        (index) => found?.classes.includes(index) ?? parts[index].kind === "code",
      );
      const data = packet && unpackData(packet, { sharedMemory, prototypes, resolve: (index) => values[index] });
      assembly.bind(data);
      for (const [index, own, inherited, patches = []] of data?.fields ?? []) {
        const part = parts[index];
        // An import has its own fields.
        if (part.kind !== "code" || part.isValue) continue;
        Object.assign(values[index] as object, own);
        Object.assign(prototypes[index] ?? {}, inherited);
        for (const { isStatic, key, member } of patches)
          Reflect.defineProperty((isStatic ? values[index] : prototypes[index]) as object, key, member);
      }
      if (typeof values[0] !== "function") throw new TypeError(`Cannot run "${name}": that export is not a function`);
      const withCheck = found && watchTables(program, values);
      const [fn, ...others] = [0, ...(program.others ?? [])].map((index) => {
        const task = values[index] as Instance["fn"];
        return withCheck && !isClassSource(task) ? withCheck(task) : task;
      });
      const codec = { sharedMemory, prototypes, classProblem: found && lostClassProblem };
      return { fn, others, codec, data };
    };
    return making ? making.then(finish) : finish();
  }
}

/** The caller cannot reach a class that came along as text or inside a module, so an instance would return without it. */
function lostClassProblem(prototype: object): string | undefined {
  const chain = classChainOf(prototype);
  if (chain.length === 0) return undefined;
  const name = prototype.constructor?.name;
  const list = `list the class, which its file must export if that is another: { scope: () => [${name}] }`;
  return `is an instance of ${name}, and would arrive without its class. Return plain data, or ${list}`;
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
