/** acorn cannot read decorators, so they are blanked out. A class that had any must then not be sent as its text. */
import { tokenizer } from "acorn";

/** Gives `text` with spaces in place of its decorators, and where each one was. `parse` throws at the next one. */
export function withoutDecorators(text: string, parse: (text: string) => unknown): { text: string; offsets: number[] } {
  const offsets: number[] = [];
  for (let blanked = text; ; ) {
    try {
      if (blanked.includes("@")) parse(blanked);
      return { text: blanked, offsets };
    } catch (error) {
      const { pos } = error as { pos: number };
      if (blanked[pos] !== "@") throw error;
      const end = endOfDecorator(blanked, pos);
      blanked = blanked.slice(0, pos) + blanked.slice(pos, end).replace(/[^\n]/g, " ") + blanked.slice(end);
      offsets.push(pos);
    }
  }
}

function endOfDecorator(text: string, start: number): number {
  const afterName = start + (/^@[\w$.]*/.exec(text.slice(start)) as string[])[0].length;
  if (text[afterName] !== "(") return afterName;
  let depth = 0;
  for (const { type, end } of tokenizer(text.slice(afterName), { ecmaVersion: "latest" })) {
    if (type.label === "(") depth++;
    else if (type.label === ")" && --depth === 0) return afterName + end;
  }
  return afterName;
}
