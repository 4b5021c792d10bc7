/** A source file as plain JavaScript, with the way back to positions in the file as it was written. */
import { type AnyNode, type Program, parse, type Token } from "acorn";
import { type Transform, transform } from "sucrase";
import { withoutDecorators } from "./decorators.ts";

const MARKER = "/*allcores*/";

export class Script {
  /** JavaScript with no types and no JSX. Each line has the number that it has in the source. */
  readonly text: string;
  readonly #source: string;
  readonly #file: string;
  readonly #tokens: Token[] = [];
  readonly #decorators: number[];

  /** Throws a SyntaxError for a file that cannot be read. */
  constructor(source: string, file: string) {
    this.#source = source;
    this.#file = file;
    const { text, offsets } = withoutDecorators(toJavaScript(source, file), (text) => this.#parse(text));
    this.text = text;
    this.#decorators = offsets;
    this.#parse(text);
  }

  /** The top-level classes that had a decorator before or inside them, by name. */
  decoratedClasses(program: Program): Map<string, AnyNode> {
    const classes = new Map<string, AnyNode>();
    let start = 0;
    for (const statement of program.body) {
      const node = "declaration" in statement ? statement.declaration : statement;
      const isDecorated = this.#decorators.some((offset) => offset >= start && offset < statement.end);
      if (isDecorated && node?.type === "ClassDeclaration" && node.id) classes.set(node.id.name, node as AnyNode);
      start = statement.end;
    }
    return classes;
  }

  /** The two places in the source between which `node` stands, with any type that is written around it. */
  boundsInSource(node: AnyNode): [start: number, end: number] {
    const before = this.#tokens.findLast((token) => token.end <= node.start) as Token;
    const after = this.#tokens.find((token) => token.start >= node.end) as Token;
    const isDelimited = /^[,)]$/.test(this.text.slice(after.start, after.end));
    const end = isDelimited ? this.#placeInSource(after.start, 0) : this.#placeInSource(node.end, -1);
    return [this.#placeInSource(before.end, -1), end];
  }

  /** Fills `#tokens`. */
  #parse(text: string): Program {
    const options = { ecmaVersion: "latest", allowHashBang: true, onToken: this.#tokens } as const;
    this.#tokens.length = 0;
    try {
      return parse(text, { ...options, sourceType: "module" });
    } catch (error) {
      if (/^\s*(import|export)\s/m.test(text)) throw error;
      this.#tokens.length = 0;
      return parse(text, { ...options, allowReturnOutsideFunction: true });
    }
  }

  /**
   * Where `offset` is in the source, taken to be next to the character at `offset + side`. Where types were removed from
   * the line, a comment is put at each such character in turn, to see which one comes out at `offset`.
   * sucrase's source map would be simpler, but its columns are wrong after a template literal with an empty part.
   */
  #placeInSource(offset: number, side: -1 | 0): number {
    const source = this.#source;
    const linesBefore = this.text.slice(0, offset).split("\n");
    const line = linesBefore.length - 1;
    const sourceLines = source.split("\n");
    const lineStart = sourceLines.slice(0, line).reduce((sum, text) => sum + text.length + 1, 0);
    if (sourceLines[line] === this.text.split("\n")[line]) return lineStart + linesBefore[line].length;
    for (let place = lineStart; place <= lineStart + sourceLines[line].length; place++) {
      if (source[place + side] !== this.text[offset + side]) continue;
      try {
        const marked = toJavaScript(source.slice(0, place) + MARKER + source.slice(place), this.#file);
        if (marked.startsWith(MARKER, offset)) return place;
      } catch {
        // The comment ended a pattern or another comment, so this was not the place.
      }
    }
    throw new SyntaxError(`Cannot follow line ${line + 1}`);
  }
}

function toJavaScript(source: string, file: string): string {
  const transforms: Transform[] = /\.[cm]?ts$/.test(file) ? [] : ["jsx"];
  if (isTypeScript(file)) transforms.push("typescript");
  return transform(source, { transforms, disableESTransforms: true, jsxRuntime: "automatic", production: true }).code;
}

export function isTypeScript(file: string): boolean {
  return /\.[cm]?tsx?$/.test(file);
}
