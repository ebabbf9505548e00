import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Machine, PROJECT } from "../support/machine.ts";
import { Terminal } from "../support/terminal.ts";

// Commands are found by the bundler, so only the bundle knows them.
const manual = await createRequire(import.meta.url)("../../dist/load.cjs")
  .load("main")
  .manual();
const files: Record<string, string> = await manual.manualFiles();
const pages = Object.keys(files).filter((path) => path.startsWith("man/"));
const hasMan = !spawnSync("groff", ["--version"]).error && !spawnSync("man", ["--version"]).error;

test("man/ and docs/settings.md are what `npm run manual` would write", () => {
  expect(readdirSync(join(PROJECT, "man")).map((name) => `man/${name}`)).toEqual(pages.toSorted());
  expect(Object.keys(files).filter((path) => readFileSync(join(PROJECT, path), "utf8") !== files[path])).toEqual([]);
});

test("every command has a summary and examples", () => {
  const complete = (path: string) => /^\.SH NAME\n.* \\- \S[\s\S]*^\.SH EXAMPLES$/m.test(files[path]!);
  expect(pages.filter((path) => path.endsWith(".1") && !complete(path))).toEqual([]);
});

test("every example in the help and the docs is a sound command line", async () => {
  const fromRoff = (text: string) =>
    text
      .replaceAll("\\-", "-")
      .replaceAll("\\(ti", "~")
      .replaceAll("\\(ha", "^")
      .replaceAll("\\(aq", "'")
      .replaceAll("\\(dq", '"');
  const docs = ["README.md", ...readdirSync(join(PROJECT, "docs")).map((name) => `docs/${name}`)];
  const blocks = [
    ...pages.flatMap(
      (path) =>
        files[path]!.split(".SH EXAMPLES")[1]
          ?.match(/^\.nf\n[\s\S]*?^\.fi/gm)
          ?.map(fromRoff) ?? [],
    ),
    ...docs.flatMap(
      (path) => readFileSync(join(PROJECT, path), "utf8").match(/^```(sh|console)\n[\s\S]*?^```|^ {4}nix.*/gm) ?? [],
    ),
  ];
  const lines = blocks.flatMap(
    (block) => block.match(/(?<=^ *|^\$ |&& |\| |[$<]\()nix[- ][^|&<>()\n]*('.*')?[^|&<>()\n]*/gm) ?? [],
  );
  const faults = [];
  for (const line of lines) {
    const [program, ...args] = line.replace(/ #.*| \\$/, "").match(/('[^']*'?|"[^"]*"?|\S)+/g)!;
    for (const fault of await manual.faultsOf(program, args)) faults.push(`${line}: ${fault}`);
  }
  expect([lines.length > 200, faults]).toEqual([true, []]);
});

test.runIf(hasMan)("man finds nothing to warn about", () => {
  // As one document, since starting `man` for each page would take half a minute.
  const input = pages.map((path) => files[path]).join("");
  const env = { ...process.env, LC_ALL: "C.UTF-8", MANWIDTH: "80" };
  const { status, stderr } = spawnSync("man", ["--warnings=w", "-l", "-"], {
    input,
    env,
    stdio: ["pipe", "ignore", "pipe"],
  });
  expect([status, String(stderr)]).toEqual([0, ""]);
});

// Scripts depend on these. A new flag is added to the file; none is ever removed or changed.
test("every command keeps its flags", async () => {
  const flags: Record<string, string[]> = await manual.flagsByCommand();
  const text = Object.entries(flags).map(([command, names]) => `${command}: ${names.join(" ")}`.trim());
  await expect(`${text.join("\n")}\n`).toMatchFileSnapshot("fixtures/flags.txt");
});

test("every command keeps its other names", async () => {
  const spellings: [string, string][] = manual.otherSpellings();
  const commands = Object.keys(await manual.flagsByCommand());
  expect(spellings.filter(([, command]) => !commands.includes(command))).toEqual([]);
  await expect(spellings.map((pair) => `${pair.join(": ")}\n`).join("")).toMatchFileSnapshot("fixtures/names.txt");
});

test("no command gives one spelling to two flags", async () => {
  const repeated = Object.entries<string[]>(await manual.flagsByCommand()).flatMap(([command, flags]) => {
    const names = flags.map((flag) => flag.replace(/_+$/, ""));
    return names.filter((name, index) => names.indexOf(name) !== index).map((name) => `${command} ${name}`);
  });
  expect(repeated).toEqual([]);
});

test("--help shows the command's own page, whatever else is wrong with the line", async () => {
  const machine = new Machine();
  const page = await machine.nix("store", "gc", "--nonsense", "--help");
  expect(page).toMatch(/^nix store gc - .*\n\nSynopsis\n[\s\S]*\nExamples\n[\s\S]*\n {2}--max <n> /);
  expect(await machine.nix("help", "store", "gc")).toBe(page);
  expect((await machine.run(["nix", "help", "nix-env"])).stdout).toMatch(/^nix-env - /);
  expect(await machine.nix("store", "--help")).toMatch(/\nCommands\n[\s\S]*\n {2}gc +\w/);
});

test("an operation of a classic program has a page, even where man is missing", async () => {
  const { stdout, stderr } = await new Machine().run(["nix-store", "-q", "--help"], { env: { PATH: "/none" } });
  expect(stdout).toMatch(/^nix-store --query - [\s\S]*--requisites/);
  expect(stderr).toContain("The 'man' command was not found");
});

test.runIf(hasMan)("on a terminal a classic program shows its man page", async () => {
  const { text } = await new Terminal(new Machine(), "nix-store --query --help", { env: { MANPAGER: "cat" } }).ended();
  expect(text).toMatch(/^nix-store-query\(1\)[\s\S]*--requisites/);
});
