// The functions that every contestant runs. Each stands alone, so that it can travel as source.

export interface Order {
  id: number;
  customer: string;
  price: number;
  quantity: number;
  paid: boolean;
}

/** The whole part of `item` is the number of rounds; its fraction is the seed, so no two results are alike. */
function churn(item: number): number {
  const rounds = Math.floor(item);
  let state = ((item - rounds) * 65_536 + 1) | 0;
  for (let round = 0; round < rounds; round++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
  return state;
}

function mix(seed: number): number {
  let h = seed;
  for (let i = 0; i < 10_000; i++) h = Math.imul(h ^ (h >> 13), 1_664_525) ^ i;
  return h;
}

function double(x: number): number {
  return x * 2 + 1;
}

function invoice(order: Order): { id: number; label: string; total: number; due: boolean } {
  return { id: order.id, label: order.customer.toUpperCase(), total: order.price * order.quantity, due: !order.paid };
}

function shout(line: string): string {
  return line.toUpperCase();
}

function wave(x: number): number {
  return Math.sqrt(x) * Math.sin(x);
}

/** `wave` over a whole slice, in place. */
export function waveSlice(slice: Float64Array): Float64Array {
  for (let i = 0; i < slice.length; i++) slice[i] = Math.sqrt(slice[i]) * Math.sin(slice[i]);
  return slice;
}

/** Reads every page of the buffer but few of its bytes: the transport is what is being timed. */
function checksum(buffer: ArrayBuffer): number {
  const bytes = new Uint8Array(buffer);
  let sum = bytes.length;
  for (let i = 0; i < bytes.length; i += 1021) sum = (Math.imul(sum, 31) + bytes[i]) | 0;
  return sum;
}

export const tasks = { churn, mix, double, invoice, shout, wave, checksum };

export type TaskName = keyof typeof tasks;
export type Task = (item: unknown) => unknown;

export function taskNamed(name: TaskName): Task {
  return tasks[name] as Task;
}
