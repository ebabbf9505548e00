// Runs a bundle from the bytecode that install.cjs left beside it, which saves parsing and compiling on every start.
// Bundles are CommonJS because Node 20 can cache nothing else, and because its ESM loader alone takes 10 ms.
const { readFileSync } = require("node:fs");
const { Script } = require("node:vm");

function compile(file, cachedData) {
  const source = `(function (module, exports, require, __filename, __dirname) {${readFileSync(file, "utf8")}\n})`;
  return new Script(source, { filename: file, cachedData });
}

/** V8 ignores bytecode from another version of itself, so a missing or foreign file only costs time. */
function bytecodeOf(file) {
  try {
    return readFileSync(`${file}.bytecode`);
  } catch {
    return undefined;
  }
}

const loaded = new Map();

function load(name) {
  if (!loaded.has(name)) {
    const file = `${__dirname}/bundles/${name}.cjs`;
    const bundle = { exports: {} };
    const requireFromBundle = (id) => (id.startsWith("bundle:") ? load(id.slice("bundle:".length)) : require(id));
    compile(file, bytecodeOf(file)).runInThisContext()(bundle, bundle.exports, requireFromBundle, file, __dirname);
    loaded.set(name, bundle.exports);
  }
  return loaded.get(name);
}

module.exports = { compile, load };
