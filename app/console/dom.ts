/** Makes elements. Text goes in only as text nodes, so nothing from a table or a statement can become markup. */

type Attributes = Readonly<Record<string, string | number>>;
type Child = Node | string;

export function html(tag: keyof HTMLElementTagNameMap, attributes: Attributes, ...children: Child[]): Element {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...children: Child[]): Element {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

function filled(element: Element, attributes: Attributes, children: readonly Child[]): Element {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const element = document.getElementById(id);
  if (element instanceof kind) return element;
  throw new Error(`The page has no ${kind.name} called ${id}.`);
}

export function fill(id: string, ...children: Child[]): void {
  byId(id, HTMLElement).replaceChildren(...children);
}

export function show(id: string, isShown: boolean): void {
  byId(id, HTMLElement).hidden = !isShown;
}

/** Shows an error's message in an element, or hides the element if there is no error. */
export function showError(id: string, error?: unknown): void {
  fill(id, error instanceof Error ? error.message : '');
  show(id, error !== undefined);
}
