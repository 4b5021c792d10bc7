/** Turns the words after `npm test --` into the runs that they ask for. */
import { ALL_BACKENDS, RUNTIMES, type Runtime } from "./matrix.ts";

/** Each is a folder of tests/. The slowest come first, so that no long run starts when the others are nearly done. */
export const SUITES: string[] = [
  "cluster",
  "corpus",
  "packaging",
  "environment",
  "docs",
  "types",
  "unit",
  "examples",
  "monitoring",
];

export interface Selection {
  isFull: boolean;
  conformance: { runtime: Runtime; backend: string }[];
  suites: string[];
  /** Only the tests whose name contains this text run. */
  text: string | undefined;
}

export function select(args: string[]): Selection {
  const isFull = args.includes("--full");
  const words = args.filter((arg) => arg !== "--full").flatMap((arg) => (arg === "node" ? ["node20", "node24"] : arg));
  const isNamed = (name: string): boolean => words.includes(name);
  const conformanceWords = ["conformance", ...RUNTIMES.map(({ name }) => name), ...ALL_BACKENDS];
  const text = words.filter((word) => ![...conformanceWords, ...SUITES].includes(word)).join(" ") || undefined;

  const namedRuntimes = RUNTIMES.filter(({ name }) => isNamed(name));
  const runtimes = namedRuntimes.length > 0 ? namedRuntimes : RUNTIMES.filter(({ isExtra }) => isFull || !isExtra);
  const backendsOf = (runtime: Runtime): string[] => {
    if (ALL_BACKENDS.some(isNamed)) return runtime.backends.filter(isNamed);
    return words.length === 0 && !isFull ? runtime.plain : runtime.backends;
  };
  const isOnlySuites = SUITES.some(isNamed) && !conformanceWords.some(isNamed);
  return {
    isFull,
    conformance: isOnlySuites
      ? []
      : runtimes.flatMap((runtime) => backendsOf(runtime).map((backend) => ({ runtime, backend }))),
    suites: words.length === 0 ? SUITES : SUITES.filter(isNamed),
    text,
  };
}
