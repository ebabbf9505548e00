import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Machine, script } from "../../support/machine.ts";
import { HAS_PEER, peerNix } from "../../support/peer.ts";

const FLOATING = '__contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256";';

const EXPRESSION = `rec {
  input = ${script("input", "echo $out >$out")};
  plain = ${script("plain", "cat /proc/1/cmdline /proc/1/environ /proc/1/personality /etc/passwd /etc/group .attr-* graph >$out; ls /dev >>$out", 'passAsFile = [ "text" ]; text = "é ${placeholder "out"}"; exportReferencesGraph = [ "graph" input ];')};
  structured = derivation {
    inherit (input) system; name = "structured"; builder = "/bin/bash"; __structuredAttrs = true;
    args = [ "-c" ". .attrs.sh; /usr/bin/cat .attrs.sh .attrs.json >\${placeholder "out"}" ];
    exportReferencesGraph.graph = [ input ]; mixed = [ "it's é\\n" 1 2.0 null true ]; set."a b" = 4294967297; half = 0.5;
  };
  floating = ${script("floating", "echo $out ${input} >$out; echo $out $dev >$dev", `${FLOATING} outputs = [ "out" "dev" ];`)};
  deferred = ${script("deferred", "echo $out ${floating.dev} >$out")};
}`;

test.runIf(HAS_PEER)("builders see what they see under C++ Nix, and their outputs get the same paths", async () => {
  const machine = new Machine({ "all.nix": EXPRESSION }, [
    "build-users-group =",
    "extra-experimental-features = ca-derivations",
    "cores = 2",
    "system-features =",
  ]);
  const results = [];
  for (const [index, nix] of [["nix"], peerNix()].entries()) {
    const root = `${machine.root}/root-${index}`;
    const run = (...args: string[]) =>
      machine.ok([...nix, ...args, "--store", root], { env: { NIX_STORE_DIR: undefined } });
    const paths = (
      await run("build", "-f", "all.nix", "plain", "structured", "deferred", "--no-link", "--print-out-paths")
    ).split("\n");
    const rewritten = JSON.parse(await run("store", "make-content-addressed", "--json", "--to", root, paths[2]!));
    results.push({ rewritten, files: paths.map((path) => [path, readFileSync(root + path, "latin1")]) });
  }
  expect(results[0]).toEqual(results[1]);
});
