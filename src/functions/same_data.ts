/** Lets calls that carry equal data share one prepared function, so that a queue of such jobs stays small. */
import type { Packet } from "../codec/packet.ts";
import type { Program } from "../protocol/program.ts";

const DESTRUCTURING_ASSIGNMENT = /[\]}]\s*(=[^=>]|of\b|in\b)/;

/** Whether any code may assign to a variable of a scope. It errs only toward "yes". */
export function mayAssignToScope({ parts, units }: Program): boolean {
  const names = units.flatMap((unit) => unit.names.flatMap((path) => path?.[0].replaceAll("$", "\\$") ?? []));
  if (names.length === 0) return false;
  const variable = `(?:${names.join("|")})[\\w$.]*`;
  const after = `${variable}[\\s)]*(?:\\+\\+|--|(?:[-+*/%&|^?]+|<<|>>>?)?=[^=>]|of\\b|in\\b)`;
  const assignment = new RegExp(`${after}|(?:\\+\\+|--|delete)[\\s(]*${variable}|\\beval\\b`);
  const isHolder = units.some((unit) => unit.names.some((path) => path && path.length > 1));
  return (
    isHolder ||
    parts.some(
      (part) => part.kind === "code" && (assignment.test(part.source) || DESTRUCTURING_ASSIGNMENT.test(part.source)),
    )
  );
}

export function isSamePacket(a: Packet, b: Packet): boolean {
  if (a.words.length !== b.words.length || a.text !== b.text || a.extras.length + b.extras.length > 0) return false;
  return (
    a.words.every((word, i) => Object.is(word, b.words[i])) && JSON.stringify(a.shapes) === JSON.stringify(b.shapes)
  );
}
