/** The code that the plugin adds to a file. It fills `marks.built` and `marks.builtFiles`, and does not import allcores. */
import { dirname, relative } from "node:path";
import { deflateRawSync } from "node:zlib";
import type { KeptFile } from "./kept_files.ts";
import type { Script } from "./script.ts";
import { VALUE } from "./task_sites.ts";

const TAG = "__allcoresTag";
const quote = (value: unknown): string => JSON.stringify(value);

export interface Registration {
  hash: string;
  /** The first is the file that gets the code. */
  files: KeptFile[];
  modules: string | undefined;
  /** Top-level names of the first file. */
  liveNames: string[];
}

/** What goes before and after an expression, so that its functions are tagged with their ranges in the kept text. */
export function wrapperAround(tags: [getter: string, start: number, end: number][]): [before: string, after: string] {
  const list = tags.map(([getter, start, end]) => `[(${VALUE})=>${getter},${start},${end}]`);
  return [` ${TAG}(`, `,[${list}])`];
}

/**
 * One line of function declarations, so that it can stand at the end of the file and be called from the first line.
 * The files are registered at the first call. Every name that it declares around the file's own starts with `__allcores`.
 */
export function registrationCode({ hash, files, modules, liveNames }: Registration): string {
  const tokenOf = (script: Script): string => `allcores-built:${hash}:${script.name}`;
  const [{ script: task }] = files;
  const statements: string[] = [];
  const records = files.map(({ script, isEntry, imports, workerImports }, index) => {
    let values = liveNames.map((name) => `[${quote(name)}]:()=>${name}`);
    if (script !== task) {
      const path = quote(
        `./${relative(dirname(task.path), script.path).replaceAll("\\", "/")}`.replace(/^\.\/\.\./, ".."),
      );
      const module = task.parsed.scopes.isModule ? `__allcoresFile${index}` : `require(${path})`;
      values = [...script.parsed.exports].map(([name, binding]) => {
        const whole = task.parsed.scopes.isModule ? ".default" : "";
        return `[${quote(binding.name)}]:()=>${module}${name === "" ? whole : `[${quote(name)}]`}`;
      });
      if (task.parsed.scopes.isModule && values.length > 0) statements.push(`import*as ${module} from ${path};`);
    }
    const plain = {
      name: script.name,
      isEntry,
      imports: Object.fromEntries([...imports].map(([specifier, other]) => [specifier, tokenOf(other)])),
      importable: [...new Set(workerImports.flatMap(({ specifier, problem }) => (problem ? [] : specifier)))],
    };
    return `__allcoresFiles.set(${quote(tokenOf(script))},{${quote(plain).slice(1, -1)},values:{${values}},
      get text(){return __allcoresRead(${index})},get modules(){return __allcoresRead(${files.length})}});`;
  });
  // Compression also keeps the texts from any later step that replaces words in the bundle.
  const texts = [...files.map(({ script }) => script.keptText), ...(modules === undefined ? [] : [modules])];
  const packed = texts.map((text) => deflateRawSync(text).toString("base64"));
  const code = `${statements.join("")}
    function __allcoresRegister(__allcoresFiles,__allcoresRead){${records.join("")}}
    function ${TAG}(${VALUE},tags){
      var all=globalThis,file=${quote(tokenOf(task))},texts=[];
      var built=all[all.Symbol.for("allcores.1.built")]??={functions:new all.WeakMap,files:new all.Map};
      if(!built.files.has(file))__allcoresRegister(built.files,(i)=>{
        var packed=${quote(packed)}[i];
        return texts[i]??=packed&&all.process.getBuiltinModule("node:zlib").inflateRawSync(all.Buffer.from(packed,"base64")).toString()});
      for(var tag of tags)try{built.functions.set(tag[0](${VALUE}),{file,start:tag[1],end:tag[2]})}catch{}
      return ${VALUE}
    }`;
  return `;${code.replace(/\n\s*/g, " ").trim()}\n`;
}
