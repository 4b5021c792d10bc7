/** Walks a syntax tree to find what a function takes from outside itself. */
import type { AnyNode } from "acorn";
import { childrenOf, declaredBy, hoistedIn, keyOf, namesIn, pathOf } from "./syntax.ts";

/** One use of an outer variable. */
export interface Use {
  /** The variable and the members read from it: `config.db.port` is `["config", "db", "port"]`. */
  path: string[];
  /** It is the operand of `typeof`. */
  isProbe?: boolean;
  /** It is called, or passed to a call, as a function that refers to itself is. */
  isCalled?: boolean;
  /** It is called as `f(value, "name")`. */
  mayBeNaming?: boolean;
}

export interface Outside {
  uses: Use[];
  /** `import(` and `import.meta`, which mean something only in their own file. */
  imports: { kind: "import" | "meta"; start: number; end: number }[];
  /** An arrow's `this` or `arguments`, or a method's `super`. */
  borrows: Set<string>;
  usesThis: boolean;
}

type Names = { declared: Set<string>; outer: Names | undefined };

/** Transpilers hand `this` to these whether the function uses it or not. */
const ASYNC_HELPER = /^__(awaiter|async|generator|asyncGenerator)\d*$/;

const TAKES_FUNCTION = /^(map|flatMap|forEach|filter|some|every|find|reduce|then|catch)$/;

export function findOutside(root: AnyNode): Outside {
  const outside: Outside = { uses: [], imports: [], borrows: new Set(), usesThis: false };
  const within = (outer: Names | undefined, declared: string[]): Names => ({ declared: new Set(declared), outer });
  const isDeclared = (name: string, names: Names | undefined): boolean =>
    names !== undefined && (names.declared.has(name) || isDeclared(name, names.outer));

  const use = (path: string[], names: Names | undefined, manner?: Omit<Use, "path">): void => {
    if (isDeclared(path[0], names)) return;
    if (path[0] === "arguments") outside.borrows.add("arguments");
    else outside.uses.push({ path, ...manner });
  };

  const visit = (node: AnyNode, names: Names | undefined): void => {
    const visitAll = (nodes: (AnyNode | null | undefined)[], inner = names): void => {
      for (const child of nodes) if (child) visit(child, inner);
    };
    switch (node.type) {
      case "Identifier":
      case "MemberExpression": {
        const path = pathOf(node);
        if (path) use(path, names);
        else if (node.type === "MemberExpression") visitAll([node.object, node.computed ? node.property : null]);
        return;
      }
      case "UnaryExpression":
        if (node.operator === "typeof" && node.argument.type === "Identifier")
          use([node.argument.name], names, { isProbe: true });
        else visit(node.argument, names);
        return;
      case "ThisExpression":
        outside.usesThis = true;
        if (!isDeclared("this", names)) outside.borrows.add("this");
        return;
      case "Super":
        if (!isDeclared("super", names)) outside.borrows.add("super");
        return;
      case "CallExpression": {
        const [, second, ...others] = node.arguments;
        const isNamed = second?.type === "Literal" && typeof second.value === "string" && others.length === 0;
        if (isNamed && node.callee.type === "Identifier") {
          use([node.callee.name], names, { mayBeNaming: true, isCalled: true });
          visitAll(node.arguments);
          return;
        }
        const isHelper =
          ASYNC_HELPER.test(pathOf(node.callee)?.at(-1) ?? "") && node.arguments[0]?.type === "ThisExpression";
        if (!isHelper) {
          const isMapping = node.callee.type === "MemberExpression" && TAKES_FUNCTION.test(keyOf(node.callee) ?? "");
          for (const each of [node.callee, ...node.arguments]) {
            if (each.type === "Identifier" && (each === node.callee || isMapping))
              use([each.name], names, { isCalled: true });
            else visit(each, names);
          }
          return;
        }
        // The helper's last argument is a function that stands for the original's body, and so shares its `this`.
        const body = node.arguments[node.arguments.length - 1];
        visitAll([
          node.callee,
          ...node.arguments.slice(1, -1).filter((argument) => pathOf(argument)?.[0] !== "arguments"),
        ]);
        visit(
          body.type === "FunctionExpression" ? { ...body, type: "ArrowFunctionExpression" } : body,
          within(names, ["arguments"]),
        );
        return;
      }
      case "FunctionDeclaration":
      case "FunctionExpression":
      case "ArrowFunctionExpression": {
        const own = node.type === "ArrowFunctionExpression" ? [] : ["this", "arguments", ...namesIn(node.id)];
        const parameters = within(names, [...own, ...node.params.flatMap(namesIn)]);
        visitAll(node.params, parameters);
        visit(node.body, within(parameters, hoistedIn(node.body)));
        return;
      }
      case "ClassDeclaration":
      case "ClassExpression":
        visitAll([node.superClass, node.body], within(names, ["super", ...namesIn(node.id)]));
        return;
      case "Property":
      case "MethodDefinition":
      case "PropertyDefinition":
        if (node.computed) visit(node.key, names);
        visitAll([node.value], node.type === "PropertyDefinition" ? within(names, ["this"]) : names);
        return;
      case "StaticBlock":
        visitAll(node.body, within(names, ["this", ...node.body.flatMap(declaredBy), ...hoistedIn(node)]));
        return;
      case "BlockStatement":
      case "ForStatement":
      case "ForInStatement":
      case "ForOfStatement":
        visitAll(childrenOf(node), within(names, childrenOf(node).flatMap(declaredBy)));
        return;
      case "SwitchStatement":
        visit(node.discriminant, names);
        visitAll(
          node.cases,
          within(
            names,
            node.cases.flatMap(({ consequent }) => consequent.flatMap(declaredBy)),
          ),
        );
        return;
      case "CatchClause":
        visitAll([node.param, node.body], within(names, namesIn(node.param)));
        return;
      case "LabeledStatement":
        visit(node.body, names);
        return;
      case "BreakStatement":
      case "ContinueStatement":
        return;
      case "MetaProperty":
        if (node.meta.name === "import") outside.imports.push({ kind: "meta", start: node.start, end: node.end });
        return;
      case "ImportExpression":
        outside.imports.push({ kind: "import", start: node.start, end: node.start + "import".length });
        break;
    }
    visitAll(childrenOf(node));
  };

  visit(root, undefined);
  return outside;
}
