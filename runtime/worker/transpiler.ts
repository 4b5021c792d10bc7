/**
 * Loads source files that Node cannot. ts-node, Jest and Vitest compile a program's files on their own thread only, so
 * a worker has to compile those that it imports itself.
 */
import { builtIn } from "../hosts/built_in.ts";

type Compile = (module: { _compile(code: string, file: string, format?: string): void }, file: string) => void;

interface Loader {
  _extensions: Record<string, Compile>;
  _resolveFilename(request: string, ...rest: unknown[]): string;
}

const NEEDS_COMPILER =
  /^((ERR_)?MODULE_NOT_FOUND|ERR_(REQUIRE_ESM|UNKNOWN_FILE_EXTENSION|UNSUPPORTED_(DIR_IMPORT|TYPESCRIPT_SYNTAX)|IMPORT_ATTRIBUTE_MISSING))$/;
/** Only TypeScript's own compiler, which is slow to load, knows decorators and namespaces. */
const NEEDS_TYPESCRIPT = /^\s*(@[\w.]+|(export\s+)?namespace\s)/m;
const META = "({ url: require('node:url').pathToFileURL(__filename).href, filename: __filename, dirname: __dirname })";

let isInstalled = false;

/** Whether loading failed in a way that compiling the file may cure. */
export function needsCompiler(error: unknown): boolean {
  const { code, name } = Object(error) as NodeJS.ErrnoException;
  return NEEDS_COMPILER.test(code ?? "") || name === "SyntaxError";
}

/** From now on, `require` in this worker takes TypeScript and `import` statements. `from` is a file of the program. */
export function installCompiler(from: string): void {
  if (isInstalled) return;
  isInstalled = true;
  const { createRequire } = builtIn("node:module");
  const loader = builtIn("node:module") as unknown as Loader;
  const [compileNatively, resolveNatively] = [loader._extensions[".js"], loader._resolveFilename];
  const compile: Compile = (module, file) => {
    const text = builtIn("node:fs").readFileSync(file, "utf8");
    const hasTypes = /\.[cm]?tsx?$/.test(file);
    if (/[\\/]node_modules[\\/]/.test(file) || !(hasTypes || /^\s*(import|export)\b/m.test(text)))
      return compileNatively(module, file);
    const code =
      hasTypes && NEEDS_TYPESCRIPT.test(text)
        ? withTypeScript(text, file)
        : withSucrase(text, hasTypes, createRequire(from));
    module._compile(code.replace(/\bimport\.meta\b(?=\.)/g, META), file, "commonjs");
  };
  for (const ending of [".js", ".ts", ".mts", ".cts"]) loader._extensions[ending] = compile;
  loader._resolveFilename = function (request, ...rest) {
    try {
      return resolveNatively.call(this, request, ...rest);
    } catch (error) {
      // TypeScript names a file by what it will be compiled to.
      if (!/^\..*\.[cm]?js$/.test(request)) throw error;
      try {
        return resolveNatively.call(this, request.replace(/js$/, "ts"), ...rest);
      } catch {
        throw error;
      }
    }
  };
}

function withSucrase(text: string, hasTypes: boolean, requireInProgram: NodeJS.Require): string {
  const { transform } = builtIn("node:module").createRequire(requireInProgram.resolve("allcores"))("sucrase");
  return transform(text, { transforms: hasTypes ? ["typescript", "imports"] : ["imports"], disableESTransforms: true })
    .code;
}

function withTypeScript(text: string, file: string): string {
  const ts = builtIn("node:module").createRequire(file)("typescript");
  const config = ts.findConfigFile(file, ts.sys.fileExists);
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic() {} };
  const options = config && ts.getParsedCommandLineOfConfigFile(config, {}, host)?.options;
  const compilerOptions = { target: "es2022", ...options, module: "commonjs", esModuleInterop: true, sourceMap: false };
  return ts.transpileModule(text, { fileName: file, compilerOptions }).outputText;
}
