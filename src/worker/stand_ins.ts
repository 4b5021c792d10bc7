/** The worker's own versions of what a module system or a transpiler gave a function in the file it came from. */
import type { WorkerHost } from "./worker_host.ts";

type Steps = Generator<unknown, unknown, unknown>;

async function drive(steps: Steps): Promise<unknown> {
  let step = steps.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => steps.next(value),
      (error) => steps.throw(error),
    );
  }
  return step.value;
}

function asNamespace(exports: Record<string, unknown>): object {
  return exports?.__esModule ? exports : { ...exports, default: exports };
}

/** Takes any use that a coverage counter is put to. */
const counter: unknown = new Proxy(() => {}, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => 0 : counter),
  set: () => true,
  apply: () => counter,
});

const STAND_INS: Record<string, (host: WorkerHost, file: string | undefined) => unknown> = {
  import: (host, file) => async (specifier: unknown, options?: ImportCallOptions) =>
    host.importFrom(file, String(specifier), options),
  meta: (host, file) => host.metaOf(file),
  require: (host, file) => host.requireFrom(file),
  filename: (host, file) => host.metaOf(file).filename,
  dirname: (host, file) => host.metaOf(file).dirname,
  counter: () => counter,
  name: () => (target: object, value: string) => Object.defineProperty(target, "name", { value, configurable: true }),
  field: () => (target: object, key: PropertyKey, value: unknown) => {
    Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
    return value;
  },
  namespace: () => asNamespace,
  awaiter: () => (self: unknown, args: unknown[] | undefined, _: unknown, body: (...args: unknown[]) => Steps) =>
    drive(body.apply(self, args ?? [])),
  async: () => (self: unknown, args: unknown[] | null, body: (...args: unknown[]) => Steps) =>
    drive(body.apply(self, args ?? [])),
};

export function standIn(kind: string, host: WorkerHost, file: string | undefined): unknown {
  return STAND_INS[kind](host, file);
}
