import { lstatSync } from "node:fs";
import { type Bytes, toText } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { certificateFile } from "../../base/http/certificates.ts";
import { rewriter } from "../../base/rewrite.ts";
import { outputPlaceholder } from "../../formats/derivation.ts";
import { hashPartOf } from "../../formats/store-path.ts";
import type { Store } from "../../store/store.ts";
import { runPreBuildHook } from "../hooks.ts";
import type { Job } from "../job.ts";
import { isWithin } from "../sandbox/host-paths.ts";
import { sandboxEntries } from "../sandbox/layout.ts";
import type { Launch, Sandbox, SandboxEntry } from "../sandbox/protocol.ts";
import { systemFeatures } from "../workers.ts";
import { builderFiles } from "./builder-files.ts";
import { builderEnvironment, NO_HOME } from "./environment.ts";
import { exposureOf } from "./exposure.ts";
import type { Workspace } from "./workspace.ts";

/** One local build, from its locks being taken to its outputs being registered. */
export interface Attempt {
  readonly context: Context;
  readonly store: Store;
  readonly job: Job;
  readonly workspace: Workspace;
  readonly sandboxed: boolean;
}

const PERSONALITY = { linux32: 0x8, linux26: 0x20000, fixedAddresses: 0x40000 };
const NARROW_SYSTEM = process.arch === "arm64" ? /^armv[5-7]\w*-linux$/ : /^i[3-6]86-linux$/;

/** Writes the builder's files, and says how to start it. */
export async function prepareLaunch(attempt: Attempt, shell: () => readonly SandboxEntry[]): Promise<Launch> {
  const { context, store, job, workspace, sandboxed } = attempt;
  const { settings } = context;
  const { derivation, options } = job.recipe;
  const directory = sandboxed ? settings.get("sandbox-build-dir") : workspace.buildDir;
  const rewrite = scratchRewriter(attempt);
  const given = await builderFiles(store, derivation, options, job.inputs);
  for (const [name, { contents }] of given.files) workspace.writeFile(name, rewrite(contents));
  if (!sandboxed) await checkBareMachine(attempt);
  return {
    program: derivation.builder,
    args: [derivation.builder.replace(/.*\//s, "") as Bytes, ...derivation.args.map(rewrite)],
    env: builderEnvironment(context, store.storeDir, job.recipe, given, directory).map(rewrite),
    directory,
    user: workspace.user,
    sandbox: sandboxed ? await sandboxFor(attempt, directory, shell) : undefined,
    mustDropGroups: settings.get("require-drop-supplementary-groups"),
    filterSyscalls: settings.get("filter-syscalls"),
    allowNewPrivileges: settings.get("allow-new-privileges"),
    personality:
      PERSONALITY.fixedAddresses |
      (NARROW_SYSTEM.test(toText(derivation.system)) ? PERSONALITY.linux32 : 0) |
      (settings.get("impersonate-linux-26") ? PERSONALITY.linux26 : 0),
  };
}

/** Points every mention of an output, by placeholder or by path, to where the builder is to write it. */
function scratchRewriter({ job, workspace }: Attempt): (text: Bytes) => Bytes {
  const replacements = new Map<string, string>();
  for (const [name, scratch] of workspace.scratchPaths) {
    const path = job.recipe.paths.get(name);
    replacements.set(outputPlaceholder(name), scratch);
    if (path && path !== scratch) replacements.set(hashPartOf(path), hashPartOf(scratch));
  }
  return rewriter(replacements) as (text: string) => Bytes;
}

async function checkBareMachine({ context, job }: Attempt): Promise<void> {
  if (lstatSync(NO_HOME, { throwIfNoEntry: false })) {
    throw new FirnError(
      `home directory '${NO_HOME}' exists; please remove it to assure purity of builds without sandboxing`,
    );
  }
  await runPreBuildHook(context, job.recipe.drvPath, undefined);
}

async function sandboxFor(
  { context, store, job, workspace }: Attempt,
  home: string,
  shell: () => readonly SandboxEntry[],
): Promise<Sandbox> {
  if (isWithin(store.storeDir, home)) throw new FirnError("`sandbox-build-dir` must not contain the storeDir");
  const network = job.recipe.networked;
  const scaffold = workspace.directory("root", 0o755);
  const entries = sandboxEntries({
    ...(await exposureOf(context, store, job, scaffold)),
    writable: [
      { at: "/tmp", from: workspace.directory("tmp", 0o1777) },
      { at: home, from: workspace.buildDir },
      { at: store.storeDir, from: workspace.outputDir },
    ],
    shell,
    home,
    network,
    certificates: network ? certificateFile(context) : undefined,
    kvm: systemFeatures(context, store).includes("kvm"),
    sharedMemorySize: context.settings.get("sandbox-dev-shm-size"),
  });
  return { scaffold, entries, network };
}
