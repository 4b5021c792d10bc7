import type { Code } from "../protocol/program.ts";
import { type Analysis, analyse } from "./analyse.ts";
import type { Use } from "./free_names.ts";
import { dependsOnFile, standInFor } from "./provided.ts";

/** A piece of source, with its outer names sorted into those that a worker provides and the rest. */
export interface ReadCode extends Pick<Code, "source" | "provided"> {
  analysis: Analysis;
  open: Use[];
  /** Whether it uses `import()`, `require` or `import.meta`, which need to know its file. */
  needsFile: boolean;
}

export function readCode(text: string, isListed: (variable: string) => boolean = () => false): ReadCode {
  const analysis = analyse(text);
  const provided = new Map<string, string>();
  const open = analysis.uses.filter((use) => {
    const standIn = isListed(use.path[0]) ? undefined : standInFor(use, analysis.source);
    if (standIn) provided.set(use.path[0], standIn);
    return !standIn;
  });
  return {
    analysis,
    source: analysis.source,
    provided: [...provided],
    open,
    needsFile: [...provided.values()].some(dependsOnFile),
  };
}
