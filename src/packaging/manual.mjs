// Writes man/ and docs/settings.md from the built commands.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { load } from "../../dist/load.cjs";

process.chdir(join(import.meta.dirname, "../.."));
const files = await (await load("main").manual()).manualFiles();

rmSync("man", { recursive: true, force: true });
mkdirSync("man");
for (const [path, text] of Object.entries(files)) writeFileSync(path, text);
