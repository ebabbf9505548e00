// Fits dist/ to the Node that runs this. It runs after a build, and after npm has installed the package.
const { readdirSync, readFileSync, renameSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { setFlagsFromString } = require("node:v8");
const { compile } = require("./load.cjs");

const LONGEST_INTERPRETER = 125;

function filesIn(folder) {
  return readdirSync(join(__dirname, folder)).map((name) => join(__dirname, folder, name));
}

function replace(file, data, mode) {
  writeFileSync(`${file}.new`, data, { mode });
  renameSync(`${file}.new`, file);
}

// Inside a project's shell, PATH may have another Node or none, and the native modules fit only this one.
if (!/\s/.test(process.execPath) && process.execPath.length <= LONGEST_INTERPRETER) {
  for (const file of filesIn("bin"))
    replace(file, readFileSync(file, "utf8").replace(/^#!.*/, () => `#!${process.execPath}`), 0o755);
}

for (const file of filesIn("bundles").filter((name) => name.endsWith(".cjs"))) {
  // Every function is compiled now, and not on its first call. The flag must be back before V8 stamps the result.
  setFlagsFromString("--no-lazy");
  const script = compile(file);
  setFlagsFromString("--lazy");
  replace(`${file}.bytecode`, script.createCachedData(), 0o644);
}
