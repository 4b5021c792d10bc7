import { BoundedCache } from "../base/bounded_cache.ts";
import { Batch } from "../codec/batch.ts";
import { isCloneError } from "../codec/clone_error.ts";
import { type CodecContext, plainContext } from "../codec/context.ts";
import { Thrown } from "../codec/packet.ts";
import type { CallStyle } from "../protocol/messages.ts";
import type { Originals, Program } from "../protocol/program.ts";
import type { CallSite } from "./call_site.ts";
import { Capture, type Extras } from "./capture.ts";
import { link } from "./link.ts";
import { type AnyFunction, marks, sourceOf } from "./marks.ts";
import { loadParser, NotReady } from "./parser.ts";
import { dependsOnFile } from "./provided.ts";

const MOST_CACHED = 256;
/** Programs and routines share one count, since a worker forgets either by its id. */
let lastId = 0;
/** The fingerprint is the whole program as JSON, so two programs never share an entry unless they are the same. */
const programs = new BoundedCache<string, { id: number; program: Program }>(MOST_CACHED);

/** Where the function will run. */
export interface Destination {
  sharedMemory: boolean;
  isolated: boolean;
}

/** A function with the data of one call, ready to be sent to any number of workers. */
export class PreparedFunction {
  readonly id: number = ++lastId;
  readonly name: string;
  readonly style: CallStyle;
  readonly codec: CodecContext;
  readonly data: Batch | undefined;
  /** One of these two is set once it can be sent; until then `pending` is. */
  code: { id: number; program: Program } | { originals: Originals } | undefined;
  failure: Thrown | undefined;
  pending: Promise<void> | undefined;
  /** Whether it serves many calls, so that workers keep it after this one. */
  isReusable = false;
  /** What its items took lately, or undefined before the first. */
  msPerItem: number | undefined;
  /** Where it was last seen to be called. */
  site: CallSite;

  constructor(fn: AnyFunction, extras: Extras, style: CallStyle, destination: Destination, site: CallSite) {
    const capture = new Capture(fn, extras, site);
    const [root] = capture.parts;
    this.name = root.kind === "module" ? root.mark.path.join(".") : String(fn.name);
    this.style = style;
    this.site = site;
    try {
      if (capture.hasData) this.data = Batch.ofOne(capture.pack(destination.sharedMemory));
    } catch (error) {
      if (!isCloneError(error)) throw error;
      this.failure = new Thrown(error);
    }
    const isClass = root.kind === "code" && /^class\b/.test(root.source);
    const { values, prototypes } = capture;
    this.codec =
      this.data || isClass
        ? { sharedMemory: destination.sharedMemory, prototypes }
        : plainContext(destination.sharedMemory);
    if (this.failure) return;
    if (destination.isolated) {
      this.#link(capture);
      return;
    }
    const origins = capture.parts.flatMap((part) => (part.kind === "module" ? [part.mark.origin] : []));
    const load = origins.length > 0 ? () => Promise.all(origins.map((origin) => origin.load())) : undefined;
    const others = (capture.others ?? []).map((part) => values[part] as Originals["others"][number]);
    this.code = { originals: { values, prototypes: this.codec.prototypes, isClass, others, load } };
  }

  #link(capture: Capture): void {
    try {
      const program = link(capture, this.name);
      const fingerprint = JSON.stringify(program);
      this.code = programs.get(fingerprint) ?? programs.set(fingerprint, { id: ++lastId, program });
    } catch (error) {
      if (!(error instanceof NotReady)) {
        this.failure = new Thrown(error);
        return;
      }
      this.pending = loadParser()
        .then(
          () => this.#link(capture),
          (cause) => {
            this.failure = new Thrown(
              new Error('Cannot load "acorn", which reads function source. Install it, or map it in your import map', {
                cause,
              }),
            );
          },
        )
        .finally(() => {
          this.pending = undefined;
        });
    }
  }
}

type ByStyle = Partial<Record<CallStyle, PreparedFunction>>;

/** Prepares functions for one pool, and reuses those that carry no data. */
export class FunctionPreparer {
  readonly #destination: Destination;
  readonly #bySource = new BoundedCache<string, ByStyle>(MOST_CACHED);
  readonly #byFunction = new WeakMap<object, ByStyle>();

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  /** What an earlier call prepared for this function, if it still serves. `inputs` is as in `Extras`. */
  cached(fn: AnyFunction, style: CallStyle, _inputs?: readonly unknown[]): PreparedFunction | undefined {
    if (marks.modules.has(fn)) return this.#byFunction.get(fn)?.[style];
    if (hasFields(fn)) return undefined;
    const known =
      this.#byFunction.get(fn)?.[style] ??
      (this.#destination.isolated ? this.#bySource.get(sourceOf(fn))?.[style] : undefined);
    return known?.name === fn.name ? known : undefined;
  }

  ship(fn: AnyFunction, extras: Extras, style: CallStyle, site: CallSite): PreparedFunction {
    const isBare = (extras.scope ?? extras.args ?? extras.defaults ?? extras.others) === undefined;
    const known = isBare ? this.cached(fn, style) : undefined;
    if (known) {
      known.site = site;
      return known;
    }
    const prepared = new PreparedFunction(fn, extras, style, this.#destination, site);
    if (isBare && !marks.scoped.has(fn)) this.#keep(fn, prepared);
    return prepared;
  }

  #keep(fn: AnyFunction, prepared: PreparedFunction): void {
    if (prepared.data || prepared.failure || !prepared.code) return;
    const program = "program" in prepared.code ? prepared.code.program : undefined;
    const root = program?.parts[0];
    // A global that is missing now may be there by the next call.
    if (program?.units[0].unbound.some((name) => !(name in globalThis))) return;
    prepared.isReusable = true;
    this.#byFunction.set(fn, { ...this.#byFunction.get(fn), [prepared.style]: prepared });
    if (root?.kind !== "code" || root.isClass || root.provided.some(([, standIn]) => dependsOnFile(standIn))) return;
    const source = sourceOf(fn);
    this.#bySource.set(source, { ...this.#bySource.get(source), [prepared.style]: prepared });
  }
}

/** Fields of a function or of its prototype are data, which each call copies. */
function hasFields(fn: AnyFunction): boolean {
  for (const _field in fn) return true;
  for (const _field in fn.prototype) return true;
  return false;
}
