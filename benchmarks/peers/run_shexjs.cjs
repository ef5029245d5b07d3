// Validates with shex.js. Arguments: SCHEMA DATA MAP, where the map is one {FOCUS p o}@shape.
// Prints one status a line.

const { readFileSync } = require("node:fs");
const { Parser, Store, DataFactory } = require("n3");
const { construct } = require("@shexjs/parser");
const { ShExValidator } = require("@shexjs/validator");
const { rdfjsDB } = require("@shexjs/neighborhood-rdfjs");

const [schemaPath, dataPath, mapPath] = process.argv.slice(2);
/** @type {(path: string) => string} */
const read = (path) => readFileSync(path, "utf8");

const store = new Store(new Parser({ format: "N-Triples" }).parse(read(dataPath)));
const schema = construct("http://example.org/", {}, { index: true }).parse(read(schemaPath));
const map = read(mapPath).replace(" a ", " <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> ");
const [predicate, object, shape = ShExValidator.Start] = [...map.matchAll(/<([^>]*)>/g)].map(([, iri]) => iri);
/** @type {{termType: string, value: string}[]} */
const nodes = store.getSubjects(DataFactory.namedNode(predicate), DataFactory.namedNode(object), null);
const associations = nodes.map(({ termType, value }) => ({ node: termType === "BlankNode" ? `_:${value}` : value, shape }));
/** @type {{status: string}[]} */
const results = new ShExValidator(schema, rdfjsDB(store), {}).validateShapeMap(associations);
console.log(results.map(({ status }) => `Status = ${status}`).join("\n"));
