import { expect, test } from "vitest";
import { Machine, script } from "../support/machine.ts";
import { machineWithNixpkgs } from "../support/small-nixpkgs.ts";

const utf16 = (text: string) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");

const WAYS: [string, (text: string) => string | Buffer][] = [
  ["a byte-order mark", (text) => `\ufeff${text}`],
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["UTF-16, as PowerShell writes it", utf16],
  ["stray blank lines", (text) => text.replaceAll("\n", "\n\n")],
  ["no final newline", (text) => text.trimEnd()],
];

/** The C locale, and a home whose name has a space and an accent. */
const awkward = (machine: Machine) => ({ LC_ALL: "C", HOME: machine.path("José M") });

test("--stdin lists and derivation JSON mean what the clean ones do, however they are saved", async () => {
  const machine = new Machine({ "default.nix": script("note", "echo é > $out"), "José M/a": "a" });
  const env = awkward(machine);
  const drvPath = await machine.ok(["nix-instantiate"]);
  const paths = await machine.ok(["nix-store", "--add", "default.nix", "José M/a"]);
  const json = await machine.nix("derivation", "show", "--pretty", drvPath);
  for (const [way, save] of WAYS) {
    const given = (command: string[], text: string) => machine.ok(command, { env, input: save(`${text}\n`) });
    expect(await given(["nix", "path-info", "--stdin"], paths), way).toBe(paths);
    expect(await given(["nix-store", "-q", "--resolve", "--stdin"], paths), way).toBe(paths);
    expect(await given(["nix", "derivation", "add"], json), way).toBe(drvPath);
  }
});

test("the #! lines of a script mean what the clean ones do, however it is saved", async () => {
  const machine = machineWithNixpkgs();
  for (const [way, save] of WAYS) {
    machine.write({
      "José M/nix": save("#!/usr/bin/env nix\n#! nix shell nixpkgs#hello --command hello -g é\n"),
      "José M/nix-shell": save("#!/usr/bin/env nix-shell\n#! nix-shell -p hello\n#! nix-shell -i 'hello -g é'\n"),
    });
    for (const program of ["nix", "nix-shell"])
      expect(await machine.ok([program, `José M/${program}`], { env: awkward(machine) }), way).toBe("é");
  }
});

test("a blank line ends the #! nix lines, as in Nix, and a warning says so", async () => {
  const machine = new Machine({ script: "#!/usr/bin/env nix\n#! nix hash file\n\n#! nix --base16\n" });
  expect(await machine.run(["nix", "./script"])).toMatchObject({
    stdout: expect.stringMatching(/^sha256-/),
    stderr: "warning: in './script', a blank line ends the '#! nix' lines, so '#! nix --base16' is not read\n",
  });
});

test("a space that is not ASCII does not part the words of a list", async () => {
  const machine = new Machine({ "a\u00a0b/file": "" });
  expect(await machine.ok(["nix-store", "--add", "--stdin"], { input: "a\u00a0b/file" })).toMatch(/-file$/);
});

test("derivation JSON with merge-conflict markers is refused by name", async () => {
  const input = '{\n<<<<<<< ours\n"name": "a"\n=======\n"name": "b"\n>>>>>>> theirs\n}\n';
  expect(await new Machine().fails(["nix", "derivation", "add"], { input })).toContain(
    "merge-conflict markers, from line 2",
  );
});
