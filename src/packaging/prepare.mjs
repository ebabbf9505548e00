// npm's `prepare`: builds the bundles and the library's types from a checkout.
import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";

process.chdir(join(import.meta.dirname, "../.."));

function node(...args) {
  // Standard output belongs to npm, which prints the tarball's name there.
  execFileSync(process.execPath, args, { stdio: ["ignore", 2, 2] });
}

// npm 11 hands on the `--allow-scripts` of a global install, and `npm ci` refuses it.
delete process.env.npm_config_allow_scripts;

// For a global install from Git, npm runs this in a clone into which it has installed nothing.
if (!existsSync("node_modules/esbuild"))
  node(
    process.env.npm_execpath,
    "ci",
    "--global=false",
    "--prefix=.",
    "--include=dev",
    "--ignore-scripts",
    "--no-audit",
  );

node("src/packaging/bundle.mjs", "--release");
node("node_modules/typescript/bin/tsc", "--project", "src/packaging/tsconfig.json");
writeFileSync("dist/types/package.json", '{ "type": "module" }\n');
