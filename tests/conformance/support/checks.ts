import assert from "node:assert/strict";
import { PMapError } from "../../../mod.ts";

/** What a promise rejects with. Unlike `assert.rejects`, it takes falsy reasons and gives them back. */
export async function failureOf<E = Error>(promise: PromiseLike<unknown>): Promise<E> {
  let value: unknown;
  try {
    value = await promise;
  } catch (error) {
    return error as E;
  }
  assert.fail(`Expected a rejection, got ${String(value).slice(0, 200)}`);
}

export async function failureOfKind<E>(promise: PromiseLike<unknown>, Kind: new (...args: never[]) => E): Promise<E> {
  const error = await failureOf<unknown>(promise);
  assert.ok(error instanceof Kind, `Expected a ${Kind.name}, got ${error instanceof Error ? error.stack : error}`);
  return error;
}

/** What the first failing item of a mapping threw. */
export async function causeOf<E = Error>(mapping: PromiseLike<unknown>): Promise<E> {
  return (await failureOfKind(mapping, PMapError)).cause as E;
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);
export const ascending = (numbers: number[]): number[] => [...numbers].sort((a, b) => a - b);

/** For a state that has no event of its own. */
export async function eventually(holds: () => boolean): Promise<void> {
  const end = performance.now() + 30_000;
  while (!holds()) {
    assert.ok(performance.now() < end, `Never came true: ${holds}`);
    await new Promise((resolve) => setTimeout(resolve, 3));
  }
}

/** Counts 0, 1, 2… and tells how far it was read and whether it was closed. */
export function counter(length = Number.POSITIVE_INFINITY) {
  const seen = { pulled: 0, isClosed: false };
  function* numbers() {
    try {
      while (seen.pulled < length) yield seen.pulled++;
    } finally {
      seen.isClosed = true;
    }
  }
  return { seen, numbers: numbers() };
}

export async function* asAsync<T>(items: Iterable<T>): AsyncGenerator<T> {
  yield* items;
}

/** Gives what must not happen its chance to. A slow machine can only make such a case pass. */
export function aWhile(ms = 60): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Waits until a figure stops changing, and gives it. */
export async function steady(read: () => number): Promise<number> {
  for (let before = read(), looks = 0; ; before = read()) {
    await aWhile();
    if (read() === before) return before;
    assert.ok(++looks < 100, `Never stopped changing: ${read}`);
  }
}

/** The most items that were between their "start" and "end" lines at once. */
export function peakOf(lines: string[]): number {
  let now = 0;
  let peak = 0;
  for (const line of lines) {
    if (line === "start") peak = Math.max(peak, ++now);
    else if (line === "end") now--;
  }
  return peak;
}

/** The indexes of the rejected among settled results. */
export function rejectedIn(results: { status: string; index: number }[]): number[] {
  return results.filter(({ status }) => status === "rejected").map(({ index }) => index);
}
