import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";
import { writeFiles } from "../support/scratch.ts";
import { Repository, tarballOf } from "../support/sources.ts";
import { webServer } from "../support/web-server.ts";

const crlf = (text: string) => text.replaceAll("\n", "\r\n");
const SAVED = {
  "a byte-order mark and no final newline": (text: string) => `\ufeff${text.trimEnd()}`,
  "CRLF and blank lines": (text: string) => crlf(`\n\n${text}\n\n`),
  "UTF-16, as PowerShell redirects": (text: string) => Buffer.from(`\ufeff${crlf(text)}`, "utf16le"),
};

test("in a home with a space and an accent, under the C locale, files give one result however they were saved", async () => {
  const machine = new Machine();
  const home = machine.path("José M");
  Object.assign(machine.env, { HOME: home, LC_ALL: "C" });
  const library = new Repository({ né: "from Git" }, join(home, "bibliothèque"));
  const archive = await tarballOf({ né: "from an archive" });
  const { url } = await webServer((_, response) => response.end(archive));
  const project = join(home, "mon projet é");
  const note = script(
    "note",
    "echo $text >$out",
    'text = builtins.readFile (a + "/né") + builtins.readFile (b + "/né");',
  );
  writeFiles(project, {
    "flake.nix": crlf(`{
      inputs.a = { url = "git+${library.url}/.git"; flake = false; };
      inputs.b = { url = "${url}/b.tar.gz"; flake = false; };
      outputs = { a, b, ... }: { note = ${note}; };
    }`),
  });
  await machine.nix("flake", "lock", project);
  await machine.nix("registry", "add", "project", project);
  const shown = await machine.nix("derivation", "show", "--json-format", "2", "project#note");
  const [drvPath] = Object.keys(JSON.parse(shown));
  expect(JSON.parse(shown)[drvPath].env.text).toBe("from Gitfrom an archive");

  const clean = {
    ".config/nix/nix.conf": "warn-dirty = false\nuse-registries = true\n",
    ".config/nix/registry.json": readFileSync(join(home, ".config/nix/registry.json"), "utf8"),
    "mon projet é/flake.lock": readFileSync(join(project, "flake.lock"), "utf8"),
  };
  for (const [form, save] of Object.entries(SAVED)) {
    writeFiles(home, Object.fromEntries(Object.entries(clean).map(([name, text]) => [name, save(text)])));
    const input = save("project#note\n");
    const result = await machine.run(["nix", "derivation", "show", "--json-format", "2", "--stdin"], { input });
    expect([result.stdout.trim(), result.stderr], form).toEqual([shown, ""]);
    expect(await machine.ok(["nix", "derivation", "add"], { input: save(shown) }), form).toBe(drvPath);
  }
});
