import { microtask } from "../../src/base/clock.ts";
import { builtIn, runtimeName } from "../hosts/built_in.ts";

type Stream = "stdout" | "stderr";
type Output = (stream: Stream, data: string | Uint8Array) => void;

const METHODS =
  `assert count countReset debug dir dirxml error group groupCollapsed groupEnd info log table time timeEnd
  timeLog trace warn`.split(/\s+/);

/** Sends what tasks print to the caller. Left to the runtime, it would be mixed into other lines and be lost at exit. */
export function redirectOutput(output: Output, isThread: boolean): void {
  const streams: Partial<Record<Stream, NodeJS.WritableStream>> = {};
  // Node calls private methods of a thread's own streams, so there they are kept.
  const originals = isThread && runtimeName === "node" ? { stdout: process.stdout, stderr: process.stderr } : undefined;
  const streamFor = (name: Stream): NodeJS.WritableStream => {
    const stream = originals?.[name] ?? new (builtIn("node:stream").Writable)();
    // `write` itself is replaced: a stream would hold back what a busy task writes until the event loop turns.
    stream.write = (data: string | Uint8Array, ...rest: unknown[]): boolean => {
      output(
        name,
        typeof data === "string" && typeof rest[0] === "string" ? Buffer.from(data, rest[0] as BufferEncoding) : data,
      );
      const callback = rest.at(-1);
      if (typeof callback === "function") microtask(() => callback());
      return true;
    };
    return Object.assign(stream, { fd: name === "stdout" ? 1 : 2 });
  };
  for (const name of ["stdout", "stderr"] as const) {
    const get = (): unknown => {
      streams[name] ??= streamFor(name);
      return streams[name];
    };
    Object.defineProperty(process, name, { get, configurable: true });
  }

  // Made on first use, since loading it would slow the start of every worker.
  let redirected: Console | undefined;
  for (const method of METHODS) {
    Reflect.set(console, method, (...args: unknown[]): void => {
      redirected ??= new (builtIn("node:console").Console)({
        stdout: process.stdout,
        stderr: process.stderr,
        colorMode: false,
      });
      Reflect.apply(Reflect.get(redirected, method), redirected, args);
    });
  }
}
