/** Makes values of every kind that can travel, from a seed. */

export class Point {
  x: unknown;
  constructor(x: unknown) {
    this.x = x;
  }
}
export class Stack extends Array<unknown> {}
export class Refusal extends RangeError {}

// Words at or below -(2 ** 52) are the codec's own tags.
const NUMBERS = [0, -0, 1, -1.5, Number.NaN, 1 / 0, -1 / 0, -(2 ** 52), -(2 ** 52) - 34, -1e300, 5e-324, 2 ** 53];
const STRINGS = ["", "a", "é", "日本", "😀", "\ud83d", "\ude00", "\0", "\ufeffa", '"\\\n\u2028', "x".repeat(9000)];
const KEYS = ["a", "b", "id", "__proto__", "constructor0", "toJSON", "0", "7", "", "é", "\ud800", '"}', "length0"];
const VIEWS = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];
const WIDE_VIEWS = [Float32Array, Float64Array, BigInt64Array, BigUint64Array];
const ERRORS = [Error, TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError, Refusal];

export function valueMaker(seed: number): () => unknown {
  let state = seed >>> 0;
  const below = (count: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
  const pick = <T>(choices: readonly T[]): T => choices[below(choices.length)];
  const bytes = () => Uint8Array.from({ length: 8 * pick([1, 2, 17, 18, 40]) }, () => below(256)).buffer;
  const put = (target: object, key: string, value: unknown): void =>
    void Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });

  const leaves: (() => unknown)[] = [
    () => pick(NUMBERS),
    () => below(1e6) / 8,
    () => pick(STRINGS) + pick(STRINGS),
    () => pick([undefined, null, true, false]),
    () => pick([0n, -1n, 2n ** 64n, -(7n ** 90n)]),
    () => new Date(pick([0, Number.NaN, -8.64e15, 1.7e12])),
    () => new RegExp(pick(["a+", "\\/", "", "(?<é>\n)"]), pick(["", "gi", "su", "dy"])),
    () => Object(pick([-0, "boxed", false, 5n])),
    bytes,
    () => new ArrayBuffer(pick([0, 4]), { maxByteLength: 16 }),
    () => new (pick([...VIEWS, ...WIDE_VIEWS]) as Uint8ArrayConstructor)(bytes(), pick([0, 8])),
    () => new DataView(bytes(), 1, 5),
    () => Buffer.from(pick(STRINGS)),
    () => new URL("https://user@example.test/a b?q=é#h"),
    () => new Blob([pick(["", "blob é"])], { type: pick(["", "image/png"]) }),
    () => new File(["file"], "é.png", { type: "image/png", lastModified: 5 }),
    () => new DOMException("stopped", pick(["AbortError", "Odd"])),
  ];

  return () => {
    const made: object[] = [];
    const make = (depth: number): unknown => {
      if (made.length > 0 && below(40) === 0) return pick(made);
      if (depth === 0 || below(3) === 0) {
        const leaf = pick(leaves)();
        if (typeof leaf === "object" && leaf !== null) made.push(leaf);
        return leaf;
      }
      const child = (): unknown => make(depth - 1);
      const fill = <T extends object>(target: T, add: (target: T) => unknown, count = below(5)): T => {
        made.push(target);
        for (let i = 0; i < count; i++) add(target);
        return target;
      };
      const addField = (target: object): void => put(target, pick(KEYS), child());
      return pick<() => unknown>([
        () => fill({}, addField),
        () => fill(Object.create(null), addField),
        () => fill({}, (target) => put(target, `key${below(500)}`, make(0)), pick([3, 80])),
        () => fill(new Point(make(0)), addField),
        () => fill(pick([[] as unknown[], new Stack()]), (target) => target.push(child())),
        () => fill(new Array(4), (target) => put(target, pick(["1", "3", "9", "named"]), child())),
        () => fill(new Map(), (target) => target.set(child(), child())),
        () => fill(new Set(), (target) => target.add(child())),
        () => fill(new AggregateError([child()], "many"), addField, 1),
        () =>
          fill(new (pick(ERRORS))(pick(STRINGS), pick([undefined, { cause: child() }])), (target) =>
            put(target, pick(["name", "code", "detail"]), pick(["Custom", "E_ODD"])),
          ),
      ])();
    };
    return make(4);
  };
}
