// Bundles src/ into dist/, and writes one launcher for each program in package.json.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

process.chdir(join(import.meta.dirname, "../.."));
const manifest = JSON.parse(readFileSync("package.json", "utf8"));

// A file named *-thread.ts is started as a Worker, and *-process.ts as a program, so each needs a bundle.
const helpers = readdirSync("src", { recursive: true }).filter((file) => /-(thread|process)\.ts$/.test(file));
const entries = ["cli/main.ts", "index.ts", ...helpers].map((file) => join("src", file)).filter(existsSync);

/** The module "firn:commands": a lazy import for each file below cli/commands/ and cli/classic/. */
const commandFiles = {
  name: "commands",
  setup(bundler) {
    const loaders = (folder) =>
      (existsSync(`src/cli/${folder}`) ? readdirSync(`src/cli/${folder}`, { recursive: true }) : [])
        .filter((file) => file.endsWith(".ts"))
        .sort()
        .map((file) => `"${file.slice(0, -3).replaceAll("/", " ")}": () => import("./${folder}/${file}")`);
    bundler.onResolve({ filter: /^firn:commands$/ }, ({ path }) => ({ path, namespace: "firn" }));
    bundler.onLoad({ filter: /./, namespace: "firn" }, () => ({
      contents: `export const commands = {${loaders("commands")}}, classic = {${loaders("classic")}};`,
      resolveDir: "src/cli",
    }));
  },
};

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: entries.map((file) => ({ in: file, out: basename(file, ".ts") })),
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  external: ["better-sqlite3", "koffi", "react-devtools-core"],
  banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
  plugins: [commandFiles],
  logLevel: "warning",
});

mkdirSync("dist/bin", { recursive: true });
for (const file of new Set(Object.values(manifest.bin))) {
  const launcher = `#!/usr/bin/env node\nimport { main } from "../main.js";\nawait main("${basename(file, ".js")}");\n`;
  writeFileSync(file, launcher, { mode: 0o755 });
}
