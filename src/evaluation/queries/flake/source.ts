import { toBytes, toText } from "../../../base/bytes.ts";
import { evalError } from "../../../language/errors.ts";
import { expectList, expectText } from "../../../language/expect.ts";
import type { Value } from "../../../language/values.ts";
import type { Scope } from "../../thread/scope.ts";
import { textAt, valueAt } from "./outputs.ts";

/** Where a package is written, by its `meta.position`. A fetched tree's file is named where it really is. */
export function definitionOf(scope: Scope, value: Value): { file: string; line: number } | null {
  const position = textAt(scope, value, "meta", "position");
  if (position === undefined) return null;
  const [, file, line] = /^(\/.*):(\d+)$/s.exec(position) ?? [];
  if (file === undefined) throw evalError(toBytes(`cannot parse 'meta.position' attribute '${position}'`));
  const { mount, path } = scope.files.open(toBytes(file), "follow");
  return { file: mount ? mount.fetched.tree.folder + toText(path) : file, line: Number(line) };
}

/** What a call of Nixpkgs' `fetchurl` or `fetchzip` would download. */
export function downloadOf(scope: Scope, value: Value): { url: string; hashMode: string | undefined } {
  const urls = valueAt(scope, value, "urls");
  if (urls === undefined) throw evalError("attribute 'urls' missing");
  const [first] = expectList(urls, "while evaluating the urls to prefetch");
  if (first === undefined) throw evalError("'urls' list is empty");
  return { url: toText(expectText(first)), hashMode: textAt(scope, value, "outputHashMode") };
}
