import type { Packet } from "../../codec/packet.ts";
import { RunFlag } from "../../protocol/messages.ts";
import { resolvedFrom } from "../module_paths.ts";
import { Field } from "../names.ts";
import type { Definition, Ending, ItemAbort, Notice, StoredChunk, StoredSetup } from "../protocol.ts";
import { ActiveJob } from "./active_job.ts";
import type { Cores, ProcessOwner } from "./cores.ts";
import { FailedStarts } from "./failed_starts.ts";
import { PendingCalls } from "./pending_calls.ts";
import { Incomplete, type MachineAccess, SessionStore } from "./session_store.ts";
import { type ProcessSetup, WorkerProcess } from "./worker_process.ts";

/** One client pool, as a machine knows it: its jobs and processes here, and its definitions, each fetched once. */
export class ClientSession implements ProcessOwner {
  readonly #store: SessionStore;
  readonly #calls: PendingCalls;
  readonly #cores: Cores;
  readonly #root: string;
  readonly #onError: (error: unknown) => void;
  readonly #jobs = new Map<number, ActiveJob>();
  /** All that are open, including those that have left their core. */
  readonly #processes = new Set<WorkerProcess>();
  readonly #failedStarts = new FailedStarts();
  readonly #definitions = new Map<number, Promise<Definition>>();
  #setup: Promise<ProcessSetup> | undefined;
  #isSweeping = false;

  /** `root` is the machine's working folder, as a URL. */
  constructor(session: string, machine: MachineAccess, cores: Cores, root: string) {
    this.#store = new SessionStore(session, machine);
    this.#calls = new PendingCalls(this.#store);
    this.#cores = cores;
    this.#root = root;
    this.#onError = machine.error;
  }

  get isUnused(): boolean {
    return this.#jobs.size === 0 && this.#processes.size === 0 && !this.#failedStarts.isRecent;
  }

  /** Resolves once Redis has every report sent so far. */
  get flushed(): Promise<unknown> {
    return this.#store.flushed;
  }

  /** Resolves once every job that is here now is over. */
  async finish(): Promise<void> {
    await Promise.all([...this.#jobs.values()].map(({ released }) => released));
  }

  /** Resolves once the chunk has been given to the cores, or has ended. */
  async accept(job: number, hasStalled: boolean): Promise<ActiveJob> {
    const known = this.#jobs.get(job);
    if (known) return known;
    const active = new ActiveJob(job, (header, messages) => this.#store.report(header, messages));
    this.#jobs.set(job, active);
    void active.released.then(() => this.#jobs.delete(job));
    // Only the client knows which of a stalled job's items were reported, so it is the one to send the rest again.
    if (hasStalled) active.end({ kind: "stalled" });
    else {
      await this.#load(active).catch((error) => {
        if (!(error instanceof Incomplete)) this.#onError(error);
        active.end({ kind: "incomplete" });
      });
    }
    return active;
  }

  obey(notice: Notice): void {
    if (notice.kind === "abort") this.#abort(notice.job, notice);
    else if (notice.kind === "withdraw") this.#withdraw(notice.job, notice.packet);
    else if (notice.kind === "recall") this.#recall(notice.job);
    else if (notice.kind === "close") this.close();
    else if (notice.kind === "reply" && notice.caller === this.#store.caller) {
      this.#calls.fetchReplies([notice.id]).catch((error) => this.#replyFailed(error));
    }
  }

  /** Redis may have restarted or failed over. */
  reconnected(): void {
    this.#calls.giveUp();
  }

  async heartbeat(): Promise<void> {
    // Not awaited, since it may wait behind a long transfer.
    this.#calls.poll().catch((error) => this.#replyFailed(error));
    await this.#sweep();
  }

  close(): void {
    for (const active of this.#jobs.values()) active.abandon();
    for (const child of this.#processes) child.close();
    this.#definitions.clear();
    this.#setup = undefined;
  }

  /** Drops whatever the client no longer has in Redis: it may have deleted it or died, or Redis may have lost it. */
  async #sweep(): Promise<void> {
    if (this.#isSweeping) return;
    this.#isSweeping = true;
    const [jobs, ids] = [[...this.#jobs.keys()], [...this.#definitions.keys()]];
    try {
      const missing = await this.#store.missing([Field.setup, ...jobs.map(Field.chunk), ...ids.map(Field.definition)]);
      if (missing.has(Field.setup)) return this.close();
      for (const job of jobs) if (missing.has(Field.chunk(job))) this.#withdraw(job);
      for (const id of ids.filter((each) => missing.has(Field.definition(each)))) {
        this.#definitions.delete(id);
        for (const child of this.#processes) child.forget(id);
      }
    } catch (error) {
      this.#onError(error);
    } finally {
      this.#isSweeping = false;
    }
  }

  mayStartOn(core: number): boolean {
    const isAnotherStarting = [...this.#processes].some((child) => child.isStarting);
    return this.#failedStarts.mayTry(core, isAnotherStarting);
  }

  startProcess(core: number, setup: ProcessSetup): WorkerProcess {
    const child: WorkerProcess = new WorkerProcess(core, setup, {
      started: () => {
        this.#failedStarts.succeeded(core);
        this.#store.report({ sequence: 0, hasStarted: true }, []);
      },
      failedToStart: (jobs, ending, error) => this.#failedToStart(child, jobs, ending, error),
      changed: () => {
        if (child.isClosed) this.#processes.delete(child);
        this.#cores.changed(this, child);
      },
      call: (call) => this.#calls.send(child, call),
      output: (message) => this.#store.report({ sequence: 0 }, [message]),
    });
    this.#processes.add(child);
    return child;
  }

  /** The client hears of the failure only when no process of its pool is likely to work on this machine. */
  #failedToStart(child: WorkerProcess, jobs: ActiveJob[], ending: Ending, error: Packet | undefined): void {
    const wasKilled = ending.kind === "unstarted" && ending.signal !== null;
    const isWorthRetrying = this.#failedStarts.failed(child.core, this.#cores.count, wasKilled);
    for (const active of jobs) {
      if (isWorthRetrying || this.#processes.size > 1) active.handBack();
      else active.end(ending, error);
    }
  }

  #replyFailed(error: unknown): void {
    if (!(error instanceof Incomplete)) this.#onError(error);
    this.#calls.giveUp();
  }

  #processOf(job: number): WorkerProcess | undefined {
    return [...this.#processes].find((child) => child.holds(job));
  }

  #abort(job: number, abort: ItemAbort): void {
    const child = this.#processOf(job);
    if (child) child.abortItem(job, abort);
    else this.#jobs.get(job)?.abortedEarly(abort);
  }

  #recall(job: number): void {
    const child = this.#processOf(job);
    if (child) child.recall(job);
    else this.#jobs.get(job)?.handBack();
  }

  #withdraw(job: number, reason?: Packet): void {
    const active = this.#jobs.get(job);
    if (!active || active.isOver) return;
    const child = this.#processOf(job);
    active.withdrawn();
    if (child) child.withdraw(job, reason);
    else active.abandon();
  }

  async #load(active: ActiveJob): Promise<void> {
    type Fields = [StoredChunk, ItemAbort[] | undefined, [] | undefined];
    const [[{ needs, alone, announce }, run], aborts = [], recall] = await this.#store.read<Fields>(
      ...Field.ofJob(active.job),
    );
    if (recall) return active.handBack();
    if (announce) run.flags |= RunFlag.announce;
    for (const abort of aborts) active.abortedEarly(abort);
    // Without this, many calls with large scopes would pile up here between two heartbeats.
    if (needs.some((id) => !this.#definitions.has(id))) void this.#sweep();
    this.#setup ??= this.#fetchSetup();
    const [setup, definitions] = await Promise.all([this.#setup, this.#definitionsOf(needs)]);
    this.#cores.add({ owner: this, active, chunk: { run, alone, definitions }, setup });
  }

  async #fetchSetup(): Promise<ProcessSetup> {
    try {
      const [[setup, start]] = await this.#store.read<[StoredSetup]>(Field.setup);
      return { ...setup, start, initDefinitions: await this.#definitionsOf(setup.init?.needs ?? []) };
    } catch (error) {
      this.#setup = undefined;
      throw error;
    }
  }

  #definitionsOf(ids: number[]): Promise<Definition[]> {
    for (const id of ids) if (!this.#definitions.has(id)) this.#definitions.set(id, this.#fetchDefinition(id));
    return Promise.all(ids.map((id) => this.#definitions.get(id) as Promise<Definition>));
  }

  async #fetchDefinition(id: number): Promise<Definition> {
    try {
      const [[definition]] = await this.#store.read<[[Definition]]>(Field.definition(id));
      if (definition.kind === "define") return definition;
      return { ...definition, program: resolvedFrom(this.#root, definition.program) };
    } catch (error) {
      this.#definitions.delete(id);
      throw error;
    }
  }
}
