import { symlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FirnError } from "../../src/base/errors.ts";
import { Events } from "../../src/base/events.ts";
import {
  flakeRefAttributes,
  flakeRefFromAttributes,
  parseFlakeRef,
  parseFlakeRefWithFragment,
  printFlakeRef,
} from "../../src/flake/reference.ts";
import { scratch } from "../support/scratch.ts";
import { Repository } from "../support/sources.ts";

const context = { events: new Events() };
const rev = "0123456789abcdef0123456789abcdef01234567";
const narHash = "sha256-9aIDvIdyHAfQyvT5SwPgYxUUhf1GwQVAWq+qa5LcEQE=";
const parse = (text: string, options = {}) => flakeRefAttributes(parseFlakeRef(context, text, options));

const FORMS = [
  ["flake:nixpkgs", { type: "indirect", id: "nixpkgs" }],
  [`flake:nixpkgs/release/${rev}`, { type: "indirect", id: "nixpkgs", ref: "release", rev }],
  ["path:/a%20b?dir=c&revCount=1", { type: "path", path: "/a b", dir: "c", revCount: 1 }],
  ["git://host/a", { type: "git", url: "git://host/a" }],
  ["git+file:///a%23b?ref=x/y", { type: "git", url: "file:///a%23b", ref: "x/y" }],
  [
    "git+ssh://git@host:22/~a?lfs=1&other=1&submodules=1",
    { type: "git", url: "ssh://git@host:22/~a?other=1", lfs: true, submodules: true },
  ],
  [`git+https://host/a?rev=${rev}&shallow=1`, { type: "git", url: "https://host/a", rev, shallow: true }],
  [
    "github:a/b/c?dir=d&host=example.org",
    { type: "github", owner: "a", repo: "b", ref: "c", dir: "d", host: "example.org" },
  ],
  ["gitlab:a%2Fb/c", { type: "gitlab", owner: "a/b", repo: "c" }],
  [`sourcehut:~a/b/${rev}`, { type: "sourcehut", owner: "~a", repo: "b", rev }],
  [`https://host/a?narHash=${encodeURIComponent(narHash)}`, { type: "tarball", url: "https://host/a", narHash }],
  ["hg+https://host/a?ref=b", { type: "hg", url: "https://host/a", ref: "b" }],
] as const;

test.each(FORMS)("%s is the same as a URL and as a set", (text, attributes) => {
  expect(parse(text)).toEqual(attributes);
  expect(printFlakeRef(flakeRefFromAttributes(attributes))).toBe(text);
});

test("a plain URL is an archive for a flake, and otherwise only by its extension or its prefix", () => {
  const typeOf = (text: string, isFlake: boolean) => parse(text, { isFlake }).type;
  expect([typeOf("https://h/a", true), typeOf("https://h/a", false), typeOf("https://h/a.tar.zst", false)]).toEqual([
    "tarball",
    "file",
    "tarball",
  ]);
  expect([typeOf("tarball+https://h/a", false), typeOf("file+https://h/a.zip", true)]).toEqual(["tarball", "file"]);
});

test("Git's own way to write an SSH address is understood", () => {
  expect(flakeRefFromAttributes({ type: "git", url: "git@host:a/b.git" }).input.url).toBe("ssh://git@host/a/b.git");
});

test.each([
  ["github:a", /is invalid/],
  [`github:a/b/c?rev=${rev}`, /both a commit hash/],
  ["github:a/b?host=a/b", /invalid instance host/],
  ["git+https://h/a?ref=a..b", /invalid Git branch\/tag name 'a..b'/],
  ["git+https://h/a?rev=abc", /wrong length/],
  ["git+file://host/a", /unexpected authority/],
  ["file+git:///a", /did you mean 'git\+file'/],
  ["path:/a?ref=b", /unsupported parameter 'ref'/],
  ["path:/a%2Fb", /not allowed in file names/],
  ["https://h/100%", /must be written '%25'/],
  ["./a", /not an absolute path/],
  ["nixpkgs#a", /unexpected fragment/],
])("%s is refused with its reason", (text, reason) => {
  expect(() => parse(text)).toThrow(reason);
});

test("a fragment may hold spaces, quotes and question marks", () => {
  for (const ref of ["nixpkgs", "/a", "github:a/b"]) {
    expect(parseFlakeRefWithFragment(context, `${ref}#"a b".c%20?d`).fragment).toBe('"a b".c ?d');
  }
});

test("a path stands for the flake around it, in its repository, whatever the folders are called", () => {
  const repository = new Repository({ "sub/flake.nix": "", "sub/src/a": "" }, join(scratch(), "é #?%"));
  const expected = { type: "git", url: repository.url, dir: "sub" };
  const link = join(scratch(), "link");
  symlinkSync(join(repository.folder, "sub"), link);
  expect(parse(".", { base: join(repository.folder, "sub/src") })).toEqual(expected);
  expect(parse(link, { base: "/" })).toEqual(expected);
  expect(parse("path:./sub/é x", { base: repository.folder })).toEqual({
    type: "path",
    path: `${repository.folder}/sub/é x`,
  });
  expect(() => parse(".", { base: repository.folder })).toThrow(/not part of a flake/);
});

test("any text gives a proper error, or a reference whose printed form parses", () => {
  const pieces = [
    ...FORMS.flatMap(([text]) => text.split(/(?<=[:/?&=])/)),
    ..."%#@[]\\\0\n é.-+",
    "%2F",
    "%00",
    "%ff",
    "__proto__=",
    "publicKeys=",
  ];
  const splice = fc.tuple(
    fc.constantFrom(...FORMS.map(([text]) => text)),
    fc.nat(40),
    fc.nat(9),
    fc.array(fc.constantFrom(...pieces), { maxLength: 4 }),
  );
  const anyText = fc.oneof(
    fc.string({ unit: "binary" }),
    splice.map(([text, at, cut, added]) => text.slice(0, at) + added.join("") + text.slice(at + cut)),
  );
  const property = fc.property(anyText, (text) => {
    let printed: string;
    try {
      printed = printFlakeRef(parseFlakeRefWithFragment(context, text).ref);
    } catch (error) {
      expect(error).toBeInstanceOf(FirnError);
      return;
    }
    if (!text.includes("%")) expect(parse(printed).type).toBeTypeOf("string");
  });
  fc.assert(property, { seed: 3, numRuns: 3000 });
});
