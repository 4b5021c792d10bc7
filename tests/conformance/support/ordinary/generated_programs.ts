/** Generates small programs of three modules, whose task reads values that the program may alias, hide or change. */
import fc from "fast-check";

/** A kind of top-level value. `$` stands for its name, and `#` for a number. */
interface Kind {
  declare: string;
  /** An expression that gives a number. */
  read: string;
  /** Statements that change what `read` gives. Those that assign to `$` work only in its own file. */
  changes: string[];
  /** Whether it has to come along, as long as nothing changes it. */
  isWrittenOut?: boolean;
}

const KINDS: Kind[] = [
  { declare: "const $ = # * 2;", read: "$", changes: [], isWrittenOut: true },
  {
    declare: "let $ = #;",
    read: "$",
    changes: ["$ = 50;", "$++;", "[$] = [60];", "({ k: $ } = { k: 70 });", "for ($ of [80]);"],
  },
  { declare: "var $ = #;", read: "$", changes: ["$ = 50;", "$++;"] },
  {
    declare: "const $ = Object.freeze({ inner: { n: # } });",
    read: "$.inner.n",
    isWrittenOut: true,
    changes: ["$.inner.n++;", "Reflect.get($, 'inner').n = 32;"],
  },
  { declare: "const $ = Math.random();", read: "$", changes: [] },
  { declare: "const $ = { at: performance.now() };", read: "$.at", changes: ["$.at = 1;"] },
  {
    declare: "const $ = [#, 2];",
    read: "$.reduce((sum, n) => sum + n, 0)",
    isWrittenOut: true,
    changes: [
      "$.push(5);",
      "$[0] += 1;",
      "$.length = 1;",
      "{ const alias = $; alias.pop(); }",
      "{ const box = { list: $ }; box.list.push(3); }",
      "((list) => { list[1] = 9; })($);",
      "$.forEach((_, i, all) => { all[i] = 7; });",
      "[$].forEach((list) => list.push(1));",
      "Array.prototype.push.call($, 4);",
      "{ const get = () => $; get().push(6); }",
    ],
  },
  {
    declare: "const $ = { inner: { n: # }, list: [{ n: 1 }] };",
    read: "($.inner.n + $.list[0].n)",
    isWrittenOut: true,
    changes: [
      "$.inner.n++;",
      "Object.assign($.inner, { n: 40 });",
      "{ const { inner } = $; inner.n = 41; }",
      "{ const copy = { ...$ }; copy.inner.n = 42; }",
      "for (const row of $.list) row.n = 43;",
      "$.list.map((row) => row.n++);",
      "$.list.find((row) => row.n).n = 44;",
      "Object.values($)[0].n = 45;",
      "{ const [first] = $.list.slice(); first.n = 46; }",
      "Reflect.set($, 'inner', { n: 47 });",
      "(true ? $ : {}).inner.n = 48;",
    ],
  },
  {
    declare: "const $ = new Map([['k', { n: # }]]);",
    read: "$.get('k').n",
    isWrittenOut: true,
    changes: ["$.set('k', { n: 30 });", "$.get('k').n++;", "for (const [, row] of $) row.n = 31;"],
  },
  { declare: "function $(n) { return n + #; }", read: "$(1)", isWrittenOut: true, changes: ["$ = () => 90;"] },
  { declare: "const $ = (n) => n + ($.extra ?? #);", read: "$(1)", isWrittenOut: true, changes: ["$.extra = 20;"] },
  {
    declare: "class $ { static n = #; static grow() { return 1; } get twice() { return $.n * 2; } }",
    read: "new $().twice",
    isWrittenOut: true,
    changes: ["$.n++;", "Object.defineProperty($.prototype, 'twice', { value: 3 });"],
  },
  { declare: "const $ = { n: #, grow() { this.n++; } };", read: "$.n", isWrittenOut: true, changes: ["$.grow();"] },
  {
    declare: "const $ = (() => { let n = #; return { grow: () => n++, read: () => n }; })();",
    read: "$.read()",
    changes: ["$.grow();"],
  },
];

const FILES = ["deep", "lib", "main"] as const;
/** When a change is made. `function` is an exported function of the value's own file, which the program calls. */
const MOMENTS = [
  "never",
  "never",
  "never",
  "never",
  "never",
  "never",
  "never",
  "load",
  "function",
  "caller",
  "task",
] as const;

const valueArbitrary = fc.record({
  kind: fc.constantFrom(...KINDS),
  file: fc.nat(2),
  /** The file whose function reads it, unless that file comes before the value's own. */
  reader: fc.nat(2),
  number: fc.nat(9),
  change: fc.nat(20),
  moment: fc.constantFrom(...MOMENTS),
  /** Another variable of its name, which the reader must not see. */
  twin: fc.constantFrom("none", "none", "other file", "local", "parameter"),
  viaNamespace: fc.boolean(),
});

export const programArbitrary = fc.record({
  values: fc.array(valueArbitrary, { minLength: 1, maxLength: 3 }),
  cycle: fc.constantFrom("none", "none", "to main", "to lib"),
  isInline: fc.boolean(),
});

export type Program = typeof programArbitrary extends fc.Arbitrary<infer T> ? T : never;

/** Whether the rule leaves no room for a refusal. */
export function mustRun({ values }: Program): boolean {
  return values.every(({ kind, moment }) => kind.isWrittenOut && (moment === "never" || kind.changes.length === 0));
}

/** The text of each file. `main` exports `run`, which gives what `pmap` and then `map` give. */
export function filesOf({ values, cycle, isInline }: Program, ending: string, library: string): Record<string, string> {
  const parts = FILES.map(() => ({
    imports: new Set<string>(),
    top: [] as string[],
    steps: [] as string[],
    terms: [] as string[],
  }));
  const main = parts[2];
  const before: string[] = [];
  const from = (file: number) => `from "./${FILES[file]}${ending}";`;
  values.forEach(({ kind, file, number, change, moment, twin, viaNamespace, ...value }, i) => {
    const name = `value${"ABC"[i]}`;
    const reader = Math.max(file, value.reader);
    const statement = kind.changes[change % kind.changes.length];
    const assigns = /^(\$ =|\$\+\+|\[\$\] =|\(\{|for \(\$)/.test(statement ?? "");
    const when = !statement
      ? "never"
      : assigns && moment !== "never" && (moment === "caller" ? 2 : reader) !== file
        ? "function"
        : moment;
    const isExported = reader !== file || (when === "caller" && file !== 2);
    const named = (text: string, as = name) => text.replaceAll("$", as).replaceAll("#", String(number));
    const nameIn = (user: number): string => {
      if (user === file) return name;
      parts[user].imports.add(`import ${viaNamespace ? `* as ${FILES[file]}` : `{ ${name} }`} ${from(file)}`);
      return viaNamespace ? `${FILES[file]}.${name}` : name;
    };
    parts[file].top.push((isExported ? "export " : "") + named(kind.declare));
    parts[reader].terms.push(named(kind.read, nameIn(reader)));
    if (when === "load") parts[file].top.push(named(statement));
    if (when === "caller") main.top.push(`function call${i}() { ${named(statement, nameIn(2))} }`);
    if (when === "task") parts[reader].steps.push(named(statement, nameIn(reader)));
    if (when === "function") {
      parts[file].top.push(`export function call${i}() { ${named(statement)} }`);
      if (file !== 2) main.imports.add(`import { call${i} } ${from(file)}`);
    }
    if (when === "caller" || when === "function") before.push(`call${i}();`);
    const elsewhere = [0, 1, 2].find((each) => each !== file && each !== reader && (each !== 2 || when !== "caller"));
    if (twin === "other file" && elsewhere !== undefined) {
      parts[elsewhere].top.push(`const ${name} = 1000;`);
      parts[elsewhere].terms.push(name);
    }
    if (twin === "local") before.push(`const ${name} = [2000]; ${name}.push(1);`);
    if (twin === "parameter") parts[reader].terms.push(`((${name}) => ${name} + 1)(3)`);
  });
  for (const file of [1, 2]) {
    parts[file].imports.add(`import { ${FILES[file - 1]}Sum } ${from(file - 1)}`);
    parts[file].terms.push(`${FILES[file - 1]}Sum(x)`);
  }
  if (cycle !== "none") {
    const to = cycle === "to main" ? 2 : 1;
    parts[to].top.push("export function bonus() { return 100; }");
    parts[0].imports.add(`import { bonus } ${from(to)}`);
    parts[0].terms.push("bonus()");
  }
  main.imports.add(`import { pmap } from ${JSON.stringify(library)};`);
  const task = isInline ? "(item) => mainSum(item) * 2" : "mainSum";
  const run = `if (globalThis.isCaller !== true) throw new Error("A worker ran the main file");
export async function run() {
  ${before.join("\n  ")}
  const got = await pmap(${task}, [1, 2, 3], { chunkSize: 1 });
  return [got, [1, 2, 3].map(${task})];
}`;
  return Object.fromEntries(
    parts.map(({ imports, top, steps, terms }, file) => {
      const sum = `export function ${FILES[file]}Sum(x) { ${steps.join(" ")} return ${["x", ...terms].join(" + ")}; }`;
      return [FILES[file] + ending, [...imports, ...top, sum, file === 2 ? run : ""].join("\n")];
    }),
  );
}
