/** Loaded before an example. It prints the values of a marked `console.log` on one line, as the docs write them. */

function render(value: unknown): string {
  const list = (items: Iterable<unknown>, each = render) => Array.from(items, (item) => each(item)).join(", ");
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value).replace(/\s/g, " ");
  if (value instanceof Error) return value.name;
  if (Array.isArray(value)) return `[${list(value)}]`;
  if (ArrayBuffer.isView(value)) return `${value.constructor.name} [${list(value as Uint8Array)}]`;
  if (value instanceof Set) return `Set { ${list(value)} }`;
  const pairs = (entries: Iterable<unknown>, gap: string) =>
    list(entries, (entry) => (entry as unknown[]).map(render).join(gap));
  return value instanceof Map ? `Map { ${pairs(value, " => ")} }` : `{ ${pairs(Object.entries(value), ": ")} }`;
}

const { log } = console;
console.log = (...values) => {
  if (typeof values[0] !== "string" || !values[0].startsWith("@shown ")) log(...values);
  else log(`${values[0]} ${values.slice(1).map(render).join("\t")}`);
};
