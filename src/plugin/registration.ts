/** The code that the plugin adds to a file. It fills `marks.built` and `marks.builtFiles`, and imports nothing. */
import { deflateRawSync } from "node:zlib";
import { VALUE } from "./task_sites.ts";

const TAG = "__allcoresTag";

export interface FileToRegister {
  name: string;
  text: string;
  isEntry: boolean;
  importable: string[];
  modules: string | undefined;
}

/** What goes before and after an expression, so that its functions are tagged with their ranges in the file's text. */
export function wrapperAround(tags: [getter: string, start: number, end: number][]): [before: string, after: string] {
  const list = tags.map(([getter, start, end]) => `[(${VALUE})=>${getter},${start},${end}]`);
  return [` ${TAG}(`, `,[${list}])`];
}

/**
 * A function declaration, so that it can stand at the end of the file and be called from the first line.
 * The texts are compressed. That also keeps them from any later step that replaces words in the bundle.
 */
export function registrationCode(
  token: string,
  file: FileToRegister,
  names: string[],
  { typed }: { typed: boolean },
): string {
  const { text, modules, ...plain } = file;
  const getters = Object.entries({ text, modules }).flatMap(([key, value]) =>
    value === undefined
      ? []
      : `get ${key}(){return __allcores.read("${key}","${deflateRawSync(value).toString("base64")}")}`,
  );
  const values = names.map((name) => `[${JSON.stringify(name)}]:()=>${name}`);
  const signature = typed
    ? `<T>(${VALUE}:T,__allcoresTags:[(value:any)=>unknown,number,number][]):T`
    : `(${VALUE},__allcoresTags)`;
  // Only names that start with `__allcores` are in scope around `values`, so none of the file's own is hidden.
  const code = `
    function ${TAG}${signature}{
      var __allcores={token:${JSON.stringify(token)},texts:{},
        built:globalThis[globalThis.Symbol.for("allcores.1.built")]??={functions:new globalThis.WeakMap,files:new globalThis.Map},
        read(key,packed){return this.texts[key]??=globalThis.process.getBuiltinModule("node:zlib").inflateRawSync(globalThis.Buffer.from(packed,"base64")).toString()}};
      if(!__allcores.built.files.has(__allcores.token))
        __allcores.built.files.set(__allcores.token,{${[JSON.stringify(plain).slice(1, -1), "imports:{}", `values:{${values}}`, ...getters]}});
      for(const [get,start,end] of __allcoresTags)
        try{__allcores.built.functions.set(get(${VALUE}),{file:__allcores.token,start,end})}catch{}
      return ${VALUE}
    }`;
  return `// @ts-ignore\n${code.replace(/\n\s*/g, " ").trim()}\n`;
}
