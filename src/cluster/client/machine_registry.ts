import { host } from "../../../runtime/hosts/host.ts";
import { fromBase64 } from "../../../runtime/hosts/signing.ts";
import type { ClusterConfig } from "../config.ts";
import { Rejection } from "../envelope.ts";
import { Place } from "../names.ts";
import { FORMAT_VERSION, type Presence } from "../protocol.ts";
import { HEARTBEAT_MS } from "../timing.ts";

/** After a restart of Redis every worker is back within a heartbeat. Only past that does an absence mean anything. */
const PATIENCE_MS = 2 * HEARTBEAT_MS;

/** Counts the cores that serve a queue, and explains when there are none. */
export class MachineRegistry {
  cores = 0;
  readonly #config: ClusterConfig;
  #entries = new Map<string, Presence | Rejection>();
  #emptySince: number | undefined;
  #hasExplained = false;

  constructor(config: ClusterConfig) {
    this.#config = config;
  }

  /** Gives an error if work is waiting and the only workers are ones that can never take it. */
  update(listed: string[], hasWork: boolean): Error | undefined {
    this.#entries = new Map(listed.map((entry) => [entry, this.#entries.get(entry) ?? this.#open(entry)]));
    const workers = [...this.#entries.values()];
    this.cores = workers.reduce((sum, worker) => sum + (worker instanceof Rejection ? 0 : worker.cores), 0);
    if (this.cores > 0) this.#hasExplained = false;
    if (this.cores > 0 || !hasWork) {
      this.#emptySince = undefined;
      return undefined;
    }
    this.#emptySince ??= performance.now();
    if (performance.now() - this.#emptySince < PATIENCE_MS) return undefined;
    if (workers.length > 0) return this.#mismatch(workers[0] as Rejection);
    this.#explainWait();
    return undefined;
  }

  #open(entry: string): Presence | Rejection {
    const contents = this.#config.envelopes.open<[Presence]>(Place.presence, fromBase64(entry));
    return contents instanceof Rejection ? contents : contents[0];
  }

  #mismatch({ version }: Rejection): Error {
    const { queue, address } = this.#config;
    const reason =
      version === undefined
        ? "have a different secret. Give cluster() the secret that they have in ALLCORES_SECRET"
        : `use message format ${version}, and this program uses format ${FORMAT_VERSION}. Install the same release of allcores on both`;
    return new Error(`Cannot run on queue "${queue}" at ${address}: its workers ${reason}`);
  }

  #explainWait(): void {
    if (this.#hasExplained) return;
    this.#hasExplained = true;
    const { queue, address } = this.#config;
    const command = `ALLCORES_SECRET=… npx allcores worker --redis ${address} --queue ${queue}`;
    host.write("stderr", `allcores: waiting for a worker on queue "${queue}" at ${address}. Start one: ${command}\n`);
  }
}
