import { once } from "node:events";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Machine, PROJECT, script } from "../support/machine.ts";
import { SETTINGS, withRootedPath } from "./aftermath.ts";

const NIX = join(PROJECT, "dist/bin/nix.js");

/** Runs `mounts` in namespaces of its own, and gives the words that run a command in them. */
async function withMounts(machine: Machine, mounts: string) {
  const holder = machine.start(["unshare", "-rm", "sh", "-ec", `${mounts}; echo ready; exec cat`]);
  await once(holder.stdout, "data");
  return ["nsenter", `--target=${holder.pid}`, "--user", "--mount", "--preserve-credentials", `--wdns=${machine.cwd}`];
}

/** Moves the machine's store to a file system of 12 MiB. */
async function onSmallDisk(machine: Machine) {
  const disk = join(machine.root, "disk");
  mkdirSync(disk);
  Object.assign(machine.env, {
    NIX_STORE_DIR: `${disk}/store`,
    NIX_STATE_DIR: `${disk}/state`,
    NIX_LOG_DIR: `${disk}/log`,
  });
  const within = await withMounts(machine, `mount -t tmpfs -o size=12m none ${disk}`);
  const nix = (...args: string[]) => [...within, NIX, ...args];
  return { disk, within, nix };
}

test("a full disk is named, loses nothing, and is forgotten once there is room", async () => {
  const machine = new Machine({ large: Buffer.alloc(1 << 20, 1), cached: Buffer.alloc(1 << 20, 2) }, [
    ...SETTINGS,
    "gc-reserved-space = 0",
  ]);
  const { disk, within, nix } = await onSmallDisk(machine);
  const cache = `file://${machine.root}/cache`;
  const expectNothingLost = await withRootedPath(machine, within, NIX);
  const commands = [
    nix("store", "add", "large"),
    nix("build", "--no-link", "--substituters", cache, await machine.nix("store", "add", "--store", cache, "cached")),
    nix("build", "--no-link", "--expr", script("large", "head -c 1M /dev/zero >$out")),
    nix("build", "--no-link", "--expr", script("noisy", "seq 300000; touch $out")),
  ];

  for (const room of ["0", "256K"]) {
    await machine.ok([...within, "sh", "-c", `cat /dev/zero >${disk}/ballast; truncate -s -${room} ${disk}/ballast`]);
    for (const command of commands)
      expect(await machine.fails(command)).toMatch(/No space left on device|disk is full/);
    await machine.ok([...within, "rm", `${disk}/ballast`]);
    await expectNothingLost();
  }
  for (const command of commands) await machine.ok(command);
  await expectNothingLost();
});

test("the collector can make room on a disk that is completely full", async () => {
  const machine = new Machine({ garbage: Buffer.alloc(1 << 20) }, [...SETTINGS, "gc-reserved-space = 1M"]);
  const { disk, within, nix } = await onSmallDisk(machine);
  const expectNothingLost = await withRootedPath(machine, within, NIX);
  const path = await machine.ok(nix("store", "add", "garbage"));
  await machine.run([...within, "sh", "-c", `cat /dev/zero >${disk}/ballast`]);
  await machine.ok(nix("store", "gc"));
  await machine.ok([...within, "test", "!", "-e", path]);
  await expectNothingLost();
});

test.each(["home", "home/.cache"])(
  "with a read-only %s, flakes are still locked, evaluated and built",
  async (folder) => {
    const flake = (data: string) =>
      `{ inputs.data = { url = "path:${data}"; flake = false; }; outputs = { data, ... }: { note = ${script("note", "cat ${data}/text >$out")}; }; }`;
    const machine = new Machine({ "data/text": "written" }, SETTINGS);
    machine.write({ "project/flake.nix": flake(machine.path("data")) });
    const expectNothingLost = await withRootedPath(machine);
    mkdirSync(join(machine.root, folder), { recursive: true });
    const within = await withMounts(machine, `mount -t tmpfs -o ro none ${join(machine.root, folder)}`);
    const build = ["build", "./project#note", "--substituters", `file://${machine.root}/cache`];
    await machine.ok([...within, NIX, ...build]);
    expect(existsSync(machine.path("result"))).toBe(true);
    await expectNothingLost();
    await machine.nix(...build);
  },
);
