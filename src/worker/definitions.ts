import type { CodecContext } from "../codec/context.ts";
import { Flag, Thrown } from "../codec/packet.ts";
import type { CallStyle, Define, Learn } from "../protocol/messages.ts";
import type { Originals } from "../protocol/program.ts";
import type { CallerLink } from "./caller_link.ts";
import { CompiledProgram, type Instance, isClassSource, unpackData } from "./compiled_program.ts";
import { compileNumberLoop, type NumberLoop } from "./number_loop.ts";
import { runInFold } from "./pipeline/fold.ts";
import { PipelineProgram } from "./pipeline/pipeline_program.ts";
import { actorCall } from "./remote_actor.ts";
import { asRunningTask } from "./remote_proxies.ts";
import { streamCall } from "./stream.ts";
import type { WorkerHost } from "./worker_host.ts";

type Call = (this: unknown, item: unknown) => unknown;

/** A function ready to be called with an item. */
export interface Callable {
  call: Call;
  /** For the `index` option. */
  callWithIndex: (this: unknown, item: unknown, index: number) => unknown;
  usesThis: boolean;
  codec: CodecContext;
  pipeline: PipelineProgram | undefined;
  numberLoop(): NumberLoop;
}

/** Holds a promise while modules load, then the function or why there is none. */
export interface Definition {
  outcome: Callable | Thrown | Promise<void>;
  /** Whether its scope or `args` hold a proxy. */
  hasProxies?: boolean;
}

/** The functions that this worker knows. The caller decides what it keeps. */
export class Definitions {
  readonly #host: WorkerHost;
  readonly #caller: CallerLink;
  readonly #sharedMemory: boolean;
  readonly #programs = new Map<number, CompiledProgram>();
  readonly #definitions = new Map<number, Definition>();
  readonly #loops = new WeakMap<object, NumberLoop>();

  constructor(host: WorkerHost, caller: CallerLink, sharedMemory: boolean) {
    this.#caller = caller;
    this.#host = host;
    this.#sharedMemory = sharedMemory;
  }

  learn({ id, program }: Learn): void {
    this.#programs.set(id, new CompiledProgram(program, this.#host));
  }

  forget(id: number): void {
    this.#programs.delete(id);
    this.#definitions.delete(id);
  }

  /** `withProxies` says that the items or `shared` hold a proxy. */
  get(id: number, withProxies = false): Definition {
    const definition = this.#definitions.get(id) as Definition;
    return withProxies || definition.hasProxies ? tiedToCalls(definition, this.#host) : definition;
  }

  define(message: Define): void {
    const hasProxies = Boolean(message.packet && message.packet.flags & Flag.remotes);
    const definition: Definition = { outcome: new Thrown(undefined), hasProxies };
    this.#definitions.set(message.id, definition);
    const fail = (error: unknown): void => {
      definition.outcome = new Thrown(error);
    };
    // Looked up now, since it may be forgotten while modules load.
    const code =
      typeof message.program === "number" ? (this.#programs.get(message.program) as CompiledProgram) : message.program;
    const succeed = (instance: Instance): void => {
      definition.outcome = this.#callable(instance, code, message.style);
    };
    try {
      const instance = this.#instantiate(message);
      if (instance instanceof Promise) definition.outcome = instance.then(succeed).catch(fail);
      else succeed(instance);
    } catch (error) {
      fail(error);
    }
  }

  #instantiate({ program, packet }: Define): Instance | Promise<Instance> {
    const sharedMemory = this.#sharedMemory;
    if (typeof program === "number")
      return (this.#programs.get(program) as CompiledProgram).instantiate(packet, sharedMemory);
    const { values, prototypes, load } = program;
    const data = packet && unpackData(packet, { sharedMemory, prototypes, resolve: (part) => values[part] });
    const others = program.others as Instance["others"];
    const instance = { fn: values[0] as Instance["fn"], others, codec: { sharedMemory, prototypes }, data };
    return load ? load().then(() => instance) : instance;
  }

  #callable(instance: Instance, code: CompiledProgram | Originals, style: CallStyle): Callable {
    const isClass = code instanceof CompiledProgram ? isClassSource(instance.fn) : code.isClass;
    const usesThis = style === "stream" || !(code instanceof CompiledProgram) || code.program.usesThis;
    return {
      call: this.#call(instance, style, isClass),
      callWithIndex: generalCall(instance, style, isClass),
      usesThis,
      pipeline: style === "pipeline" ? new PipelineProgram(instance, usesThis, this.#caller) : undefined,
      codec: instance.codec,
      numberLoop: () => {
        const loop = this.#loops.get(code) ?? compileNumberLoop();
        this.#loops.set(code, loop);
        return loop;
      },
    };
  }

  #call(instance: Instance, style: CallStyle, isClass: boolean): Call {
    if (style === "pipeline") return runInFold;
    if (style === "actor") return actorCall(instance.fn, this.#caller);
    if (style === "stream") return streamCall(instance, this.#caller);
    return itemCall(instance, style, isClass);
  }
}

/** The same function, run so that a proxy knows which task calls it. Tasks without proxies do not pay for that. */
function tiedToCalls(definition: Definition, host: WorkerHost): Definition {
  let tied: Callable | undefined;
  return {
    get outcome() {
      const { outcome } = definition;
      if (outcome instanceof Promise || outcome instanceof Thrown) return outcome;
      const { call, callWithIndex } = outcome;
      tied ??= {
        ...outcome,
        usesThis: true,
        call: asRunningTask(call, host),
        callWithIndex: asRunningTask(callWithIndex, host),
      };
      return tied;
    },
  };
}

function itemCall(instance: Instance, style: CallStyle, isClass: boolean): Call {
  const { args = [], defaults } = instance.data ?? {};
  const isDirect = style === "item" && args.length === 0 && !defaults && !isClass;
  return isDirect ? instance.fn : generalCall(instance, style, isClass);
}

function generalCall(
  { fn, data }: Instance,
  style: CallStyle,
  isClass: boolean,
): (this: unknown, item: unknown, index?: number) => unknown {
  const { args = [], defaults } = data ?? {};
  return function (item, index) {
    let own = style === "item" ? [item] : (item as unknown[]);
    if (!Array.isArray(own)) own = tupleOf(own);
    if (defaults) own = [withDefaults(defaults, own[0]), ...own.slice(1)];
    if (index !== undefined) own = [...own, index];
    if (args.length > 0) own = [...own, ...args];
    return isClass ? Reflect.construct(fn, own) : fn.apply(this, own);
  };
}

function tupleOf(item: unknown): unknown[] {
  if (typeof item === "object" && item !== null && Symbol.iterator in item) return [...(item as Iterable<unknown>)];
  throw new TypeError(
    `Cannot spread ${item === null ? "null" : `a ${typeof item}`} into arguments: starmap takes arrays. For single values use pmap`,
  );
}

function withDefaults(defaults: object, item: unknown): object {
  if (typeof item === "object" && item !== null && !Array.isArray(item)) return { ...defaults, ...item };
  throw new TypeError("Cannot merge defaults into an item that is not an object. To add fixed arguments use args");
}
