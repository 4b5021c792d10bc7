/** Reads stack traces, which have the same form on all three runtimes. */

export function framesOf(stack: unknown): string[] {
  return typeof stack === "string" ? stack.split("\n").filter((line) => /^\s+at /.test(line)) : [];
}

/** The `file:line:column` of a frame such as `at name (file:1:2)` or `at file:1:2`. */
export function placeOfFrame(frame: string): string | undefined {
  const text = frame.replace(/^\s+at (async )?/, "");
  const place = text.endsWith(")") ? text.slice(text.indexOf(" (") + 2, -1) : text;
  return /:\d+(:\d+)?$/.test(place) ? place : undefined;
}

/** A path or URL; undefined for the runtime's own code and for code with no file. */
export function fileOfFrame(frame: string): string | undefined {
  const file = placeOfFrame(frame)?.replace(/:\d+(:\d+)?$/, "");
  return file && isFile(file) ? file : undefined;
}

export function isFile(name: string): boolean {
  return /^(\/|[a-z]:[\\/]|\\\\|file:|https?:)/i.test(name);
}
