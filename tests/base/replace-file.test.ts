import { spawnSync } from "node:child_process";
import { chmodSync, chownSync, closeSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { decodeText } from "../../src/base/bytes.ts";
import { lockFolder } from "../../src/base/locked-folder.ts";
import { replaceFile } from "../../src/base/replace-file.ts";
import { Machine, PROJECT } from "../support/machine.ts";
import { scratch } from "../support/scratch.ts";

test("bytes that are not UTF-8, the mode and the owner are kept", () => {
  const file = join(scratch({ file: "old" }), "file");
  const owner = process.getuid() || 12345;
  chownSync(file, owner, process.getgid());
  chmodSync(file, 0o600);
  replaceFile(file, decodeText(Buffer.of(0xe9)));
  expect([readFileSync(file), statSync(file).mode & 0o777, statSync(file).uid]).toEqual([
    Buffer.of(0xe9),
    0o600,
    owner,
  ]);
});

test("a link is followed from where it really is", () => {
  const root = scratch({ "dotfiles/real": "old", "dotfiles/nix/other": "" });
  symlinkSync("../real", join(root, "dotfiles/nix/link"));
  symlinkSync("dotfiles/nix", join(root, "nix"));
  replaceFile(join(root, "nix/link"), "new");
  expect(readFileSync(join(root, "dotfiles/real"), "utf8")).toBe("new");
});

test("the draft of a killed process goes with the next write, and one in use stays", () => {
  const folder = scratch({ ".file.firn-1-left": "draft", ".file.firn-2-held": "draft" });
  const lock = lockFolder(join(folder, ".file.firn-2-held"));
  replaceFile(join(folder, "file"), "new");
  closeSync(lock);
  expect(readdirSync(folder)).toEqual([".file.firn-2-held", "file"]);
});

const canTrace = spawnSync("strace", ["-qq", "-o", "/dev/null", "true"]).status === 0;

test.runIf(canTrace)("a kill while a lock file is being written leaves nothing in the project", async () => {
  const flake = '{ inputs.a = { url = "path:./data"; flake = false; }; outputs = _: { }; }';
  const machine = new Machine({ "flake.nix": flake, data: "" }, ["fsync-metadata = false"]);
  const killer = ["strace", "-y", "-e", "trace=fsync", "-e", "inject=fsync:signal=KILL"];
  const { stderr } = await machine.run([...killer, join(PROJECT, "dist/bin/nix.js"), "flake", "lock"]);
  expect(stderr).toMatch(new RegExp(`fsync\\(\\d+<${machine.cwd}/.*killed by SIGKILL`, "s"));
  expect(readdirSync(machine.cwd)).toEqual(["data", "flake.nix"]);
});
