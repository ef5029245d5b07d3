// The query box, with examples made from the schema. It takes updates too, but applies one only by its own button.

import { ask } from "./api.js";
import { button, fill, h, onShortcut } from "./dom.js";
import { createEditor } from "./editor.js";
import { failure, taskPanel } from "./panel.js";
import { card, chooser } from "./parts.js";
import { runQuery, runUpdate } from "./results.js";
import { keep, recall, setup } from "./session.js";

/** Comments and declarations, which come before the word that tells an update from a query. */
const PROLOGUE = /^(?:\s+|#.*|BASE\s*<[^>]*>|PREFIX\s*[^\s:]*:\s*<[^>]*>|VERSION\s*\S+)*/i;
const UPDATE = /^(?:INSERT|DELETE|WITH|LOAD|CLEAR|CREATE|DROP|COPY|MOVE|ADD)\b/i;

/** @type {import("./main.js").View} */
export function queryView(_, signal) {
  const editor = createEditor("Query", recall("query") ?? "");
  const results = taskPanel(signal);
  results.element.id = "results";
  const isUpdate = () => UPDATE.test(editor.input.value.replace(PROLOGUE, ""));

  function run() {
    if (isUpdate()) results.run("Trying…", (stop) => runUpdate(editor.input.value, "dry run", stop));
    else results.run("Running…", (stop) => runQuery(editor.input.value, stop));
  }

  // A second click must not write a second time.
  async function commit() {
    const stopped = "Stopped. The update may have been committed before that.";
    apply.disabled = true;
    await results.run("Writing…", (stop) => runUpdate(editor.input.value, "commit", stop), stopped);
    apply.disabled = false;
  }

  const apply = button("Apply the update", commit, "danger");
  const start = button("Run", run, "primary");

  function edited() {
    keep("query", editor.input.value || null);
    start.textContent = isUpdate() ? "Dry run" : "Run";
    apply.hidden = !isUpdate();
  }

  /** @param {string} query */
  function put(query) {
    editor.setText(query);
    edited();
  }

  /** @param {string} query */
  function runExample(query) {
    put(query);
    run();
  }

  const examples = h("div", "examples");
  /** @param {string} [shape] */
  async function showExamples(shape) {
    try {
      /** @type {{shape: string | null, examples: {title: string, query: string}[]}} */
      const answer = await ask("examples", { shape }, signal);
      const named = setup.shapes.filter(({ id }) => id !== "START" && !id?.startsWith("_:"));
      if (!editor.input.value) put(answer.examples[0].query);
      const buttons = answer.examples.map(({ title, query }) => button(title, () => runExample(query)));
      fill(examples, answer.shape && chooser("Shape", named, answer.shape, showExamples), buttons);
    } catch (error) {
      fill(
        examples,
        failure(error, () => showExamples(shape)),
      );
    }
  }

  editor.input.addEventListener("input", edited);
  onShortcut(editor.input, run);
  edited();
  showExamples();
  const hint = h("span", "quiet", "The schema's prefixes and ", h("code", {}, "shex:"), " are declared.");
  const actions = h("div", "actions", start, apply, h("kbd", "quiet", "Ctrl+Enter"), hint);
  return [
    h("h1", "unseen", "Query"),
    h("div", "querying", h("div", {}, editor.element, actions), card("Examples", examples)),
    results.element,
  ];
}
