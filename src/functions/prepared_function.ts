import { BoundedCache } from "../base/bounded_cache.ts";
import type { Batch } from "../codec/batch.ts";
import type { CodecContext } from "../codec/context.ts";
import { type Packet, Thrown } from "../codec/packet.ts";
import type { CallStyle } from "../protocol/messages.ts";
import type { Originals, Program } from "../protocol/program.ts";
import { type CallSite, canAffordCallSite } from "./call_site.ts";
import { Capture, type Extras } from "./capture.ts";
import { FunctionCodec } from "./function_codec.ts";
import { patchesOf } from "./function_fields.ts";
import { classOf, prototypesIn } from "./instances.ts";
import type { Linked } from "./link.ts";
import { type AnyFunction, marks, sourceOf } from "./marks.ts";
import { Preparation, Refused } from "./preparation.ts";
import { isPlainlySelfContained } from "./quick_check.ts";
import { NotReady } from "./retry.ts";
import { isSamePacket, mayAssignToScope } from "./same_data.ts";

const MOST_CACHED = 256;
/** Programs and prepared functions share one count, since a worker forgets either by its id. */
let lastId = 0;

type Code = { id: number; program: Program };

/** The key is the whole program as JSON, so two programs never share an entry unless they are the same. */
const programs = new BoundedCache<string, Code>(MOST_CACHED);
const codeOfLinked = new WeakMap<Linked, Code>();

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
  readonly #codec: FunctionCodec;
  /** Final once `pending` has settled. */
  data: Batch | undefined;
  /** One of these two is set once it can be sent. Until then `pending` is. */
  code: Code | { originals: Originals } | undefined;
  failure: Thrown | undefined;
  pending: Promise<void> | undefined;
  /** Whether it serves many calls, so that workers keep it after this one. */
  isReusable = false;
  /** Where it was last seen to be called. */
  site: CallSite;
  /** See `Linked`. */
  dependsOn: Linked["dependsOn"] = "values";
  #usesOuterCode = false;
  #readOnlyPacket: Packet | undefined;

  /** Throws a TypeError for a function that has no source to send. */
  constructor(fn: AnyFunction, extras: Extras, style: CallStyle, destination: Destination, site: CallSite) {
    const capture = new Capture(fn, extras, site);
    const [root] = capture.parts;
    this.name = root.kind === "module" ? root.mark.path.join(".") : String(fn.name);
    this.style = style;
    this.site = site;
    this.#codec = new FunctionCodec(destination.sharedMemory);
    const problem = this.#attempt(
      new Preparation(capture, extras.inputs, destination.sharedMemory),
      destination.isolated,
    );
    if (problem instanceof Refused) throw problem.error;
  }

  get codec(): CodecContext {
    return this.#codec;
  }

  /** Whether another call could have this one's code and data, and not tell the difference. */
  get canBeShared(): boolean {
    return this.#readOnlyPacket !== undefined && !this.failure;
  }

  isSameAs(other: PreparedFunction): boolean {
    const [ours, theirs] = [this.#readOnlyPacket, other.#readOnlyPacket];
    const { prototypes } = this.#codec;
    const isSameClass = (prototype: object | undefined, i: number): boolean => prototype === other.#codec.prototypes[i];
    if (!ours || !theirs || this.code !== other.code || this.style !== other.style) return false;
    return (
      prototypes.every(isSameClass) && isSamePacket(ours, theirs) && !mayAssignToScope((this.code as Code).program)
    );
  }

  /** Whether a part is rebuilt from the caller's function, with a copy of its fields. */
  copies(part: number): boolean {
    const sent = this.code && "program" in this.code ? this.code.program.parts[part] : undefined;
    return sent?.kind === "code" && !sent.isValue && !sent.perWorker;
  }

  /** Whether it was prepared with every class that these inputs need. */
  serves(inputs: readonly unknown[] | undefined): boolean {
    const { prototypes } = this.#codec;
    const isMissing = (prototype: object): boolean =>
      !prototypes.includes(prototype) &&
      classOf(prototype) !== undefined &&
      this.#codec.text.wants(prototype, this.#usesOuterCode);
    return !prototypesIn(inputs)?.some(isMissing);
  }

  /** Gives what went wrong, if anything did. */
  #attempt(preparation: Preparation, isolated: boolean): unknown {
    const { capture } = preparation;
    try {
      if (isolated) this.#link(preparation);
      else this.#keepOriginals(preparation);
      this.data = preparation.data;
      return undefined;
    } catch (error) {
      this.#codec.update(capture.prototypes, capture.sources);
      if (!(error instanceof NotReady)) {
        if (error instanceof Error && "edits" in error) this.site.own(error);
        this.failure = new Thrown(error instanceof Refused ? error.error : error);
        return error;
      }
      this.#usesOuterCode = true;
      const settle = (): Promise<void> | undefined => {
        this.pending = undefined;
        this.#attempt(preparation, isolated);
        return this.pending;
      };
      this.pending = error.ready.then(settle, (cause) => {
        this.pending = undefined;
        this.failure = new Thrown(cause);
      });
      return undefined;
    }
  }

  #link(preparation: Preparation): void {
    const { capture } = preparation;
    const linked = preparation.link(this.name);
    const { prototypes } = capture;
    for (const [index, prototype] of linked.prototypes ?? []) prototypes[index] = prototype;
    this.#codec.update(prototypes, linked.text ?? capture.sources);
    this.#usesOuterCode = linked.program.found !== undefined;
    this.dependsOn = linked.dependsOn;
    this.#readOnlyPacket = preparation.readOnlyPacket;
    this.code = codeOfLinked.get(linked) ?? codeOf(linked.program);
    if (linked.text) codeOfLinked.set(linked, this.code);
  }

  #keepOriginals(preparation: Preparation): void {
    const { capture } = preparation;
    const { values, parts } = capture;
    // The originals call whatever they like, so any class may be needed.
    this.#usesOuterCode = parts.some(({ kind }) => kind === "import") || !capture.sources.every(isPlainlySelfContained);
    preparation.copyData(this.#usesOuterCode);
    this.#codec.update(capture.prototypes, capture.sources);
    const origins = parts.flatMap((part) => (part.kind === "module" ? [part.mark.origin] : []));
    const load = origins.length > 0 ? () => Promise.all(origins.map((origin) => origin.load())) : undefined;
    const others = (capture.others ?? []).map((part) => values[part] as Originals["others"][number]);
    const isClass = /^(code|import)$/.test(parts[0].kind) && /^class\b/.test(sourceOf(values[0]));
    this.code = { originals: { values, prototypes: this.#codec.prototypes, isClass, others, load } };
  }
}

function codeOf(program: Program): Code {
  const key = JSON.stringify(program);
  const known = programs.get(key);
  if (known) return known;
  // The code of a bundle is left out of the key, for which the token of its file stands.
  const tokens =
    marks.builtFiles.size > 0 ? program.parts.flatMap((part) => (part.kind !== "built-in" && part.file) || []) : [];
  const bundles = tokens.flatMap((token) => {
    const modules = marks.builtFiles.get(token)?.modules;
    return modules === undefined ? [] : [[token, modules]];
  });
  const whole = tokens.some((token) => marks.builtFiles.has(token))
    ? { ...program, bundles: Object.fromEntries(bundles) }
    : program;
  return programs.set(key, { id: ++lastId, program: whole });
}

/** A function that uses only globals is checked at this many calls for a file that hides one, as each check reads a stack. */
const CHECKED_CALLS = 64;
const MOST_WITH_DATA = 16;

interface Kept {
  prepared: PreparedFunction;
  /** More `perWorker` calls may mean more set-up for workers to run. */
  makers: number;
}

type ByStyle = Partial<Record<CallStyle, Kept>>;

/** Prepares functions for one pool, and reuses them wherever a task cannot tell. */
export class FunctionPreparer {
  readonly #destination: Destination;
  readonly #byFunction = new WeakMap<object, ByStyle>();
  /** For a closure that is made anew for each call: by its source, and by the call's place where that matters. */
  readonly #bySource = new BoundedCache<string, ByStyle>(MOST_CACHED);
  readonly #bySite = new BoundedCache<string, ByStyle>(MOST_CACHED);
  /** For each program, its last call that carried data. */
  readonly #lastWithData = new BoundedCache<unknown, PreparedFunction>(MOST_WITH_DATA);
  readonly #checksLeft = new BoundedCache<string, number>(MOST_CACHED);

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  /** What an earlier call prepared for this function, if it still serves. `inputs` is as in `Extras`. */
  cached(fn: AnyFunction, style: CallStyle, inputs?: readonly unknown[]): PreparedFunction | undefined {
    if (marks.modules.has(fn)) return serving(this.#byFunction.get(fn)?.[style], inputs);
    if (hasFields(fn) && !marks.imported.has(fn)) return undefined;
    const kept =
      this.#byFunction.get(fn)?.[style] ??
      (this.#destination.isolated ? this.#bySource.get(sourceOf(fn))?.[style] : undefined);
    return kept?.prepared.name === fn.name ? serving(kept, inputs) : undefined;
  }

  ship(fn: AnyFunction, extras: Extras, style: CallStyle, site: CallSite): PreparedFunction {
    const isBare =
      (extras.scope ?? extras.args ?? extras.defaults ?? extras.others) === undefined && !marks.scoped.has(fn);
    if (!isBare) return this.#shared(new PreparedFunction(fn, extras, style, this.#destination, site));
    const known = this.cached(fn, style, extras.inputs);
    if (known) {
      known.site = site;
      return known;
    }
    const isText = this.#destination.isolated && !marks.modules.has(fn) && !hasFields(fn) && !marks.perWorker.has(fn);
    const source = isText ? sourceOf(fn) : undefined;
    const keyOfSite = (): string => `${JSON.stringify(marks.built.get(fn))} ${fn.name} ${site.frames.join()} ${source}`;
    const isSeen = source !== undefined && this.#checksLeft.get(source) !== undefined;
    const prepared =
      (isSeen ? serving(this.#bySite.get(keyOfSite())?.[style], extras.inputs) : undefined) ??
      new PreparedFunction(fn, extras, style, this.#destination, site);
    if (!isFit(prepared)) return this.#shared(prepared);
    prepared.isReusable = true;
    const add = (others: ByStyle | undefined): ByStyle => ({
      ...others,
      [style]: { prepared, makers: marks.makers.size },
    });
    // A closure that matched by its place is unlikely to come again.
    if (prepared.site === site) this.#byFunction.set(fn, add(this.#byFunction.get(fn)));
    // Two classes may have one text, and their instances must not be mixed up.
    if (source === undefined || prepared.dependsOn === "values" || source.startsWith("class")) return prepared;
    const checksLeft =
      prepared.dependsOn === "site" ? Number.POSITIVE_INFINITY : (this.#checksLeft.get(source) ?? CHECKED_CALLS) - 1;
    if (prepared.dependsOn === "nothing" || checksLeft < 0) this.#bySource.set(source, add(this.#bySource.get(source)));
    else {
      this.#checksLeft.set(source, checksLeft);
      this.#bySite.set(keyOfSite(), add(this.#bySite.get(keyOfSite())));
    }
    return prepared;
  }

  #shared(prepared: PreparedFunction): PreparedFunction {
    if (!prepared.canBeShared) return prepared;
    const last = this.#lastWithData.get(prepared.code);
    if (!last?.isSameAs(prepared)) return this.#lastWithData.set(prepared.code, prepared);
    last.isReusable = true;
    // In a burst the jobs share a call site too, since each would keep its own for as long as it waits.
    if (canAffordCallSite()) last.site = prepared.site;
    return last;
  }
}

function isFit({ data, failure }: PreparedFunction): boolean {
  return data === undefined && failure === undefined;
}

function serving(kept: Kept | undefined, inputs: readonly unknown[] | undefined): PreparedFunction | undefined {
  if (!kept || !isFit(kept.prepared) || kept.makers !== marks.makers.size) return undefined;
  const { prepared } = kept;
  const { prototypes } = prepared.codec;
  for (let part = 1; part < prototypes.length; part++) {
    const made = prototypes[part] && (classOf(prototypes[part] as object) as AnyFunction | undefined);
    if (made && prepared.copies(part) && (hasFields(made) || patchesOf(made).length > 0)) return undefined;
  }
  return inputs === undefined || prepared.serves(inputs) ? prepared : undefined;
}

/** Fields of a function or of its prototype are data, which each call copies. */
function hasFields(fn: AnyFunction): boolean {
  for (const _field in fn) return true;
  for (const _field in fn.prototype) return true;
  return false;
}
