/** Failures that nobody has looked at. Each is printed once its job is collected, or at the latest when the program ends. */

interface Failure {
  error: unknown;
}

const failures = new Set<Failure>();
let registry: FinalizationRegistry<Failure> | undefined;

function print(failure: Failure): void {
  if (!failures.delete(failure)) return;
  const error = process.getBuiltinModule("node:util").inspect(failure.error);
  process.stderr.write(`allcores: a job failed and was never awaited. Await it, or catch its error.\n${error}\n`);
}

/** Call the returned function when somebody has looked at the failure after all. */
export function noteUnseenFailure(job: object, error: unknown): () => void {
  if (!registry) {
    registry = new FinalizationRegistry(print);
    process.on("exit", () => failures.forEach(print));
  }
  const failure = { error };
  failures.add(failure);
  registry.register(job, failure, failure);
  return () => {
    failures.delete(failure);
    registry?.unregister(failure);
  };
}
