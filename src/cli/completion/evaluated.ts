import { isFirnError, isSystemError } from "../../base/errors.ts";
import { type Cursor, select, step } from "../../evaluation/cursor.ts";
import { ALL_REGISTRIES } from "../../fetch/registries.ts";
import { loadFlake } from "../../flake/load.ts";
import { lockFlake } from "../../flake/lock.ts";
import { type FlakeRef, parseFlakeRefWithFragment, printFlakeRef } from "../../flake/reference.ts";
import { resolveFlakeRef } from "../../flake/resolve.ts";
import { parseAttributePath, printAttributePath } from "../../formats/attribute-path.ts";
import { packageSearch } from "../../installables/installable.ts";
import type { ParseOptions } from "../../installables/parse.ts";
import { outputsOf } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { type AttributeRoot, ClassicCommand, type Command } from "../command.ts";
import { SourceCommand } from "../installables-command.ts";
import { type Candidates, candidates, expandTilde, filesLike } from "./candidates.ts";

export async function completeFlake(session: Session, typed: string): Promise<Candidates> {
  const folders = filesLike(session, typed, true);
  const names = /^[./~]/.test(typed) ? [] : await orNothing(() => registeredNames(session));
  return candidates("filenames", [
    ".",
    ...folders,
    ...names.flatMap((name) => (typed.startsWith("flake:") ? name : name.replace(/^flake:/, ""))),
  ]);
}

export async function completeInput(session: Session, flakes: readonly string[]): Promise<Candidates> {
  const names: string[] = [];
  for (const text of flakes) {
    const inputs = await orNothing(
      async () => (await loadFlake(session, await resolveFlakeRef(session, refOf(session, text)))).manifest.inputs,
    );
    names.push(...inputs.map(({ name }) => name));
  }
  return candidates("normal", names);
}

export async function completeInstallable(
  session: Session,
  command: Command | undefined,
  typed: string,
): Promise<Candidates> {
  const options = command instanceof SourceCommand ? await command.readingOptions() : {};
  const { source, args = {} } = options;
  if (source) return candidates("attrs", await attributesBelow(session, { source, args }, typed));
  if (!typed.includes("#")) return completeFlake(session, typed);
  return candidates("attrs", await orNothing(() => flakeAttributes(session, typed, options)));
}

export async function completeAttribute(
  session: Session,
  command: Command | undefined,
  typed: string,
): Promise<Candidates> {
  const paths = await orNothing(async () => {
    const root = command instanceof ClassicCommand && (await command.attributeRoot?.());
    return root ? attributesBelow(session, root, typed) : [];
  });
  return candidates("attrs", paths);
}

function attributesBelow(session: Session, { source, args }: AttributeRoot, typed: string): Promise<string[]> {
  return attributesLike(session, (path) => step(select(source, path, args), { kind: "auto-call", args }), typed);
}

async function flakeAttributes(session: Session, typed: string, options: ParseOptions): Promise<string[]> {
  const [, start = "", dot = "", fragment = ""] = /^([^#]*#)(\.?)(.*)$/s.exec(typed) ?? [];
  const flake = await lockFlake(session, refOf(session, start), {
    ...options.lockOptions,
    write: false,
    applyConfig: false,
  });
  const { prefixes } = options.search ?? packageSearch(session.settings.get("system"));
  const found: string[] = [];
  for (const prefix of dot ? [""] : [...prefixes, ""]) {
    const at = (path: string): Cursor => select(outputsOf(flake), (prefix + path).replace(/\.$/, ""));
    found.push(...(await attributesLike(session, at, fragment)));
  }
  return found.map((path) => start + dot + path);
}

/** The paths of the attributes in the set that `typed` has got as far as. */
function attributesLike(session: Session, at: (path: string) => Cursor, typed: string): Promise<string[]> {
  return orNothing(async () => {
    const parent = /^((?:"[^"]*"|[^"])*)\./.exec(typed)?.[1] ?? "";
    const names = (await session.evaluator.ask(at(parent), "attributeNames", undefined)) ?? [];
    return names.map((name) => printAttributePath([...parseAttributePath(parent), name]));
  });
}

function refOf(session: Session, text: string): FlakeRef {
  return parseFlakeRefWithFragment(session, expandTilde(session, text), { base: session.cwd }).ref;
}

async function registeredNames({ fetcher }: Session): Promise<string[]> {
  const entries = await Promise.all(ALL_REGISTRIES.map((name) => fetcher.registries.entries(name)));
  return entries.flat().map(({ from }) => printFlakeRef({ input: from, dir: "" }));
}

/** A half-typed command line is often wrong, and an error in the middle of it would help nobody. */
async function orNothing<T>(work: () => Promise<readonly T[]>): Promise<T[]> {
  try {
    return [...(await work())];
  } catch (error) {
    if (isFirnError(error) || isSystemError(error)) return [];
    throw error;
  }
}
