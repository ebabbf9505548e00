import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PathLocks } from "../../src/base/lock.ts";
import { scratch } from "../support/scratch.ts";

const { signal } = new AbortController();

test("a path's lock excludes other processes, and leaves no file behind", () => {
  const root = scratch();
  const locks = PathLocks.tryAcquire([join(root, "a")])!;
  expect(spawnSync("flock", ["--nonblock", join(root, "a.lock"), "true"]).status).toBe(1);
  locks.release();
  expect(readdirSync(root)).toEqual([]);
});

test("locks are taken all together or not at all", async () => {
  const root = scratch();
  const [a, b] = [join(root, "a"), join(root, "b")];
  const first = PathLocks.tryAcquire([b])!;
  let waits = 0;
  const both = PathLocks.acquire([a, b], { signal, onWait: () => waits++ });
  PathLocks.tryAcquire([a])!.release();
  first.release();
  const held = await both;
  expect([waits, PathLocks.tryAcquire([a])]).toEqual([1, undefined]);
  held.release();
});

test("a wait can be cancelled", async () => {
  const path = join(scratch(), "a");
  const held = PathLocks.tryAcquire([path])!;
  await expect(PathLocks.acquire([path], { signal: AbortSignal.abort() })).rejects.toThrow("aborted");
  held.release();
});
