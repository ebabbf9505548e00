// Builds dist/: the bundles, and the small files that start them. A bundle is one CommonJS function, because Node 20
// can cache the bytecode of nothing else. Splitting it into chunks was measured to start more slowly.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { build } from "esbuild";
import { commandFiles, INK_VIEW_BRIDGE, inkView, separatePackages, sqliteAddon } from "./plugins.mjs";

process.chdir(join(import.meta.dirname, "../.."));
const manifest = JSON.parse(readFileSync("package.json", "utf8"));

// Without it, stacks and profiles keep their names, and starting takes a little longer.
const release = process.argv.includes("--release");

/** Too large to read on every start, and needed by few commands. */
const LARGE = /^(aws4|diff|fzstd|isomorphic-git|ora|smol-toml|undici|xz-decompress|yauzl)(\/|$)/;

const common = {
  bundle: true,
  platform: "node",
  target: "node20.19",
  external: ["koffi"],
  minifyIdentifiers: release,
  minifySyntax: true,
  minifyWhitespace: true,
  lineLimit: 120,
  outdir: "dist/bundles",
  logLevel: "warning",
};
const commonJs = {
  ...common,
  format: "cjs",
  banner: { js: "(function (module, exports, require, __filename, __dirname) {" },
  footer: { js: "})" },
  supported: { "dynamic-import": false },
  define: { "import.meta.dirname": "__dirname", "import.meta.filename": "__filename", "import.meta.url": "__filename" },
};

function write(file, contents, mode) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, contents, { mode });
}

async function libraryExports() {
  const { metafile } = await build({ entryPoints: ["src/index.ts"], format: "esm", metafile: true, write: false });
  return Object.values(metafile.outputs)[0].exports;
}

// A file named *-thread.ts is started as a Worker, and *-process.ts as a program, so each needs a bundle.
const helpers = readdirSync("src", { recursive: true }).filter((file) => /-(thread|process)\.ts$/.test(file));
const entries = ["cli/main.ts", "index.ts", ...helpers].map((file) => join("src", file));
const packages = new Map();

rmSync("dist", { recursive: true, force: true });
await Promise.all([
  build({
    ...commonJs,
    entryPoints: entries.map((file) => ({ in: file, out: basename(file, ".ts") })),
    plugins: [commandFiles, inkView, sqliteAddon, separatePackages(LARGE, packages)],
  }).then(() => build({ ...commonJs, entryPoints: Object.fromEntries(packages) })),
  build({
    ...common,
    entryPoints: ["src/ui/live/tree-view.tsx"],
    format: "esm",
    outExtension: { ".js": ".mjs" },
    // Ink would load the developer tools only if DEV were set.
    alias: { "react-devtools-core": "node:util" },
    define: { "process.env.NODE_ENV": '"production"', "process.env.DEV": '"false"' },
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
  }),
]);

write("dist/package.json", '{ "type": "commonjs" }\n');
write("dist/tree-view.cjs", INK_VIEW_BRIDGE);
write(
  "dist/library.mjs",
  `import { load } from "./load.cjs";\nexport const { ${await libraryExports()} } = load("index");\n`,
);
for (const file of ["load.cjs", "install.cjs", "rehearse.cjs"])
  copyFileSync(join("src/packaging", file), join("dist", file));
for (const name of helpers.map((file) => basename(file, ".ts")))
  write(`dist/${name}.js`, `require("./load.cjs").load("${name}");\n`);
for (const file of new Set(Object.values(manifest.bin)))
  write(file, `#!/usr/bin/env node\nrequire("../load.cjs").load("main").main("${basename(file, ".js")}");\n`, 0o755);

// A tarball is for other machines, and is fitted when it is installed.
if (!["pack", "publish"].includes(process.env.npm_command)) {
  await import(resolve("dist/install.cjs"));
  if (release) execFileSync(process.execPath, ["dist/rehearse.cjs"]);
}
