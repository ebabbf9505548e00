import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import {
  type Attributes,
  type Input,
  inputFromAttributes,
  inputFromUrl,
  isLocked,
  printInput,
} from "../../fetch/input.ts";
import { NULL_REVISION, REVISION } from "../../fetch/syntax.ts";
import { parseUrl, printUrl, urlOfPath } from "../../fetch/url.ts";
import { Attrs } from "../../language/attrs.ts";
import { coerceToString } from "../../language/coerce.ts";
import { evalError } from "../../language/errors.ts";
import { expectPlainText } from "../../language/expect.ts";
import { textOf } from "../../language/strings.ts";
import { describeType, force, type Lazy, lazily, NixPath, type Value } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";
import { attributeOf } from "./attributes.ts";
import { InputSource } from "./input-source.ts";

export function fetchTree(scope: Scope, argument: Value): Attrs {
  const { settings } = scope;
  const given = argument instanceof Attrs ? treeFromAttrs(scope, argument) : treeFromUrl(scope, argument);
  const mayResolve = given.type === "indirect" && !settings.get("pure-eval") && settings.hasFeature("flakes");
  if (given.__final)
    throw evalError(toBytes(`input '${printInput(given)}' is not allowed to use the '__final' attribute`));
  return fetchChecked(scope, mayResolve ? scope.ask("resolveInput", given) : given, "fetchTree").info();
}

export function fetchGit(scope: Scope, argument: Value): Attrs {
  if (argument instanceof Attrs && argument.has("type")) throw evalError("unexpected argument 'type'");
  const { __final, ...given }: Attributes =
    argument instanceof Attrs
      ? attributesOf(scope, argument, "fetchGit")
      : { url: textOfPath(scope, argument, "while evaluating the first argument passed to 'fetchGit'") };
  const input = inputFromAttributes({ ...(!given.submodules && { exportIgnore: true }), ...given, type: "git" });
  const unversioned = { rev: NULL_REVISION as Bytes, shortRev: NULL_REVISION.slice(0, 7) as Bytes, revCount: 0 };
  return Attrs.of(unversioned).update(fetchChecked(scope, input, "fetchGit").info());
}

export function fetchMercurial(scope: Scope, argument: Value): Attrs {
  const args = argument instanceof Attrs ? argument : Attrs.of({ url: argument });
  const stray = args.names().find((name) => !["url", "rev", "name"].includes(name));
  if (stray !== undefined) throw evalError(`unsupported argument '${stray}' to 'fetchMercurial'`);
  if (!args.has("url")) throw evalError("'url' argument required");
  const doing = (name: string): string =>
    `while evaluating the \`${name}\` attribute passed to builtins.fetchMercurial`;
  const optional = (name: string): string | undefined =>
    args.has(name) ? toText(expectPlainText(args.get(name)!, doing(name))) : undefined;
  const location = textOfPath(scope, args.get("url")!, doing("url"));
  const version = optional("rev");
  const isRevision = REVISION.test(version ?? "");
  scope.checkUri(location);
  if (!isRevision && scope.settings.get("pure-eval")) {
    throw evalError("in pure evaluation mode, 'fetchMercurial' requires a Mercurial revision");
  }

  const url = location.includes("://") ? location : printUrl(urlOfPath(location));
  const versioned = version !== undefined && { [isRevision ? "rev" : "ref"]: version };
  const source = new InputSource(
    scope,
    inputFromAttributes({ type: "hg", url, name: optional("name") ?? "source", ...versioned }),
  );
  const [rev = NULL_REVISION, branch, revCount] = ["rev", "ref", "revCount"].map((name) => source.attribute(name)?.());
  return Attrs.of({
    outPath: lazily(() => source.outPath()),
    branch: toBytes(String(branch)),
    rev: rev as Bytes,
    shortRev: String(rev).slice(0, 12) as Bytes,
    revCount: revCount as number | undefined,
  });
}

function treeFromAttrs(scope: Scope, attrs: Attrs): Input {
  if (!attrs.has("type")) throw evalError("argument 'type' is missing in call to 'fetchTree'");
  const type = expectPlainText(attrs.get("type")!, "while evaluating the `type` argument passed to 'fetchTree'");
  const attributes = attributesOf(scope, attrs, "fetchTree");
  if ("name" in attributes) throw evalError(toBytes("argument 'name' isn’t supported in call to 'fetchTree'"));
  return inputFromAttributes({ ...(type === "git" && { shallow: true }), ...attributes });
}

function treeFromUrl(scope: Scope, argument: Value): Input {
  const url = textOfPath(scope, argument, "while evaluating the first argument passed to 'fetchTree'");
  if (scope.settings.hasFeature("flakes"))
    return inputFromUrl(parseUrl(url, (message) => scope.log("warning", message)));
  throw evalError("passing a string argument to 'fetchTree' requires the 'flakes' experimental feature");
}

function fetchChecked(scope: Scope, input: Input, caller: string): InputSource {
  const shown = printInput(input);
  if (scope.settings.get("pure-eval") && !isLocked(input, scope.settings)) {
    if (input.narHash === undefined) {
      const hint = "Pin it with 'rev' or 'narHash', or pass '--impure'.";
      throw evalError(toBytes(`in pure evaluation mode, '${caller}' doesn't fetch unlocked input '${shown}'`), {
        hint,
      });
    }
    const consequence = "It will stop working when its source changes.";
    scope.log(
      "warning",
      `Input '${shown}' is unlocked (e.g. lacks a Git revision) but is checked by NAR hash. ${consequence}`,
    );
  }
  scope.checkUri(shown);
  const source = new InputSource(scope, input);
  source.fetched();
  return source;
}

function attributesOf(scope: Scope, attrs: Attrs, caller: string): Attributes {
  const entries = attrs.entries().map(([name, lazy]) => {
    const value = force(lazy);
    const subject = `'${caller}' argument '${name}'`;
    const attribute = value instanceof NixPath ? textOfPath(scope, value) : attributeOf(scope, name, value, subject);
    if (attribute !== undefined) return [toText(name), attribute];
    throw evalError(
      `argument '${name}' to '${caller}' is ${describeType(value)} while a string, Boolean or integer is expected`,
    );
  });
  return Object.fromEntries(entries);
}

/** A path stands for its own text. */
function textOfPath({ evaluator }: Scope, lazy: Lazy, doing?: string): string {
  return toText(textOf(coerceToString(evaluator, lazy, { copy: false, doing })));
}
