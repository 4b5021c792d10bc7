/** Failures that nobody has looked at. Each is printed once its job is collected, or at the latest when the program ends. */
import { host } from "../../runtime/hosts/host.ts";

interface Failure {
  error: unknown;
}

const failures = new Set<Failure>();
let registry: FinalizationRegistry<Failure> | undefined;

function print(failure: Failure): void {
  if (!failures.delete(failure)) return;
  host.write(
    "stderr",
    `allcores: a job failed and was never awaited. Await it, or catch its error.\n${host.inspect(failure.error)}\n`,
  );
}

/** The function returned says that someone has now looked. */
export function noteUnseenFailure(job: object, error: unknown): () => void {
  if (!registry) {
    registry = new FinalizationRegistry(print);
    host.onExit(() => failures.forEach(print));
  }
  const failure = { error };
  failures.add(failure);
  registry.register(job, failure, failure);
  return () => {
    failures.delete(failure);
    registry?.unregister(failure);
  };
}
