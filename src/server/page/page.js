const MAX_ROWS = 1000;

/** @type {(id: string) => HTMLTextAreaElement} */
const byId = (id) => /** @type {HTMLTextAreaElement} */ (document.getElementById(id));

/**
 * Strings become text nodes, never markup.
 * @type {(tag: string, ...children: (Node | string)[]) => HTMLElement}
 */
function element(tag, ...children) {
  const created = document.createElement(tag);
  created.append(...children);
  return created;
}

/** @type {(status: string, content: Node | string, isError?: boolean) => void} */
function show(status, content, isError = false) {
  byId("status").textContent = status;
  byId("status").classList.toggle("error", isError);
  byId("results").replaceChildren(content);
}

/** @type {(status: string, columns: string[], rows: string[][]) => void} */
function showTable(status, columns, rows) {
  const head = element("tr", ...columns.map((column) => element("th", column)));
  const body = rows.slice(0, MAX_ROWS).map((row) => element("tr", ...row.map((cell) => element("td", cell))));
  show(rows.length > MAX_ROWS ? `${status}; the first ${MAX_ROWS} are shown` : status, element("table", head, ...body));
}

/** @type {(term: unknown) => string} */
const spell = (term) => (typeof term === "string" ? term : JSON.stringify(term));

/** @type {(response: Response) => Promise<void>} */
async function showQueryResults(response) {
  if (!response.headers.get("Content-Type")?.includes("json")) return show("Graph", element("pre", await response.text()));
  /** @type {{head: {vars: string[]}, boolean?: boolean, results: {bindings: Record<string, {value: unknown} | undefined>[]}}} */
  const { head, boolean, results } = await response.json();
  if (boolean !== undefined) return show(String(boolean), "");
  const rows = results.bindings.map((row) => head.vars.map((name) => spell(row[name]?.value ?? "")));
  showTable(rows.length === 1 ? "1 row" : `${rows.length} rows`, head.vars, rows);
}

/** @type {(response: Response) => Promise<void>} */
async function showVerdicts(response) {
  /** @type {{node: unknown, shape: string, status: string, reason?: string}[]} */
  const verdicts = await response.json();
  const failures = verdicts.filter(({ status }) => status !== "conformant");
  const rows = [...failures, ...verdicts.filter(({ status }) => status === "conformant")].map(
    ({ node, shape, status, reason }) => [spell(node), shape, status, reason ?? ""],
  );
  const totals = `${verdicts.length - failures.length} conformant, ${failures.length} nonconformant`;
  showTable(verdicts.length > 0 ? totals : "The map selects no node", ["node", "shape", "status", "reason"], rows);
}

/** @type {(field: string, path: string, headers: Record<string, string>, display: (response: Response) => Promise<void>) => void} */
function connect(field, path, headers, display) {
  byId(`${field}-form`).addEventListener("submit", async (event) => {
    event.preventDefault();
    show("Working…", "");
    try {
      const response = await fetch(path, { method: "POST", headers, body: byId(field).value });
      if (response.ok) await display(response);
      else show("Error", element("pre", await response.text()), true);
    } catch (error) {
      show("The answer did not arrive whole", element("pre", String(error)), true);
    }
  });
}

const queryHeaders = { "Content-Type": "application/sparql-query", Accept: "application/sparql-results+json, text/turtle" };
connect("query", "query", queryHeaders, showQueryResults);
connect("map", "validate", { Accept: "application/json" }, showVerdicts);
fetch("schema").then(async (response) => (byId("schema").textContent = await response.text()));
