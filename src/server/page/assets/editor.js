// A text area with line numbers, colours and a marked place. The text area's own text is transparent, and what is seen
// is a copy behind it. Only the lines in sight are copied, so a schema of any length is as quick as a short one.

import { h } from "./dom.js";

/** As in editor.css. */
const LINE_PIXELS = 20;
const LONGEST_COLOURED = 2000;

const TOKEN = new RegExp(
  [
    /(?<comment>#.*)/,
    /(?<reference>@(?:<[^<>\s]*>|[\w-]*:[\w.-]*)|[?$]\w+)/,
    /(?<name><[^<>\s]*>|(?<![\w.-])[\w.-]*:[\w.%-]*)/,
    /(?<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?<=\s)\/(?:[^/\\\s]|\\.)+\/)/,
    /(?<keyword>\b(?:[A-Z]{2,}|start|a)\b)/,
  ]
    .map((part) => part.source)
    .join("|"),
  "g",
);

/** @typedef {{line: number, column?: number, message?: string}} Mark counting from 1; with a message it is an error */

/**
 * @param {string} label
 * @param {string} text
 */
export function createEditor(label, text) {
  const input = h("textarea", { wrap: "off", spellcheck: "false", autocapitalize: "off", "aria-label": label });
  const numbers = h("div", "numbers");
  const copy = h("div", "copy");
  const behind = (/** @type {string} */ style, /** @type {HTMLElement} */ layer) =>
    h("div", { class: style, "aria-hidden": "true" }, layer);
  const element = h("div", "editor", behind("gutter", numbers), h("div", "sheet", behind("behind", copy), input));
  /** @type {string[]} */
  let lines = [];
  /** @type {Mark | null} */
  let mark = null;

  function draw() {
    const first = Math.max(0, Math.floor(input.scrollTop / LINE_PIXELS) - 1);
    const inSight = lines.slice(first, first + Math.ceil(input.clientHeight / LINE_PIXELS) + 2);
    const styleOf = (/** @type {number} */ at) =>
      first + at + 1 !== mark?.line ? "" : mark.message ? "wrong" : "shown";
    numbers.replaceChildren(...inSight.map((_, at) => h("div", styleOf(at), String(first + at + 1))));
    copy.replaceChildren(
      ...inSight.map((line, at) => h("div", styleOf(at), coloured(line), styleOf(at) && mark && pointer(line, mark))),
    );
    const down = first * LINE_PIXELS - input.scrollTop;
    numbers.style.transform = `translateY(${down}px)`;
    copy.style.transform = `translate(${-input.scrollLeft}px, ${down}px)`;
  }

  function readLines() {
    lines = input.value.split("\n");
    mark = null;
    draw();
  }

  /** @param {string} text */
  function setText(text) {
    input.value = text;
    input.setSelectionRange(0, 0);
    readLines();
  }

  /** @param {Mark | null} place */
  function setMark(place) {
    mark = place;
    draw();
  }

  /** @param {Mark} place */
  function goTo({ line, column = 1 }) {
    const before = lines.slice(0, line - 1).reduce((length, text) => length + text.length + 1, 0);
    const offset = before + splitAt(lines[line - 1] ?? "", column)[0].length;
    input.setSelectionRange(offset, offset);
    input.focus();
    input.scrollTop = line * LINE_PIXELS - input.clientHeight / 2;
  }

  input.addEventListener("input", readLines);
  input.addEventListener("scroll", draw);
  new ResizeObserver(draw).observe(input);
  setText(text);
  return { element, input, setText, setMark, goTo };
}

/** @param {string} line */
function coloured(line) {
  if (line.length > LONGEST_COLOURED) return [line];
  const pieces = [];
  let end = 0;
  for (const match of line.matchAll(TOKEN)) {
    const kind = Object.entries(match.groups ?? {}).find(([, text]) => text !== undefined)?.[0];
    pieces.push(line.slice(end, match.index), h("span", { class: kind }, match[0]));
    end = match.index + match[0].length;
  }
  return [...pieces, line.slice(end)];
}

/**
 * The server counts columns in code points.
 * @param {string} line
 * @param {number} column
 */
function splitAt(line, column) {
  const before = [...line].slice(0, column - 1).join("");
  return [before, line.slice(before.length)];
}

/**
 * A wavy line under the word at the place, and the message after the line's end.
 * @param {string} line
 * @param {Mark} mark
 */
function pointer(line, { column = 1, message }) {
  if (!message) return null;
  const [before, rest] = splitAt(line, column);
  const word = rest.match(/^\S+/)?.[0] ?? "\u00a0";
  return h("span", {}, h("span", "message", message), h("span", "pointer", before, h("u", {}, word)));
}
