// What the page knows of the server, and what it keeps for as long as the tab is open.

/**
 * @typedef {object} Setup
 * @property {string} file the schema's main file
 * @property {[string, string][]} prefixes
 * @property {import("./parts.js").Name[]} shapes
 * @property {string} scope the graphs that are validated, in words
 * @property {boolean} isMonitored
 * @property {string} map the monitored map, or else a guess
 * @property {boolean} isMapPartial
 */

/** @type {Setup} */
export const setup = {
  file: "",
  prefixes: [],
  shapes: [],
  scope: "",
  isMonitored: false,
  map: "",
  isMapPartial: false,
};

/** @typedef {"token" | "map" | "schema" | "query"} Key */

/**
 * The browser's storage may be off or full, in which case these last until the page is loaded again.
 * @type {Map<Key, string | null>}
 */
const kept = new Map();

/** @param {Key} key */
export function recall(key) {
  if (kept.has(key)) return kept.get(key) ?? null;
  try {
    return sessionStorage.getItem(`${location.pathname} ${key}`);
  } catch {
    return null;
  }
}

/**
 * @param {Key} key
 * @param {string | null} value null forgets it
 */
export function keep(key, value) {
  kept.set(key, value);
  try {
    sessionStorage.removeItem(`${location.pathname} ${key}`);
    if (value !== null) sessionStorage.setItem(`${location.pathname} ${key}`, value);
  } catch {
    // `kept` has it.
  }
}

/**
 * An IRI with the schema's prefixes.
 * @param {string} iri
 */
export function shorten(iri) {
  for (const [prefix, namespace] of setup.prefixes) {
    const local = iri.slice(namespace.length);
    if (iri.startsWith(namespace) && /^[\p{L}\p{N}_-]*$/u.test(local)) return `${prefix}:${local}`;
  }
  return `<${iri}>`;
}
