/**
 * Describes a value in full: types, order, holes, hidden error fields and which objects are the same one.
 * It uses nothing from outside itself, so that a worker can run it too.
 */
export async function portrait(root: unknown): Promise<string> {
  const seen = new Map<unknown, number>();
  const out: string[] = [];
  const visit = async (value: unknown): Promise<void> => {
    if (typeof value !== "object" || value === null) {
      const text = typeof value === "string" ? JSON.stringify(value) : Object.is(value, -0) ? "-0" : String(value);
      out.push(`${typeof value}:${text}`);
      return;
    }
    if (seen.has(value)) {
      out.push(`#${seen.get(value)}`);
      return;
    }
    seen.set(value, seen.size);
    // Bun calls a File a Blob, and a cluster's two sides may be different runtimes.
    const kind =
      value instanceof Blob
        ? "Blob"
        : `${Object.getPrototypeOf(value)?.constructor.name} ${Object.prototype.toString.call(value)}`;
    out.push(`<${kind}`);
    let keys = Object.keys(value);
    let members: unknown[] = [];
    if (ArrayBuffer.isView(value)) {
      [keys, members] = [[], [new Uint8Array(value.buffer, value.byteOffset, value.byteLength).join()]];
    } else if (value instanceof ArrayBuffer) members = [new Uint8Array(value).join(), value.maxByteLength];
    else if (value instanceof Blob) {
      [keys, members] = [[], [value.type, await value.text(), (value as File).name]];
    } else if (value instanceof DOMException) [keys, members] = [[], [value.name, value.message, value.code]];
    else if (value instanceof Error) keys = ["name", "message", "stack", "code", "cause", "errors", ...keys];
    else if (value instanceof Map) members = [...value].flat();
    else if (value instanceof Set) members = [...value];
    else if (value instanceof URL || value instanceof RegExp) members = [String(value)];
    else if (Array.isArray(value)) members = [value.length];
    else if ([Date, Number, String, Boolean, BigInt].some((Kind) => value instanceof Kind)) members = [value.valueOf()];
    for (const member of members) await visit(member);
    for (const key of keys) {
      out.push(`${JSON.stringify(key)}=`);
      await visit(Reflect.get(value, key));
    }
    out.push(">");
  };
  await visit(root);
  return out.join(" ");
}
