import type { Bytes } from "../../base/bytes.ts";
import { isDerivationPath, type StorePath, tryParseStorePath } from "../../formats/store-path.ts";
import { Attrs } from "../attrs.ts";
import { coerceToString } from "../coerce.ts";
import { evalError } from "../errors.ts";
import { expectAttrs, expectBool, expectList, expectPlainText, expectString } from "../expect.ts";
import { type ContextElement, contextOf, type StringContext, takeText, textOf, withContext } from "../strings.ts";
import { type BuiltinTable, builtin } from "./define.ts";

export const contextBuiltins: BuiltinTable = {
  hasContext: builtin(
    ["string"],
    "Whether it depends on anything in the store.",
    (_, string) => typeof expectString(string) !== "string",
  ),

  getContext: builtin(
    ["string"],
    "What it depends on: for each store path, a set with some of `path`, `outputs` and `allOutputs`.",
    (_, string) => {
      const byPath = new Map<string, { path?: true; allOutputs?: true; outputs?: Bytes[] }>();
      for (const element of contextOf(expectString(string))) {
        const uses = byPath.get(element.path) ?? {};
        if (element.kind === "output") uses.outputs = [...(uses.outputs ?? []), element.output as Bytes].sort();
        else uses[element.kind === "path" ? "path" : "allOutputs"] = true;
        byPath.set(element.path, uses);
      }
      return Attrs.from([...byPath].map(([path, uses]) => [path, Attrs.of(uses)]));
    },
  ),

  appendContext: builtin(
    ["string", "context"],
    "Adds a context, in the form that `getContext` gives.",
    (ev, string, added) => {
      const context: StringContext[] = [];
      const text = takeText(expectString(string), context);
      for (const [name, uses] of expectAttrs(added).entries()) {
        const path = tryParseStorePath(ev.host.storeDir, name);
        if (!path) throw evalError(`context key '${name}' is not a store path`);
        ev.host.ensurePath(path);
        context.push(...elementsFor(path, expectAttrs(uses)));
      }
      return withContext(text, context);
    },
  ),

  unsafeDiscardStringContext: builtin(["string"], "The text alone, which depends on nothing.", (ev, string) =>
    textOf(coerceToString(ev, string)),
  ),

  unsafeDiscardOutputDependency: builtin(
    ["string"],
    "Makes a `drvPath` depend on the `.drv` file alone, and not on what it builds.",
    (ev, lazy) => {
      const string = coerceToString(ev, lazy);
      const weaken = (element: ContextElement): ContextElement =>
        element.kind === "derivation" ? { kind: "path", path: element.path } : element;
      return withContext(textOf(string), contextOf(string).map(weaken));
    },
  ),

  addDrvOutputDependencies: builtin(["string"], "The reverse of `unsafeDiscardOutputDependency`.", (ev, lazy) => {
    const string = coerceToString(ev, lazy);
    const context = contextOf(string);
    const [element] = context;
    if (!element || context.length > 1) {
      throw evalError(`context of string '${textOf(string)}' must have exactly one element, but has ${context.length}`);
    }
    if (element.kind === "output") {
      throw evalError(
        `\`addDrvOutputDependencies\` can only act on derivations, not on a derivation output such as '${element.output}'`,
      );
    }
    if (!isDerivationPath(element.path)) throw evalError(`path '${element.path}' is not a derivation`);
    return withContext(textOf(string), [{ kind: "derivation", path: element.path }]);
  }),
};

function elementsFor(path: StorePath, uses: Attrs): ContextElement[] {
  const elements: ContextElement[] = expectBool(uses.get("path") ?? false) ? [{ kind: "path", path }] : [];
  const needsDerivation = (what: string): void => {
    if (isDerivationPath(path)) return;
    throw evalError(`tried to add ${what} context of ${path}, which is not a derivation, to a string`);
  };
  if (expectBool(uses.get("allOutputs") ?? false)) {
    needsDerivation("all-outputs");
    elements.push({ kind: "derivation", path });
  }
  for (const output of expectList(uses.get("outputs") ?? [])) {
    needsDerivation("derivation output");
    elements.push({ kind: "output", path, output: expectPlainText(output) });
  }
  return elements;
}
