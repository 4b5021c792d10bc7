/**
 * The version of what is stored in Redis. It covers `protocol.ts`, `names.ts`, src/protocol and src/codec. Each format
 * only adds to the one before, and work is stored in the oldest format that can hold it, so old workers can run it.
 */
import type { Packet } from "../codec/packet.ts";
import type { Define, Learn, Run, Start } from "../protocol/messages.ts";

export const FIRST_FORMAT = 1;
/** This release reads every format up to this one. */
export const NEWEST_FORMAT = 2;

/** Every field that format 1 knows. Listing the old, not the new, means that a later addition cannot be overlooked. */
const FIELDS: Record<string, string[]> = {
  start: ["kind", "workerId", "concurrency", "sharedMemory", "packet"],
  learn: ["kind", "id", "program"],
  define: ["kind", "id", "program", "style", "packet"],
  run: "kind chunk routine start cell stride budgetMs timeout attempt flags priority packet".split(" "),
  // `hint` and `advice` came later. They only improve an error's message, so an old worker may ignore them.
  program: ["name", "parts", "units", "usesThis", "hint"],
  code: ["kind", "source", "provided", "file", "name", "isClass", "unit", "selfName"],
  "built-in": ["kind", "module", "path"],
  module: ["kind", "specifier", "file", "loader", "path"],
  unit: ["names", "unbound", "probed", "advice"],
};
const CALL_STYLES = ["item", "spread", "actor"];
const RUN_FLAGS = 63;
const PACKET_FLAGS = 31;

/** The oldest format whose workers understand this message. */
export function formatOf(message: Start | Learn | Define | Run): number {
  return fitsFirstFormat(message) ? FIRST_FORMAT : NEWEST_FORMAT;
}

function fitsFirstFormat(message: Start | Learn | Define | Run): boolean {
  const { packet } = message as { packet?: Packet };
  if (!hasOnlyFieldsOf(message.kind, message) || (packet && packet.flags > PACKET_FLAGS)) return false;
  if (message.kind === "run") return message.flags <= RUN_FLAGS;
  if (message.kind === "define") return CALL_STYLES.includes(message.style);
  if (message.kind === "start") return true;
  const { program } = message;
  return (
    hasOnlyFieldsOf("program", program) &&
    program.parts.every((part) => hasOnlyFieldsOf(part.kind, part)) &&
    program.units.every((unit) => hasOnlyFieldsOf("unit", unit))
  );
}

function hasOnlyFieldsOf(kind: string, record: object): boolean {
  return Object.entries(record).every(([field, value]) => value === undefined || FIELDS[kind]?.includes(field));
}
