// Builds elements. A text only ever becomes a text node, so markup in the data or the schema stays text.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

/**
 * `onclick` and its like are listeners; an attribute that is false or missing is left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes | string} attributes a string is the class
 * @param {(Child | Child[])[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes } : attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

/** @param {(Child | Child[])[]} children */
function present(children) {
  return /** @type {(Node | string)[]} */ (children.flat().filter(Boolean));
}

/**
 * Replaces an element's content.
 * @param {HTMLElement} container
 * @param {(Child | Child[])[]} children
 */
export function fill(container, ...children) {
  redraw(container, () => children);
}

/**
 * As `fill`. The keyboard stays on the control that it was on, if the new content has one like it.
 * @param {HTMLElement} container
 * @param {() => (Child | Child[])[]} draw it may take parts of the old content
 */
export function redraw(container, draw) {
  const focused = container.contains(document.activeElement) ? document.activeElement : null;
  const identity = (/** @type {Element} */ element) =>
    element.id || element.getAttribute("href") || element.textContent;
  const twins = () =>
    [...container.querySelectorAll("a, button, select")].filter(
      (other) => focused && identity(other) === identity(focused),
    );
  const position = focused ? twins().indexOf(focused) : -1;
  container.replaceChildren(...present(draw()));
  const successor = twins()[position];
  if (successor instanceof HTMLElement) successor.focus({ preventScroll: true });
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {string} [style] a class
 */
export function button(label, action, style) {
  return h("button", { type: "button", class: style, onclick: () => action() }, label);
}

/**
 * @param {string[]} headings
 * @param {HTMLElement[]} rows
 * @param {string} style a class
 */
export function table(headings, rows, style) {
  const cells = headings.map((heading) => h("th", { scope: "col" }, heading));
  return h("table", style, h("thead", {}, h("tr", {}, cells)), h("tbody", {}, rows));
}

/**
 * Runs an action on Ctrl+Enter or Cmd+Enter.
 * @param {HTMLElement} element
 * @param {() => unknown} action
 */
export function onShortcut(element, action) {
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    action();
  });
}

/** @param {number} count */
export function number(count) {
  return count.toLocaleString("en");
}

/**
 * `1 node`, `2,000 nodes`.
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}
