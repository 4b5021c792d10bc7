import { fileOfFrame, framesOf, isFile } from "../../src/base/stack_frames.ts";

export interface Stack {
  frames: string[];
  /** The files that run, nearest first. With source maps on, `frames` names those that they were compiled from. */
  scripts: string[];
}

/** Reads a stack that has not been read before. V8 makes its text now, and shows the frames before they are mapped. */
export function readStack(holder: { stack?: string }): Stack {
  const format = Error.prepareStackTrace as typeof Error.prepareStackTrace | undefined;
  let scripts: string[] | undefined;
  const noteScripts = (error: Error, sites: NodeJS.CallSite[]): unknown => {
    scripts = sites.map((site) => site.getScriptNameOrSourceURL() ?? "").filter(isFile);
    return format ? format(error, sites) : ["", ...sites].join("\n    at ");
  };
  const isNoting = process.sourceMapsEnabled && Reflect.set(Error, "prepareStackTrace", noteScripts);
  try {
    const frames = framesOf(holder.stack);
    return { frames, scripts: scripts ?? frames.flatMap((frame) => fileOfFrame(frame) ?? []) };
  } finally {
    if (isNoting) Reflect.set(Error, "prepareStackTrace", format);
  }
}
