// Requests to the server, with the token that they may need. Paths are relative, so the page works behind a proxy.

import { byId } from "./dom.js";
import { keep, recall } from "./session.js";

export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message.trim() || `The server answered with status ${status}.`);
    this.status = status;
  }
}

/** @typedef {{body?: string, headers?: Record<string, string>, signal?: AbortSignal}} Content */

/**
 * A POST if there is a body. An answer that is no success is thrown.
 * @param {string} path
 * @param {Content} content
 */
export async function sendQuietly(path, { body, headers, signal }) {
  const token = recall("token");
  const authorised = token ? { ...headers, Authorization: `Bearer ${token}` } : headers;
  const response = await fetch(path, {
    method: body === undefined ? "GET" : "POST",
    body,
    headers: authorised,
    signal,
  });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

/**
 * As `sendQuietly`, but asks for a token for as long as the server wants another.
 * @param {string} path
 * @param {Content} content
 */
export async function send(path, content) {
  for (;;) {
    try {
      return await sendQuietly(path, content);
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 401)) throw error;
      const why = recall("token") ? "The server did not accept that token." : "The server needs a token for this.";
      if (!(await askForToken(why))) throw error;
    }
  }
}

/**
 * Calls one of the page's own routes, about the map that is in use.
 * @param {string} route
 * @param {object} question
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function ask(route, question, signal) {
  const body = JSON.stringify({ map: recall("map"), ...question });
  return (await send(`page/${route}`, { body, headers: { "Content-Type": "application/json" }, signal })).json();
}

/**
 * The lines of an answer as they arrive. Leaving the loop ends the request.
 * @param {Response} response
 */
export async function* linesOf(response) {
  if (!response.body) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    let unfinished = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = chunk.value.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? "";
      yield* lines;
    }
    if (unfinished) yield unfinished;
  } finally {
    reader.cancel().catch(() => {});
  }
}

/**
 * Requests that are refused together share one dialog.
 * @type {Promise<boolean> | null}
 */
let asking = null;

/**
 * Resolves to whether the dialog was not cancelled.
 * @param {string} why
 */
export function askForToken(why) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("token-dialog"));
  const input = /** @type {HTMLInputElement} */ (byId("token"));
  asking ??= new Promise((resolve) => {
    byId("token-why").textContent = why;
    byId("token-cancel").onclick = () => dialog.close();
    byId("token-form").onsubmit = (event) => {
      event.preventDefault();
      keep("token", input.value.trim() || null);
      byId("change-token").hidden = !recall("token");
      dialog.close("given");
    };
    dialog.onclose = () => {
      asking = null;
      input.value = "";
      resolve(dialog.returnValue === "given");
    };
    dialog.returnValue = "";
    dialog.showModal();
  });
  return asking;
}
