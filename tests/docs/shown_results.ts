/** Finds the results that an example shows in comments, and compares them with what it really gives. */
import ts from "typescript";

/** A comment at the end of a line, such as `// [1, 4, 9]`. */
export interface ShownResult {
  line: number;
  text: string;
}

/** A comment that starts with two plain words explains, and shows no result. */
const PROSE = /^(?!(true|false|null|undefined)\b)[A-Za-z][a-z'-]*,? [A-Za-z`]/;
/** What may follow a result: `// [1, 3]: the odd ones`. */
const EXPLANATION = /(: |; |\. |, (?!then )| \()(?=[A-Za-z])|\.$/g;
const MARKED_LINE = /^@shown (\d+) (.*)$/gm;

function findLog(node: ts.Node): ts.CallExpression | undefined {
  if (ts.isCallExpression(node) && node.expression.getText() === "console.log") return node;
  return ts.forEachChild(node, findLog);
}

/** The text to insert, by position, so that the statement prints its value after `marker`. */
function insertionsFor(statement: ts.Node, marker: string): [position: number, text: string][] {
  if (ts.isExpressionStatement(statement)) {
    const log = findLog(statement);
    if (log) return [[log.arguments.pos, `${marker}, `]];
    return [
      [statement.getStart(), `console.log(${marker}, `],
      [statement.expression.end, ")"],
    ];
  }
  if (!ts.isVariableStatement(statement)) return [];
  const [{ name, initializer }] = statement.declarationList.declarations;
  const isResult = ts.isIdentifier(name) && initializer && ts.isAwaitExpression(initializer);
  return isResult ? [[statement.end, ` console.log(${marker}, ${name.text});`]] : [];
}

/** Gives the example, changed to print each value that a comment shows, and those comments. */
export function instrument(code: string): { code: string; shown: ShownResult[] } {
  const source = ts.createSourceFile("example.ts", code, ts.ScriptTarget.Latest, true);
  const shown: ShownResult[] = [];
  const insertions: [position: number, text: string][] = [];
  const visit = (node: ts.Node): void => {
    const text = /^ *\/\/ (.+)/.exec(code.slice(node.end))?.[1];
    const line = source.getLineAndCharacterOfPosition(node.end).line + 1;
    const own = text && !PROSE.test(text) ? insertionsFor(node, `"@shown ${line}"`) : [];
    if (own.length > 0) shown.push({ line, text: text as string });
    insertions.push(...own);
    ts.forEachChild(node, visit);
  };
  visit(source);
  const insert = (text: string, [at, added]: [number, string]) => text.slice(0, at) + added + text.slice(at);
  return { code: insertions.sort(([a], [b]) => b - a).reduce(insert, code), shown };
}

/** Spaces, quotes and the size in `Map(2)` are matters of style. */
const normalise = (text: string) => text.replace(/(?<=Map|Set|Array)\(\d+\)|[\s"']/g, "");

function isSame(shown: string, actual: string): boolean {
  const parts = normalise(shown).split(/…|\.\.\./);
  return new RegExp(`^${parts.map((part) => part.replace(/\W/g, "\\$&")).join(".*")}$`).test(normalise(actual));
}

/** `prints` has the values of each time that the line ran. */
function isShownBy(text: string, prints: string[][]): boolean {
  const whole = [" ", ", "].flatMap((gap) => {
    const each = prints.map((values) => values.join(gap));
    const lastAfterThen = `${each.slice(0, -1).join(", ")}, then ${each.at(-1)}`;
    return [each.join(", then "), each.join(", "), lastAfterThen];
  });
  if (whole.some((actual) => isSame(text, actual))) return true;
  return [...text.matchAll(EXPLANATION)].some(({ index }) => {
    // After ", and" the comment may describe the other values in words.
    const first = text.startsWith(", and ", index) ? [prints[0][0]] : [];
    return [...whole, ...first].some((actual) => isSame(text.slice(0, index), actual));
  });
}

/** `output` is that of the instrumented example, run with print_shown.ts. */
export function mismatches(shown: ShownResult[], output: string): string[] {
  const marked = [...output.matchAll(MARKED_LINE)];
  return shown.flatMap(({ line, text }) => {
    const prints = marked.filter((match) => Number(match[1]) === line).map((match) => match[2].split("\t"));
    if (prints.length === 0) return [`Line ${line} shows ${text}, but never ran`];
    const actual = prints.map((values) => values.join(" ")).join(", then ");
    return isShownBy(text, prints) ? [] : [`Line ${line} shows ${text}, but gives ${actual}`];
  });
}
