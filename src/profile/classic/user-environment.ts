import { join } from "node:path";
import { toBytes } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { type Cursor, expressionCursor } from "../../evaluation/cursor.ts";
import type { Meta } from "../../evaluation/queries/packages.ts";
import { textPath } from "../../formats/content-address.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import { printName, printString } from "../../language/print/literals.ts";
import { locateFile, readLocatedFile } from "../../store/locate-file.ts";
import { changeProfile } from "../generations.ts";
import { DEFAULT_PRIORITY } from "../manifest.ts";
import { buildBuiltin } from "./builtin-derivation.ts";
import { EVERY_DETAIL, isActive, type Package, packageOf, priorityOf } from "./package.ts";

/** The list of packages in a profile of `nix-env`, if it has one. */
export async function installedCursor(session: Session, profile: string): Promise<Cursor | undefined> {
  const store = await session.store();
  if (locateFile(store, join(profile, "manifest.json")).stats) {
    throw new FirnError(`profile "${profile}" is incompatible with 'nix-env'; please use 'nix profile' instead`);
  }
  const text = readLocatedFile(store, join(profile, "manifest.nix"));
  return text === undefined ? undefined : expressionCursor(text, "/");
}

export async function readInstalled(session: Session, profile: string): Promise<Package[]> {
  const cursor = await installedCursor(session, profile);
  const all = cursor
    ? await session.evaluator.ask(cursor, "packages", { args: {}, details: EVERY_DETAIL, strict: true })
    : [];
  return all.map((facts) => packageOf(facts, Object.keys(facts.outputs ?? {})));
}

/** Makes a generation of the packages that `edit` gives, whose outputs must be valid. A dry run only calls `edit`. */
export async function editInstalled(
  session: Session,
  profile: string,
  dryRun: boolean,
  edit: (installed: Package[]) => Package[],
): Promise<void> {
  const edited = async (): Promise<Package[]> => edit(await readInstalled(session, profile));
  if (dryRun) await edited();
  else
    await changeProfile(session, await session.store(), profile, async () => buildEnvironment(session, await edited()));
}

async function buildEnvironment(session: Session, given: readonly Package[]): Promise<StorePath> {
  const store = await session.store();
  const packages = session.settings.get("keep-env-derivations")
    ? given
    : given.map((each) => ({ ...each, drvPath: undefined }));
  const paths = packages.flatMap(({ outputs, drvPath }) => [...Object.values(outputs), ...(drvPath ? [drvPath] : [])]);
  const references = [...new Set(paths)].sort();
  const text = toBytes(printMeta(packages.map(manifestEntry)));
  const manifest = textPath(store.storeDir, "env-manifest.nix", text, references);
  await store.addTexts([{ path: manifest, text, references }]);

  const words = packages.flatMap(({ meta, outputs }) => {
    const paths = Object.values(outputs);
    return [isActive(meta), priorityOf(meta) ?? DEFAULT_PRIORITY, paths.length, ...paths];
  });
  const attributes = { manifest, derivations: words.join(" "), allowSubstitutes: "" };
  return buildBuiltin(session, { name: "user-environment", builder: "builtin:buildenv", source: manifest, attributes });
}

/** Enough of a derivation for `nix-env` to read it back as one. */
function manifestEntry({ name, system, outPath, drvPath, outputs, meta }: Package): Meta {
  const members = {
    ...Object.fromEntries(Object.entries(outputs).map(([output, path]) => [output, { members: { outPath: path } }])),
    ...{ type: "derivation", name, outPath, outputs: Object.keys(outputs), meta: { members: meta } },
    ...(system && { system }),
    ...(drvPath && { drvPath }),
  };
  return { members };
}

function printMeta(value: Meta): string {
  if (typeof value === "string") return printString(value);
  if (typeof value === "boolean") return String(value);
  if (Array.isArray(value)) return `[ ${value.map((each) => `${printMeta(each).replace(/^-.*/, "($&)")} `).join("")}]`;
  if ("int" in value) return value.int;
  // The language has no exponent without a point.
  if ("float" in value) return value.float.replace(/^(-?\d+)e/, "$1.0e");
  const members = Object.entries(value.members).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{ ${members.map(([name, each]) => `${printName(name)} = ${printMeta(each)}; `).join("")}}`;
}
