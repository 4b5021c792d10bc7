import { isPlainObject, kindOf } from "../codec/kinds.ts";
import { remoteIdOf } from "../codec/remotes.ts";

/** Whether a value holds no function and no instance of a class, so that a copy of it is as good as itself. */
export function isPlainData(value: unknown): boolean {
  const values = new Set([value]);
  for (const each of values) {
    if (typeof each === "function" || typeof each === "symbol" || remoteIdOf(each as object) !== undefined)
      return false;
    if (typeof each !== "object" || each === null || ArrayBuffer.isView(each)) continue;
    const kind = kindOf(each);
    const isStandard =
      /^(Array|Map|Set|Date|RegExp|URL|(Shared)?ArrayBuffer)$/.test(kind) && each.constructor?.name === kind;
    if (!isStandard && !(kind === "Object" && isPlainObject(each))) return false;
    const members =
      kind === "Map"
        ? [...(each as Map<unknown, unknown>)].flat()
        : kind === "Set"
          ? (each as Set<unknown>)
          : Object.values(each);
    for (const member of members) if (typeof member !== "number" && typeof member !== "string") values.add(member);
  }
  return true;
}
