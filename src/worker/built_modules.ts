/** Loads modules from the texts that `allcores/plugin` made, for tasks whose source files are gone. */
import { compileFunction } from "../base/compile_function.ts";
import type { WorkerHost } from "./worker_host.ts";

/** What a text is given, and fills in. */
interface BundleHost {
  /** The key of both maps is the name of the importing file, a space, and the specifier. */
  imports: Map<string, () => Promise<unknown>>;
  requires: Map<string, () => unknown>;
  /** For what was left out of the bundle. */
  require(specifier: string): unknown;
  meta: object;
}

/** By the hash in a token, `allcores-built:<hash>:<file name>`. Each module runs once in a worker, whichever programs use it. */
const bundles = new Map<string, BundleHost>();

/** `host`, but a file that is one of these tokens finds its imports in its text. */
export function withBundles(host: WorkerHost, texts: Record<string, string>): WorkerHost {
  const isToken = (file: string | undefined): file is string => file?.startsWith("allcores-built:") === true;
  const open = (token: string): BundleHost => {
    const [, hash] = token.split(":");
    const known = bundles.get(hash);
    if (known) return known;
    const bundle: BundleHost = {
      imports: new Map(),
      requires: new Map(),
      require: (specifier) => requireLeftOut(host, specifier),
      meta: host.metaOf(programFile()),
    };
    if (!Object.hasOwn(texts, token)) return bundle;
    (compileFunction("__allcoresHost", texts[token]) as (host: BundleHost) => void)(bundle);
    bundles.set(hash, bundle);
    return bundle;
  };
  return Object.assign(Object.create(host) as WorkerHost, {
    async importFrom(file, specifier, options) {
      if (!isToken(file)) return await host.importFrom(file, specifier, options);
      const { imports, requires } = open(file);
      const load = imports.get(keyOf(file, specifier)) ?? requires.get(keyOf(file, specifier));
      return await (load ? load() : host.importFrom(programFile(), specifier, options));
    },
    requireFrom(file) {
      if (!isToken(file)) return host.requireFrom(file);
      return (specifier) =>
        (open(file).requires.get(keyOf(file, specifier)) ?? (() => requireLeftOut(host, specifier)))();
    },
    metaOf: (file) => host.metaOf(isToken(file) ? programFile() : file),
  } satisfies Partial<WorkerHost>);
}

function keyOf(token: string, specifier: string): string {
  return `${token.split(":").slice(2).join(":")} ${specifier}`;
}

function programFile(): string | undefined {
  const file = globalThis.process?.argv?.[1];
  return file && /^([a-z]:)?[\\/]/i.test(file) ? file : undefined;
}

/** Looks beside the program, and then in the working folder: a framework or a cloud host starts the program from its own file. */
function requireLeftOut(host: WorkerHost, specifier: string): unknown {
  if (specifier.startsWith("node:")) return host.builtInModule(specifier);
  try {
    return host.requireFrom(programFile())(specifier);
  } catch (error) {
    if ((error as { code?: string }).code !== "MODULE_NOT_FOUND") throw error;
    return host.requireFrom(undefined)(specifier);
  }
}
