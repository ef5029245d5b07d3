// The schema in an editor. An edit is checked as it is typed, and tried on the live data on request.

import { ask } from "./api.js";
import { button, counted, fill, h, onShortcut } from "./dom.js";
import { createEditor } from "./editor.js";
import { failure, taskPanel } from "./panel.js";
import { address, card, chooser, fileName, wholeNumber } from "./parts.js";
import { keep, recall } from "./session.js";
import { trial } from "./trial.js";

/** @typedef {{file: string, text: string}} Document */
/** @typedef {ReturnType<typeof createEditor>} Editor */
/** @typedef {{shapes: number, notes: string[]} | {error: string, position: [number, number] | null}} Check */

const TYPING_PAUSE_MS = 400;

/** @type {import("./main.js").View} */
export function schemaView(parameters, signal) {
  const view = h("div", {}, h("p", "waiting", "Loading…"));
  const load = () => ask("documents", {}, signal).then(draw, (error) => fill(view, failure(error, load)));

  /** @param {Document[]} documents */
  function draw(documents) {
    const shown = documents.find(({ file }) => file === parameters.file) ?? documents[0];
    const line = wholeNumber(parameters.line);
    const editor = createEditor("Schema", shown.text);
    const files = documents.map(({ file }) => ({ id: file, text: fileName(file) }));
    const choose = (/** @type {string} */ file) => (location.hash = address("schema", { file }));
    const title = h("h1", {}, shown.text ? fileName(shown.file) : "A new schema");
    const heading = h(
      "header",
      "heading beside",
      title,
      files.length > 1 && chooser("File", files, shown.file, choose),
    );
    // A line's number is that of the server's text, so a draft stays out of the way until it is asked for.
    const hidesDraft = line > 0 && recall("schema") !== null;
    if (shown !== documents[0] || hidesDraft) {
      editor.input.readOnly = true;
      const why =
        shown === documents[0] ? "This is the schema as the server has it." : "Only the main file can be edited.";
      fill(view, heading, h("p", "quiet", why, " ", h("a", { href: "#schema" }, "Go to your edit")), editor.element);
    } else {
      fill(view, heading, workbench(editor, fileName(shown.file), signal));
    }
    if (line > 0) {
      editor.setMark({ line });
      editor.goTo({ line });
    }
  }

  load();
  return [view];
}

/**
 * @param {Editor} editor with the server's text
 * @param {string} name
 * @param {AbortSignal} signal
 */
function workbench(editor, name, signal) {
  const original = editor.input.value;
  const status = h("div", { id: "check", role: "status" });
  const outcome = taskPanel(signal);
  const tryEdit = () => trial(outcome, editor.input.value);
  const revert = button("Revert", () => {
    editor.setText(original);
    edited();
  });
  let timer = 0;

  function edited() {
    const isEdited = editor.input.value !== original;
    keep("schema", isEdited ? editor.input.value : null);
    revert.disabled = !isEdited;
    outcome.show(
      h(
        "p",
        "quiet",
        "Edit the schema and try it, to see which verdicts would change. The server keeps the schema that it has.",
      ),
    );
    clearTimeout(timer);
    if (isEdited) timer = setTimeout(() => check(editor, status, signal), TYPING_PAUSE_MS);
    else fill(status);
  }

  editor.setText(recall("schema") ?? original);
  editor.input.addEventListener("input", edited);
  onShortcut(editor.input, tryEdit);
  edited();
  const actions = h(
    "div",
    "actions",
    button("Try on the live data", tryEdit, "primary"),
    revert,
    button("Download", () => download(name.includes(".") ? name : `${name}.shex`, editor.input.value)),
    h("kbd", "quiet", "Ctrl+Enter tries it"),
  );
  return h(
    "div",
    "workbench",
    h("div", {}, editor.element, actions),
    h("div", "stack", status, card("What would change", outcome.element)),
  );
}

/**
 * @param {Editor} editor
 * @param {HTMLElement} status
 * @param {AbortSignal} signal
 */
async function check(editor, status, signal) {
  const schema = editor.input.value;
  /** @type {Check} */
  let answer;
  try {
    answer = await ask("check", { schema }, signal);
  } catch (error) {
    return fill(status, failure(error));
  }
  if (editor.input.value !== schema) return;
  if ("shapes" in answer) {
    const notes = answer.notes.map((note) => h("p", "partial", note));
    return fill(status, h("p", "notice good", `Well formed, with ${counted(answer.shapes, "shape")}.`), notes);
  }
  const mark = markOf(answer.error, answer.position);
  editor.setMark(mark);
  fill(
    status,
    h(
      "div",
      "notice bad",
      h("pre", {}, answer.error),
      mark && button(`Go to line ${mark.line}`, () => editor.goTo(mark)),
    ),
  );
}

/**
 * Null if the error has no place, or has it in an imported file.
 * @param {string} error a message, then each place with a note after its caret
 * @param {[number, number] | null} position
 */
function markOf(error, position) {
  const [message, place, , caret] = error.split("\n");
  if (!position || !place?.includes("--> schema:")) return null;
  const note = caret?.split("^ ")[1];
  return { line: position[0], column: position[1], message: note ? `${message}; ${note}` : message };
}

/**
 * @param {string} name
 * @param {string} text
 */
function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}
