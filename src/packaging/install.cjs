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
    replace(
      file,
      readFileSync(file, "utf8").replace(/^#!.*/, () => `#!${process.execPath}`),
      0o755,
    );
}

// Little of the library and of the programs runs in any one process. Everything else is compiled whole.
for (const file of filesIn("bundles").filter((name) => name.endsWith(".js"))) {
  if (!/\/(main|index|connection-process)\.js$/.test(file)) setFlagsFromString("--no-lazy");
  const script = compile(file);
  // The flag must be back before V8 stamps the result.
  setFlagsFromString("--lazy");
  replace(`${file}.bytecode`, script.createCachedData(), 0o644);
}
