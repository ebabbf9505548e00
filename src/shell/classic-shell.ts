import { writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { type Bytes, bufferOf, toText } from "../base/bytes.ts";
import type { Environment } from "../base/directories.ts";
import type { Invocation } from "../base/exec.ts";
import { rewriter } from "../base/rewrite.ts";
import { builderFiles } from "../build/local/builder-files.ts";
import { directInputs, type InputOutputs, resolveDerivation } from "../build/resolve.ts";
import { type Derivation, derivationKind, outputPlaceholder, staticOutputPaths } from "../formats/derivation.ts";
import { derivationOptions } from "../formats/derivation-options.ts";
import type { DerivedPath } from "../formats/derived-path.ts";
import { shellQuote } from "../formats/shell-quote.ts";
import { buildTargets } from "../installables/build.ts";
import type { Session } from "../installables/session.ts";
import { closureOf } from "../store/closure.ts";
import { bashInvocation, preferBash, READ_BASHRC } from "./bash.ts";
import { makeShellFolder } from "./temporary-folder.ts";

export interface ClassicShell {
  readonly derivation: Derivation;
  /** Those that were built. */
  readonly inputs: InputOutputs;
  readonly bash: string;
  readonly pure: boolean;
  /** Variables to keep in a pure shell, beyond the usual ones. */
  readonly keep: readonly string[];
  readonly interactive: boolean;
  /** Bash code to run once the shell is set up. */
  readonly command: string | undefined;
}

const PROXIES = ["http_proxy", "https_proxy", "ftp_proxy", "all_proxy", "no_proxy"];
const KEPT_WHEN_PURE = [
  ...["HOME", "USER", "LOGNAME", "PATH", "TERM", "TZ", "PAGER", "SHLVL", "XDG_RUNTIME_DIR"],
  ...["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "NIX_SHELL_PRESERVE_PROMPT", "NIX_BUILD_SHELL"],
  ...PROXIES.flatMap((name) => [name, name.toUpperCase()]),
];

export async function buildInputs(session: Session, paths: readonly DerivedPath[]): Promise<InputOutputs> {
  const targets = paths.map((path) => ({ path }));
  const results = await buildTargets(session, targets, { exitStyle: "classic" });
  return new Map(
    results.flatMap(({ path, result }) => (path.kind === "built" ? [[path.drvPath, result.outputs]] : [])),
  );
}

/** The shell of `nix-shell`, which reads the standard environment's setup itself, outside any sandbox. */
export async function classicShell(session: Session, shell: ClassicShell): Promise<Invocation> {
  const { storeDir } = await session.store();
  const temporary = makeShellFolder(session);
  // The derivation's PATH goes behind that of its setup, and before the user's.
  const { PATH, ...variables } = await builderVariables(session, shell, temporary);
  const env = {
    ...inheritedVariables(session.env, shell),
    ...Object.fromEntries(["NIX_BUILD_TOP", "TMPDIR", "TEMPDIR", "TMP", "TEMP"].map((name) => [name, temporary])),
    IN_NIX_SHELL: shell.pure ? "pure" : "impure",
    NIX_STORE: storeDir,
    NIX_BUILD_CORES: String(session.settings.get("cores") || availableParallelism()),
    ...variables,
  };
  const cleanUp = `trap ${shellQuote(`command -p rm -rf -- ${shellQuote(temporary)}`)} EXIT`;
  const prompt = `\\n\\[\\033[1;${process.getuid?.() === 0 ? 31 : 32}m\\][nix-shell:\\w]\\$\\[\\033[0m\\] `;
  const lines = [
    cleanUp,
    ...(shell.pure ? [] : [READ_BASHRC, "__firn_path=$PATH"]),
    "unset PATH",
    "dontAddDisableDepTrack=1",
    ...(variables.NIX_ATTRS_SH_FILE ? ['source "$NIX_ATTRS_SH_FILE"'] : []),
    'if [[ ${stdenv-} && -e $stdenv/setup ]]; then source "$stdenv/setup"; fi',
    // The setup leaves the shell fit for a build, with a trap of its own.
    "set +e; shopt -u nullglob; shopt -s execfail",
    cleanUp,
    ...(PATH === undefined ? [] : [`PATH=\${PATH:+$PATH:}${shellQuote(PATH)}`]),
    ...(shell.pure ? [] : ["PATH=${PATH:+$PATH:}$__firn_path; unset __firn_path"]),
    ...preferBash(shell.bash),
    "export PATH; BASH=$SHELL",
    `if [[ $- == *i* && ! \${NIX_SHELL_PRESERVE_PROMPT-} ]]; then PS1=${shellQuote(prompt)}; fi`,
    "if [[ $(type -t runHook) == function ]]; then runHook shellHook; fi",
    "unset NIX_ENFORCE_PURITY",
    session.env.TZ === undefined ? "unset TZ" : `export TZ=${shellQuote(session.env.TZ)}`,
    ...(shell.command === undefined ? [] : [shell.command, "exit"]),
  ];
  return bashInvocation(shell.bash, { lines, stays: shell.interactive }, env);
}

function inheritedVariables(env: Environment, { pure, keep }: ClassicShell): Environment {
  if (!pure) return env;
  const kept = [...KEPT_WHEN_PURE, ...keep].map((name) => [name, env[name]]);
  // Without this, the /etc/bashrc of NixOS would bring the rest back.
  return { ...Object.fromEntries(kept), __ETC_PROFILE_SOURCED: "1" };
}

/** Writes the files that a builder would find into `folder`. */
async function builderVariables(
  session: Session,
  shell: ClassicShell,
  folder: string,
): Promise<Record<string, string>> {
  const store = await session.store();
  const known = ["input-addressed", "fixed"].includes(derivationKind(shell.derivation));
  const derivation = known ? shell.derivation : resolveDerivation(store.storeDir, shell.derivation, shell.inputs);
  const options = derivationOptions(derivation);
  const closure = await closureOf(
    store,
    options.exportReferencesGraph.size > 0 ? directInputs(derivation, shell.inputs) : [],
  );
  const { variables, files } = await builderFiles(store, derivation, options, closure);

  const outputs = [...staticOutputPaths(store.storeDir, derivation)];
  const reveal = rewriter(new Map(outputs.flatMap(([name, path]) => (path ? [[outputPlaceholder(name), path]] : []))));
  const result = new Map(
    [...variables].map(([name, value]) => [toText(name as Bytes), toText(reveal(value) as Bytes)]),
  );
  for (const [name, { contents, variable }] of files) {
    writeFileSync(join(folder, name), bufferOf(reveal(contents) as Bytes));
    if (variable) result.set(variable, join(folder, name));
  }
  return Object.fromEntries(result);
}
