type Compiled = (...args: never[]) => unknown;

/** False under Node's `--disallow-code-generation-from-strings`, which workers inherit. */
export function mayEval(): boolean {
  try {
    new Function("");
    return true;
  } catch {
    return false;
  }
}

/**
 * Does what `new Function(...parameters, body)` does. Node's `--disallow-code-generation-from-strings` forbids that, and
 * leaves `node:vm` as the way to compile code on purpose.
 */
export function compileFunction(parameters: string, body: string): Compiled {
  try {
    return new Function(parameters, body) as Compiled;
  } catch (error) {
    if (!(error instanceof EvalError)) throw error;
  }
  const vm = process.getBuiltinModule("node:vm");
  return vm.runInThisContext(`(function anonymous(${parameters}\n) {\n${body}\n})`, {
    filename: "<anonymous>",
    importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });
}
