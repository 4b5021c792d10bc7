/** A source file as plain JavaScript, with the way back to positions in the file as it was written. */
import { relative } from "node:path";
import { type AnyNode, type Program, parse, type Token } from "acorn";
import { type Transform, transform } from "sucrase";
import { SourceFile } from "../functions/source/source_file.ts";
import { withoutDecorators } from "./decorators.ts";
import { definitionEdits } from "./definitions.ts";
import { applyEdits, type Edit, offsetAfter } from "./edits.ts";

const MARKER = "/*allcores*/";

export class Script {
  readonly path: string;
  readonly name: string;
  readonly source: string;
  /** JavaScript with no types and no JSX. Each line has the number that it has in the source. */
  readonly parsed: SourceFile;
  /** The top-level classes that had a decorator before or inside them, with their names. */
  readonly decoratedClasses: Map<AnyNode, string> = new Map();
  /** The text that the bundle keeps. */
  readonly keptText: string;
  readonly #definitions: Edit[];
  readonly #tokens: Token[] = [];

  /** Throws a SyntaxError for a file that cannot be read. */
  constructor(source: string, path: string, define: Record<string, string>) {
    this.path = path;
    this.name = nameOf(path);
    this.source = source;
    const { text, offsets } = withoutDecorators(toJavaScript(source, path), (text) => this.#parse(text));
    this.#parse(text);
    this.parsed = new SourceFile(path, text);
    let start = 0;
    for (const statement of this.parsed.scopes.root.body) {
      const node = "declaration" in statement ? statement.declaration : statement;
      const isDecorated = offsets.some((offset) => offset >= start && offset < statement.end);
      if (isDecorated && node?.type === "ClassDeclaration" && node.id) this.decoratedClasses.set(node, node.id.name);
      start = statement.end;
    }
    this.#definitions = definitionEdits(this.parsed, define);
    // A decorator may replace its class. Saying so keeps the class from coming along as its text.
    const reassignments = [...this.decoratedClasses.values()].map((name) => `\n;${name}=${name};`);
    this.keptText = applyEdits(text, this.#definitions) + reassignments.join("");
  }

  keptRangeOf({ start, end }: AnyNode): [start: number, end: number] {
    return [offsetAfter(this.#definitions, start), offsetAfter(this.#definitions, end)];
  }

  /** The two places in the source between which `node` stands, with any type that is written around it. */
  boundsInSource(node: AnyNode): [start: number, end: number] {
    const before = this.#tokens.findLast((token) => token.end <= node.start) as Token;
    const after = this.#tokens.find((token) => token.start >= node.end) as Token;
    const isDelimited = /^[,)]$/.test(this.parsed.text.slice(after.start, after.end));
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
    const { source } = this;
    const linesBefore = this.parsed.text.slice(0, offset).split("\n");
    const line = linesBefore.length - 1;
    const sourceLines = source.split("\n");
    const lineStart = sourceLines.slice(0, line).reduce((sum, text) => sum + text.length + 1, 0);
    if (sourceLines[line] === this.parsed.text.split("\n")[line]) return lineStart + linesBefore[line].length;
    for (let place = lineStart; place <= lineStart + sourceLines[line].length; place++) {
      if (source[place + side] !== this.parsed.text[offset + side]) continue;
      try {
        const marked = toJavaScript(source.slice(0, place) + MARKER + source.slice(place), this.path);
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

export function isUsersScript(path: string): boolean {
  return /\.[cm]?[jt]sx?$/.test(path) && !/[\\/]node_modules[\\/]|^\0|[\\/]allcores[\\/]dist[\\/]/.test(path);
}

/** A file's name in the bundle and in messages: its path from the working folder. */
export function nameOf(path: string): string {
  return relative(process.cwd(), path).replaceAll("\\", "/");
}

function isTypeScript(file: string): boolean {
  return /\.[cm]?tsx?$/.test(file);
}
