import { lstatSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SHARED_REGISTRIES } from "../../src/fetch/registries.ts";
import { parseRegistry, printRegistry } from "../../src/fetch/registry-file.ts";
import { parseFlakeRef, printFlakeRef } from "../../src/flake/reference.ts";
import { overrideFlake, resolveFlakeRef } from "../../src/flake/resolve.ts";
import { scratch, writeFiles } from "../support/scratch.ts";
import { testSession } from "../support/sources.ts";
import { webServer } from "../support/web-server.ts";

const FIXTURE = readFileSync(join(import.meta.dirname, "fixtures/registry-0.1.0.json"), "utf8");

const registryOf = (names: Record<string, string>) =>
  printRegistry(
    Object.entries(names).map(([id, repo]) => ({
      from: { type: "indirect", id },
      to: { type: "github", owner: "o", repo },
    })),
  );
const resolve = async (session, text: string, registries?) =>
  printFlakeRef(await resolveFlakeRef(session, parseFlakeRef(session, text), registries));

function withUserRegistry(contents: string | Uint8Array, settings = {}) {
  const session = testSession(settings);
  writeFiles(session.directories.userConfig, { "registry.json": contents });
  return session;
}

test("flags come before the user's registry, that before the system's, and the global one is fetched last", async () => {
  const server = await webServer((_, response) =>
    response.end(registryOf({ a: "global", b: "global", c: "global", d: "global" })),
  );
  const session = withUserRegistry(registryOf({ a: "user", b: "user" }), { "flake-registry": server.url });
  writeFiles(session.directories.systemConfig, { "registry.json": registryOf({ b: "system", c: "system" }) });
  overrideFlake(session, parseFlakeRef(session, "a"), parseFlakeRef(session, "github:o/flag"));
  expect(await Promise.all([..."abc"].map((name) => resolve(session, name)))).toEqual([
    "github:o/flag",
    "github:o/user",
    "github:o/system",
  ]);
  expect(server.requests).toEqual([]);
  expect(await resolve(session, "d/branch")).toBe("github:o/global/branch");
  expect(await resolve(session, "b", SHARED_REGISTRIES)).toBe("github:o/global");
});

test("the registry that ships with Firn stands in for a global one that cannot be downloaded", async () => {
  const server = await webServer((_, response) => response.writeHead(404).end());
  const session = testSession({ "flake-registry": server.url });
  expect(await resolve(session, "nixpkgs")).toBe("github:NixOS/nixpkgs/nixpkgs-unstable");
  expect(await resolve(session, "nixpkgs/nixos-25.05")).toBe("github:NixOS/nixpkgs/nixos-25.05");
  expect(session.warnings()).toEqual([expect.stringContaining("using the one that ships with Firn")]);
});

test("an unknown name gets a suggestion, and a cycle an error", async () => {
  const session = withUserRegistry(registryOf({ nixpkgs: "r" }));
  await expect(resolve(session, "nixpgks")).rejects.toMatchObject({ suggestions: ["nixpkgs"] });
  await expect(resolve(session, "nixpkgs", SHARED_REGISTRIES)).rejects.toMatchObject({
    hint: expect.stringContaining("Give this one a 'url'"),
  });
  for (const [from, to] of ["ab", "ba"])
    overrideFlake(session, parseFlakeRef(session, from), parseFlakeRef(session, to));
  await expect(resolve(session, "a")).rejects.toThrow(/cycle detected/);
});

test("the registry that release 0.1.0 wrote opens whole", async () => {
  expect(printRegistry(parseRegistry(Buffer.from(FIXTURE), "fixture"))).toBe(FIXTURE.trimEnd());
  const session = withUserRegistry(FIXTURE);
  expect(await resolve(session, "alias/next")).toBe("git+https://example.org/tools?dir=nix&ref=next");
  expect(await resolve(session, "pinned")).toMatch(/^github:o\/r\/a{40}\?narHash=/);
  expect(await resolve(session, "pinned/next")).toBe("github:o/r/next");
  expect(await resolve(session, "exact")).toBe("path:/srv/exact");
  await expect(resolve(session, "exact/next")).rejects.toThrow(/cannot find flake/);
});

test("a registry reads the same with a byte-order mark, CRLF or UTF-16", () => {
  const saved = `\ufeff${FIXTURE.replaceAll("\n", "\r\n")}\r\n`;
  for (const encoding of ["utf8", "utf16le"] as const) {
    expect(parseRegistry(Buffer.from(saved, encoding), "r")).toEqual(parseRegistry(Buffer.from(FIXTURE), "r"));
  }
});

test("editing keeps a link a link, and refuses a file that it cannot read rather than lose it", () => {
  const folder = scratch({ real: FIXTURE, broken: FIXTURE.slice(0, 200) });
  symlinkSync("real", join(folder, "link"));
  const { registries } = testSession().fetcher;
  const name = { type: "indirect", id: "exact" };
  registries.edit(join(folder, "link"), name);
  expect(lstatSync(join(folder, "link")).isSymbolicLink()).toBe(true);
  expect(parseRegistry(readFileSync(join(folder, "real")), "r").map(({ from }) => from.id)).toEqual([
    "tools",
    "alias",
    "pinned",
  ]);
  expect(() => registries.edit(join(folder, "broken"), name)).toThrow(/not valid JSON/);
  expect(readFileSync(join(folder, "broken"), "utf8")).toBe(FIXTURE.slice(0, 200));
});
