// Runs a bundle from the bytecode that install.cjs left beside it, which saves parsing and compiling on every start.
const { isAscii } = require("node:buffer");
const { readFileSync } = require("node:fs");
const { Script } = require("node:vm");

function compile(file, cachedData) {
  const source = readFileSync(file);
  // Decoding UTF-8 would take as long as all the rest.
  return new Script(source.toString(isAscii(source) ? "latin1" : "utf8"), { filename: file, cachedData });
}

/** V8 ignores bytecode from another version of itself, so a missing or foreign file only costs time. */
function bytecodeOf(file) {
  try {
    return readFileSync(`${file}.bytecode`);
  } catch {
    return undefined;
  }
}

function fileOf(name) {
  return `${__dirname}/bundles/${name}.js`;
}

const loaded = new Map();

function requireFromBundle(id) {
  return id.startsWith("bundle:") ? load(id.slice("bundle:".length)) : require(id);
}

/** A bundle is a function expression that takes what a CommonJS module is given. */
function run(script, file) {
  const bundle = { exports: {} };
  script.runInThisContext()(bundle, bundle.exports, requireFromBundle, file, __dirname);
  return bundle.exports;
}

function load(name) {
  const file = fileOf(name);
  if (!loaded.has(name)) loaded.set(name, run(compile(file, bytecodeOf(file)), file));
  return loaded.get(name);
}

module.exports = { compile, fileOf, load, run };
