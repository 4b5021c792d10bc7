import { host } from "../../../runtime/hosts/host.ts";
import { fromBase64 } from "../../../runtime/services/signing.ts";
import { clock } from "../../base/clock.ts";
import { printable } from "../../base/text.ts";
import { Thrown } from "../../codec/packet.ts";
import type { ClusterConfig } from "../config.ts";
import { Rejection } from "../envelope.ts";
import { FIRST_FORMAT, NEWEST_FORMAT } from "../format.ts";
import { Place } from "../names.ts";
import type { Presence } from "../protocol.ts";
import { HEARTBEAT_MS } from "../timing.ts";

/** After a restart of Redis, machines need a heartbeat to announce themselves again. Until then the list is empty. */
const PATIENCE_MS = 2 * HEARTBEAT_MS;

/** The machines that serve a pool's queue. It counts their cores, and says why when none can do the pool's work. */
export class MachineRegistry {
  readonly #config: ClusterConfig;
  /** Each announcement in Redis, with what it says. */
  #entries = new Map<string, Presence | Rejection>();
  #machines: Presence[] = [];
  /** By machine id, why it cannot start a process for this pool. */
  readonly #startErrors = new Map<string, unknown>();
  /** The names of failing machines that the user has been told of. */
  readonly #warnedOf = new Set<string>();
  #emptySince: number | undefined;
  #hasExplainedWait = false;

  constructor(config: ClusterConfig) {
    this.#config = config;
  }

  get cores(): number {
    return this.#machines.reduce((sum, { cores }) => sum + cores, 0);
  }

  /** Whether every machine reads this format. Any of them may take any job. */
  allRead(format: number): boolean {
    return this.#machines.every((machine) => (machine.format ?? FIRST_FORMAT) >= format);
  }

  startFailed(machine: string, name: string, error: unknown): void {
    this.#startErrors.set(machine, error);
    if (this.#machines.every(({ id }) => this.#startErrors.has(id)) || this.#warnedOf.has(name)) return;
    this.#warnedOf.add(name);
    const warning = `allcores: the cluster worker "${printable(name)}" cannot start, so the others get its work.`;
    host.write("stderr", `${warning}\n${host.inspect(error)}\n`);
  }

  started(machine: string): void {
    this.#startErrors.delete(machine);
  }

  /** Takes the announcements that are in Redis now. Gives an error if work is waiting that no machine can do. */
  update(listed: string[], hasWork: boolean): Thrown | undefined {
    this.#entries = new Map(listed.map((entry) => [entry, this.#entries.get(entry) ?? this.#open(entry)]));
    this.#machines = [...this.#entries.values()].filter((entry): entry is Presence => !(entry instanceof Rejection));
    if (this.#machines.length > 0) this.#hasExplainedWait = false;
    if (this.#machines.length > 0 || !hasWork) this.#emptySince = undefined;
    if (hasWork) return this.#machines.length > 0 ? this.#errorIfNoneStarts() : this.#explainAbsence();
    this.#startErrors.clear();
    return undefined;
  }

  #open(entry: string): Presence | Rejection {
    const contents = this.#config.envelopes.open<[Presence]>(Place.presence, fromBase64(entry));
    return contents instanceof Rejection ? contents : contents[0];
  }

  #errorIfNoneStarts(): Thrown | undefined {
    if (!this.#machines.every(({ id }) => this.#startErrors.has(id))) return undefined;
    const error = this.#startErrors.get(this.#machines[0].id);
    // The next call tries them all again.
    this.#startErrors.clear();
    return new Thrown(error);
  }

  #explainAbsence(): Thrown | undefined {
    this.#emptySince ??= clock.now();
    if (clock.now() - this.#emptySince < PATIENCE_MS) return undefined;
    const { queue, address } = this.#config;
    const [stranger] = this.#entries.values();
    if (stranger instanceof Rejection) {
      const reason =
        stranger.format === undefined
          ? "have a different secret. Give cluster() the secret that they have in ALLCORES_SECRET"
          : `use message format ${stranger.format}, and this program uses format ${FIRST_FORMAT} or ${NEWEST_FORMAT}. Install the same release of allcores on both`;
      return new Thrown(new Error(`Cannot run on queue "${queue}" at ${address}: its workers ${reason}`));
    }
    if (this.#hasExplainedWait) return undefined;
    this.#hasExplainedWait = true;
    const command = `ALLCORES_SECRET=… npx allcores worker --redis ${address} --queue ${queue}`;
    host.write("stderr", `allcores: waiting for a worker on queue "${queue}" at ${address}. Start one: ${command}\n`);
    return undefined;
  }
}
