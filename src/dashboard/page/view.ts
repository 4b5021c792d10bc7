/**
 * A small virtual DOM. It updates elements in place, so that focus, selection and open details survive each update.
 * Strings always become text nodes, so a name or a message cannot inject markup.
 */

type Attributes = Record<string, string | number | boolean | undefined | ((event: PointerEvent) => void)>;
export type Child = View | string | false | undefined | Child[];

export interface View {
  tag: string;
  attributes: Attributes;
  children: (View | string)[];
}

/** `selector` is a tag and its classes, as in `span.chip.red`. A `key` attribute keeps an element's identity in a list. */
export function h(selector: string, attributes: Attributes, ...children: Child[]): View {
  const [tag, ...classes] = selector.split(".");
  return { tag, attributes: { class: classes.join(" ") || undefined, ...attributes }, children: flatten(children) };
}

function flatten(children: Child[]): (View | string)[] {
  return children.flatMap((child) => (Array.isArray(child) ? flatten(child) : child ? [child] : []));
}

const SVG_TAGS = new Set(["svg", "path"]);
const shown = new WeakMap<Node, View>();

export function render(parent: Element, ...children: Child[]): void {
  const identity = (view: View | string | undefined) =>
    typeof view === "object" ? `${view.tag} ${view.attributes.key ?? view.attributes.class}` : "text";
  const spare = new Map<string, ChildNode[]>();
  for (const node of parent.childNodes) {
    const id = identity(shown.get(node));
    spare.set(id, [...(spare.get(id) ?? []), node]);
  }
  const views = flatten(children);
  const nodes = views.map((view) => spare.get(identity(view))?.shift() ?? create(view));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, i) => {
    if (parent.childNodes[i] !== node) parent.insertBefore(node, parent.childNodes[i] ?? null);
    update(node, views[i]);
  });
}

function create(view: View | string): ChildNode {
  if (typeof view === "string") return document.createTextNode(view);
  if (SVG_TAGS.has(view.tag)) return document.createElementNS("http://www.w3.org/2000/svg", view.tag);
  return document.createElement(view.tag);
}

function update(node: ChildNode, view: View | string): void {
  if (typeof view === "string") {
    if (node.nodeValue !== view) node.nodeValue = view;
    return;
  }
  const element = node as HTMLElement;
  const before = shown.get(node)?.attributes ?? {};
  for (const name of Object.keys({ ...before, ...view.attributes })) {
    const value = view.attributes[name];
    if (name === "key" || value === before[name]) continue;
    if (name.startsWith("on")) Reflect.set(element, name, value);
    // The content security policy forbids the style attribute, but not the style object.
    else if (name === "style") element.style.cssText = String(value ?? "");
    else if (value === undefined || value === false) element.removeAttribute(name);
    else element.setAttribute(name, String(value));
  }
  shown.set(node, view);
  render(element, view.children);
}
