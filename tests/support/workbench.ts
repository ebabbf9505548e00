import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { toBytes } from "../../src/base/bytes.ts";
import type { SettingOverrides } from "../../src/base/settings/settings.ts";
import { failureOf, successesOf } from "../../src/build/failure.ts";
import { openBuilder } from "../../src/build/open-builder.ts";
import {
  type Derivation,
  type DerivationOutput,
  outputPathName,
  outputPlaceholder,
  staticOutputPath,
  staticOutputPaths,
  upstreamPlaceholder,
} from "../../src/formats/derivation.ts";
import { withOutputPaths } from "../../src/formats/derivation-hash.ts";
import { built, type DerivedPath } from "../../src/formats/derived-path.ts";
import { hashBytes } from "../../src/formats/hashing.ts";
import type { StorePath } from "../../src/formats/store-path.ts";
import type { BuildOptions } from "../../src/store/builder.ts";
import { realPathOf } from "../../src/store/capabilities.ts";
import { Derivations, writeDerivation } from "../../src/store/derivations.ts";
import { openStore } from "../../src/store/open.ts";
import { testContext } from "./context.ts";
import { HOST_TOOLS } from "./machine.ts";

export interface Made {
  drvPath: StorePath;
  derivation: Derivation;
  /** Each output's path, or its placeholder where only building can tell. */
  paths: Record<string, StorePath>;
  out: StorePath;
}

export interface Extras {
  outputs?: string[];
  kind?: DerivationOutput;
  inputs?: Made[];
  env?: Record<string, string>;
  system?: string;
  builder?: string;
}

/** Root with every user ID at its disposal, and not just root of a user namespace. */
export const IS_REAL_ROOT =
  process.geteuid?.() === 0 && /^\s*0\s+0\s+4294967295/.test(readFileSync("/proc/self/uid_map", "utf8"));

export const FLOATING = { kind: "floating", method: "nar", algorithm: "sha256" } as const;

/** The output of a derivation that must produce one file with this text. */
export const fixed = (text: string) =>
  ({ kind: "fixed", address: { method: "flat", hash: hashBytes("sha256", toBytes(text)) } }) as const;

/** A local store and its builder, for derivations that are made without an evaluator. */
export async function workbench(
  settings: SettingOverrides = {},
  context = testContext({ "sandbox-paths": HOST_TOOLS, "build-users-group": "", ...settings }),
) {
  const store = await openStore(context);
  const builder = openBuilder(context, store);
  onTestFinished(async () => {
    await builder.close();
    await store.close();
  });
  const { storeDir } = store;
  const asPaths = (targets: (Made | DerivedPath)[]) =>
    targets.map((each) => ("kind" in each ? each : built(each.drvPath)));
  const results = (targets: (Made | DerivedPath)[], options?: BuildOptions) => builder.build(asPaths(targets), options);

  /** Stores a derivation that runs `commands` in the shell. */
  async function derive(name: string, commands: string, extras: Extras = {}): Promise<Made> {
    const { outputs = ["out"], kind = { kind: "deferred" }, inputs = [] } = extras;
    const ownPath = (output: string) =>
      staticOutputPath(storeDir, outputPathName(name, output), kind) ?? outputPlaceholder(output);
    const variables = {
      PATH: "/usr/bin:/bin",
      ...extras.env,
      ...Object.fromEntries(outputs.map((output) => [output, ownPath(output)])),
    };
    const draft: Derivation = {
      name,
      outputs: new Map(outputs.map((output) => [output, kind])),
      inputDrvs: new Map(inputs.map((input) => [input.drvPath, Object.keys(input.paths)])),
      inputSrcs: [],
      system: toBytes(extras.system ?? context.settings.get("system")),
      builder: toBytes(extras.builder ?? "/bin/sh"),
      args: ["-ec", commands].map(toBytes),
      env: new Map(Object.entries(variables).map(([key, value]) => [key, toBytes(value)])),
    };
    const derivation = withOutputPaths(storeDir, draft, await new Derivations(store).inputHashes(draft));
    const drvPath = await writeDerivation(store, derivation);
    const known = [...staticOutputPaths(storeDir, derivation)];
    const paths = Object.fromEntries(
      known.map(([output, path]) => [output, path ?? upstreamPlaceholder(drvPath, output)]),
    );
    return { drvPath, derivation, paths, out: paths.out } as Made;
  }

  /** The path of the first output of a build that must succeed. */
  async function build(target: Made | DerivedPath, options?: BuildOptions) {
    const [result] = successesOf(context.events, await results([target], options));
    return result!.outputs.get("out") ?? [...result!.outputs.values()][0]!;
  }

  const real = (path: string) => realPathOf(store, path);
  const read = (path: string) => readFileSync(real(path), "utf8");
  const buildsFolder = join(store.files!.stateDir, "builds");
  return {
    ...{ context, store, builder, derive, build, results, real, read },
    /** What a shell script writes to its standard output when it is run as a builder. */
    printed: async (commands: string, extras?: Extras) =>
      read(await build(await derive("probe", `exec >$out; ${commands}`, extras))),
    /** The error of builds of which one must fail. */
    async failure(targets: (Made | DerivedPath)[], options?: BuildOptions) {
      const all = await results(targets, options);
      if (all.every(({ ok }) => ok)) throw new Error("every build succeeded");
      return failureOf(context.events, all);
    },
    isValid: async (path: StorePath) => (await store.queryPathInfo(path)) !== undefined,
    /** The names of the derivations whose builders have been started, in order. */
    started: () =>
      context.emitted.flatMap((event) =>
        event.type === "start" && event.activity.kind === "build"
          ? [event.activity.drvPath.replace(/.*\/\w+-|\.drv$/g, "")]
          : [],
      ),
    messages: () =>
      context.emitted.flatMap((event) =>
        event.type === "message" ? [event.text] : event.type === "error" ? [event.error.message] : [],
      ),
    /** Whatever is in the store or among the build directories without being a valid path. */
    async litter() {
      const valid = new Set<string>(await store.index!.queryAllPaths());
      const strays = readdirSync(real(storeDir)).filter(
        (name) => name !== ".links" && !valid.has(`${storeDir}/${name}`),
      );
      return [...strays, ...(existsSync(buildsFolder) ? readdirSync(buildsFolder) : [])];
    },
  };
}
