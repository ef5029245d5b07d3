// Parses schemas with shex.js. Arguments: the folder of @shexjs/parser, then the files.
// Prints how many shapes each declares.

const { readFileSync } = require("node:fs");

const [parser, ...files] = process.argv.slice(2);
const { construct } = require(parser);
for (const file of files) {
  try {
    console.log(construct("http://example.org/base/").parse(readFileSync(file, "utf8")).shapes.length);
  } catch (error) {
    console.error(`${file}: ${error.message}`);
    process.exitCode = 1;
  }
}
