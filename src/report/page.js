/** @typedef {{cause: string, text: string, path: string[]}} Violation */
/** @typedef {{node: string, shape: string, violations?: Violation[], note?: string, part?: string}} Result */

const PAGE_SIZE = 100;

/** @type {(id: string) => HTMLInputElement} */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {{results: Result[], about: {title: string, totals: string, gaps: string[]}}} */
const { results, about } = JSON.parse(byId("data").textContent ?? "");

/** @type {string | undefined} */
let chosenCause;
/** @type {Result[]} */
let shown = [];
let first = 0;

/**
 * Strings become text nodes, never markup.
 * @type {(tag: string, className: string, ...children: (Node | string)[]) => HTMLElement}
 */
function element(tag, className, ...children) {
  const created = document.createElement(tag);
  created.className = className;
  created.append(...children);
  return created;
}

/** @type {(result: Result) => HTMLElement} */
function row({ node, shape, violations, note, part }) {
  const verdict = violations ? element("span", "bad", " does not conform to ") : element("span", "good", " conforms to ");
  const heading = [element("span", "name", node), verdict, element("span", "name", shape), note ? ` (${note})` : ""];
  if (part) heading.unshift(element("span", "name", `${part}: `));
  if (!violations) return element("div", "", ...heading);
  const items = violations.map(({ text, path }) => {
    const steps = element("ol", "", ...path.map((step) => element("li", "", step)));
    const way = element("details", "", element("summary", "", `path from ${node}`), steps);
    return element("li", "", text, path.length > 0 ? way : "");
  });
  const details = element("details", "", element("summary", "", ...heading), element("ul", "", ...items));
  details.toggleAttribute("open", true);
  return details;
}

/** @type {(start: number) => void} */
function showPage(start) {
  first = start;
  const page = shown.slice(first, first + PAGE_SIZE);
  byId("results").replaceChildren(...page.map(row));
  byId("position").textContent = page.length > 0 ? `${first + 1}–${first + page.length} of ${shown.length}` : "none";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE_SIZE >= shown.length;
}

/** @type {() => void} */
function applyFilters() {
  const words = byId("filter").value.toLowerCase();
  const status = byId("status").value;
  /** @type {(text: string) => boolean} */
  const hasWords = (text) => text.toLowerCase().includes(words);
  shown = results.filter(
    ({ node, shape, violations, part = "" }) =>
      (status === "all" || (status === "bad") === (violations !== undefined)) &&
      (chosenCause === undefined || violations?.some(({ cause }) => cause === chosenCause)) &&
      (hasWords(node) || hasWords(shape) || hasWords(part) || violations?.some(({ text }) => hasWords(text))),
  );
  showPage(0);
}

/** @type {() => void} */
function drawChart() {
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const { violations = [] } of results) {
    for (const cause of new Set(violations.map((violation) => violation.cause))) {
      counts.set(cause, (counts.get(cause) ?? 0) + 1);
    }
  }
  const causes = [...counts].sort(([, one], [, other]) => other - one);
  byId("causes").hidden = causes.length === 0;
  for (const [cause, count] of causes) {
    const bar = element("span", "bar");
    bar.style.width = `${(100 * count) / causes[0][1]}%`;
    const button = element("button", "", element("span", "count", String(count)), bar, element("span", "name", cause));
    button.addEventListener("click", () => {
      chosenCause = chosenCause === cause ? undefined : cause;
      for (const other of byId("chart").children) {
        other.setAttribute("aria-pressed", String(other === button && chosenCause !== undefined));
      }
      byId("status").value = "bad";
      applyFilters();
    });
    byId("chart").append(button);
  }
}

byId("about").textContent = `${about.title}: ${about.totals}`;
byId("gaps").hidden = about.gaps.length === 0;
byId("gaps").append(element("ul", "", ...about.gaps.map((gap) => element("li", "", gap))));
byId("status").value = results.some(({ violations }) => violations) ? "bad" : "all";
byId("filter").addEventListener("input", applyFilters);
byId("status").addEventListener("change", applyFilters);
byId("previous").addEventListener("click", () => showPage(first - PAGE_SIZE));
byId("next").addEventListener("click", () => showPage(first + PAGE_SIZE));
drawChart();
applyFilters();
