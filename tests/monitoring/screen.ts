/** Plays terminal output on a grid, to see what a person would. A sequence that it does not know is an error. */

export interface Screen {
  /** Includes the lines that have scrolled off the top. */
  lines: string[];
  cursor: { row: number; column: number; visible: boolean };
  wraps: boolean;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: this is a terminal
const TOKENS = /\x1b\[(\??[\d;]*)([A-Za-z])|\x1b(?:\[\??[\d;]*)?$|[\s\S]/gu;

export function screenOf(output: string, { columns, rows }: { columns: number; rows: number }): Screen {
  const grid: string[][] = [[]];
  const cursor = { row: 0, column: 0, visible: true };
  let wraps = true;
  let top = 0;
  const down = () => {
    grid[++cursor.row] ??= [];
    top = Math.max(top, cursor.row - rows + 1);
  };
  for (const [token, parameter, command] of output.matchAll(TOKENS)) {
    if (token === "\r") cursor.column = 0;
    else if (token === "\n") down();
    else if (command === "A") cursor.row = Math.max(top, cursor.row - Number(parameter || 1));
    else if (command === "G") cursor.column = Math.max(0, Number(parameter) - 1);
    else if (command === "K" && parameter === "2") grid[cursor.row] = [];
    else if (command === "J") {
      grid.length = cursor.row + 1;
      grid[cursor.row].splice(cursor.column);
    } else if (parameter === "?7") wraps = command === "h";
    else if (parameter === "?25") cursor.visible = command === "h";
    else if (command === "m" || (!command && token.startsWith("\x1b") && output.endsWith(token))) continue;
    else if (token < " ") throw new Error(`Unexpected ${JSON.stringify(token)} in ${JSON.stringify(output)}`);
    else {
      if (cursor.column >= columns) {
        if (!wraps) throw new Error(`Too wide for ${columns} columns: ${grid[cursor.row].join("")}`);
        cursor.column = 0;
        down();
      }
      grid[cursor.row][cursor.column++] = token;
    }
  }
  const lines = grid.map((cells) =>
    Array.from(cells, (cell) => cell ?? " ")
      .join("")
      .trimEnd(),
  );
  while (lines.at(-1) === "") lines.pop();
  return { lines, cursor, wraps };
}
