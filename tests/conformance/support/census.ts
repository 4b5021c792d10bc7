/** Counts what a program could leak. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import timers from "node:timers";
import { eventually } from "./checks.ts";

/** The state and the parent of a process, from /proc. Undefined once it is gone. */
function statusOf(pid: number | string): { state: string; parent: number } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const [state, parent] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return { state, parent: Number(parent) };
  } catch {
    return undefined;
  }
}

/** An orphan stays a zombie where nothing reaps it, as in many containers. */
export function isRunning(pid: number): boolean {
  const state = statusOf(pid)?.state;
  return state !== undefined && state !== "Z";
}

export interface Census {
  threads: number;
  descriptors: number;
  children: number;
}

export function census(): Census {
  const pids = readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return {
    threads: readdirSync("/proc/self/task").length,
    descriptors: readdirSync("/proc/self/fd").length,
    children: pids.filter((pid) => statusOf(pid)?.parent === process.pid).length,
  };
}

/** Runtimes start a few helper threads of their own when they see fit, and keep them. */
const RUNTIME_HELPERS = 6;

/** A thread may outlast the word of its end by a moment. */
export async function assertBackTo(before: Census): Promise<void> {
  const hasNotGrown = (now: Census) =>
    now.children <= before.children &&
    now.threads <= before.threads + RUNTIME_HELPERS &&
    now.descriptors <= before.descriptors + RUNTIME_HELPERS;
  await eventually(() => hasNotGrown(census())).catch(() => assert.deepEqual(census(), before));
}

type Timers = Record<string, (...args: never[]) => unknown>;

/** Keeps the stack of each timer that is set from now on, until it fires or is cleared. */
export function watchTimers(): { pending: Map<unknown, string | undefined>; stop(): void } {
  const pending = new Map<unknown, string | undefined>();
  const undo: (() => void)[] = [];
  const replace = <A extends unknown[]>(
    owner: Timers,
    name: string,
    step: (original: (...args: A) => unknown, ...args: A) => unknown,
  ) => {
    const original = owner[name] as unknown as (...args: A) => unknown;
    Reflect.set(owner, name, (...args: A) => step(original, ...args));
    undo.push(() => Reflect.set(owner, name, original));
  };
  for (const owner of [globalThis, timers] as unknown as Timers[]) {
    for (const kind of ["Timeout", "Interval"]) {
      replace<[(...args: unknown[]) => void, ...unknown[]]>(owner, `set${kind}`, (set, callback, ...rest) => {
        const fire = (...args: unknown[]) => {
          if (kind === "Timeout") pending.delete(timer);
          callback(...args);
        };
        const timer = set(fire, ...rest);
        pending.set(timer, new Error("set here").stack);
        return timer;
      });
      replace<[unknown]>(owner, `clear${kind}`, (clear, timer) => {
        pending.delete(timer);
        return clear(timer);
      });
    }
  }
  return {
    pending,
    stop() {
      for (const step of undo) step();
    },
  };
}

/** The listeners that are added to `signal` from now on and not removed. */
export function watchListeners(signal: AbortSignal): Set<unknown> {
  const listeners = new Set<unknown>();
  const [add, remove] = [signal.addEventListener.bind(signal), signal.removeEventListener.bind(signal)];
  signal.addEventListener = (...args: Parameters<typeof add>) => {
    listeners.add(args[1]);
    add(...args);
  };
  signal.removeEventListener = (...args: Parameters<typeof remove>) => {
    listeners.delete(args[1]);
    remove(...args);
  };
  return listeners;
}
