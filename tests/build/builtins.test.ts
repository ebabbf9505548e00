import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readlinkSync, statSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { HostView } from "../../src/build/builtins/host-view.ts";
import { hexOf } from "../../src/formats/hash.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { narOfFile } from "../../src/formats/nar/dump.ts";
import { HOST_TOOLS } from "../support/machine.ts";
import { scratch } from "../support/scratch.ts";
import { fixed, workbench } from "../support/workbench.ts";

const FETCHURL = "builtin:fetchurl";

async function serve(files: Record<string, string | Buffer>) {
  const server = createServer(({ url = "" }, response) => response.writeHead(url in files ? 200 : 404).end(files[url]));
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test("fetchurl downloads a file, unpacks an archive, and tries hashed mirrors first", async () => {
  const nar = narOfFile(Buffer.from("packed"));
  const site = await serve({
    "/plain": "plain",
    "/packed.nar": nar,
    [`/mirror/sha256/${hexOf(fixed("mirrored").address.hash)}`]: "mirrored",
  });
  const { derive, build, failure, read, real } = await workbench({ "hashed-mirrors": [`${site}/mirror`] });
  const fetching = (path: string, kind: object, env = {}) =>
    derive("download", "", { builder: FETCHURL, kind: kind as never, env: { url: site + path, ...env } });
  expect(read(await build(await fetching("/plain", fixed("plain"))))).toBe("plain");
  expect(read(await build(await fetching("/gone", fixed("mirrored"))))).toBe("mirrored");
  const packed = await build(
    await fetching(
      "/packed.nar",
      { kind: "fixed", address: { method: "nar", hash: hashData("sha256", nar) } },
      { unpack: "1" },
    ),
  );
  expect([read(packed), statSync(real(packed)).mode & 0o777]).toEqual(["packed", 0o444]);
  expect((await failure([await fetching("/gone", fixed("other"))])).message).toMatch(/> error: .*\/gone.*404/);
});

test("in a sandbox, fetchurl reads only the files that a builder could", async () => {
  const [shown, hidden] = [scratch({ file: "shown" }), scratch({ file: "hidden" })];
  symlinkSync(join(hidden, "file"), join(shown, "link"));
  const { derive, build, failure, read } = await workbench({ "sandbox-paths": [`/shown=${shown}`] });
  const fetching = (path: string, text: string) =>
    derive("file", "", { builder: FETCHURL, kind: fixed(text), env: { url: `file://${path}` } });
  expect(read(await build(await fetching("/shown/file", "shown")))).toBe("shown");
  for (const path of [`${hidden}/file`, "/shown/link", `/shown/..${hidden}/file`]) {
    expect((await failure([await fetching(path, "hidden")])).message).toContain("is not visible in the sandbox");
  }
});

test("on behalf of others, a built-in builder reads only what anyone may", () => {
  const folder = scratch({ open: "", closed: "" });
  const view = new HostView(undefined, true);
  expect(() => view.file(join(folder, "open"))).toThrow("may not be read");
  chmodSync(folder, 0o755);
  chmodSync(join(folder, "closed"), 0o600);
  expect(() => view.file(join(folder, "closed"))).toThrow("may not be read");
  expect(view.file("/etc/passwd")).toMatch(/passwd$/);
});

test("unpack-channel names an archive's one folder after the channel", async () => {
  const folder = scratch({ "release-1/default.nix": "{}" });
  execFileSync("tar", ["czf", "channel.tar.gz", "release-1"], { cwd: folder });
  const { derive, build, read } = await workbench({ "sandbox-paths": [folder] });
  const env = { channelName: "stable", src: join(folder, "channel.tar.gz") };
  expect(
    read(`${await build(await derive("channel", "", { builder: "builtin:unpack-channel", env }))}/stable/default.nix`),
  ).toBe("{}");
});

test("buildenv merges packages by priority, also in a store under another root", async () => {
  const { derive, build, failure, real } = await workbench({
    store: `local?root=${scratch()}&store=/nix/store`,
    "sandbox-paths": HOST_TOOLS,
  });
  const extra = await derive("extra", "mkdir -p $out/share; touch $out/share/extra");
  const first = await derive(
    "first",
    `mkdir -p $out/bin $out/nix-support; touch $out/bin/a $out/bin/both $out/.hidden; echo ${extra.out} >$out/nix-support/propagated-user-env-packages`,
    { inputs: [extra] },
  );
  const second = await derive(
    "second",
    "mkdir -p $out/real; touch $out/real/b $out/real/both; ln -s $out/real $out/bin",
  );
  const merging = (priority: number) =>
    derive("profile", "", {
      builder: "builtin:buildenv",
      inputs: [first, second],
      env: { manifest: first.out, derivations: `true 5 1 ${first.out} true ${priority} 1 ${second.out}` },
    });
  const profile = real(await build(await merging(4)));
  expect(readdirSync(profile).sort()).toEqual(["bin", "manifest.nix", "real", "share"]);
  expect(["bin/a", "bin/both", "share"].map((name) => readlinkSync(join(profile, name)))).toEqual([
    `${first.out}/bin/a`,
    `${second.out}/real/both`,
    `${extra.out}/share`,
  ]);
  expect((await failure([await merging(5)])).message).toContain("There is a conflict for the following files");
});
