import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT } from "../support/machine.ts";
import { scratch } from "../support/scratch.ts";

function tsc(cwd: string, ...args: string[]) {
  return execFileSync(join(PROJECT, "node_modules/.bin/tsc"), args, { cwd, encoding: "utf8" });
}

function shippedTypes() {
  const folder = scratch();
  tsc(PROJECT, "--project", "src/packaging/tsconfig.json", "--removeComments", "--outDir", folder);
  return folder;
}

test("the library's types need nothing else installed", () => {
  const folder = shippedTypes();
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  expect(tsc(folder, "--noEmit", "--strict", "--module", "nodenext", "index.d.ts")).toBe("");
});

// Programs depend on these. The file may gain exports, optional fields and kinds of event, and nothing else.
test("the library keeps its types", async () => {
  const folder = shippedTypes();
  const read = (name: string) => readFileSync(join(folder, `${name}.d.ts`), "utf8");
  const typesOnly = (text: string) => text.replace(/^export declare (function .*|class Events [^}]*})\n/gm, "");
  const parts = [
    ...["index", "library/open-session", "library/types"].map(read),
    ...["base/errors", "base/events"].map(read).map(typesOnly),
  ];
  await expect(parts.join("\n")).toMatchFileSnapshot("fixtures/library.txt");
});
