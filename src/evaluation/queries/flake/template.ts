import { type Bytes, bytesOf } from "../../../base/bytes.ts";
import { childPath, TREE_ROOT } from "../../../base/source-tree.ts";
import { realisePath } from "../../../language/coerce.ts";
import { evalError } from "../../../language/errors.ts";
import { expectAttribute, expectAttrs } from "../../../language/expect.ts";
import { keyOf } from "../../../language/symbols.ts";
import type { Value } from "../../../language/values.ts";
import type { Scope } from "../../thread/scope.ts";
import { textAt } from "./outputs.ts";

/** Its path is `/a/b` from the template's root. A link's contents are its target. */
export interface TemplateFile {
  readonly path: Bytes;
  readonly type: "directory" | "regular" | "executable" | "symlink";
  readonly contents: Bytes;
}

export interface Template {
  /** Each folder comes before what is in it. */
  readonly files: readonly TemplateFile[];
  readonly welcomeText: string | undefined;
}

export function readTemplate(scope: Scope, template: Value): Template {
  const { files, evaluator } = scope;
  const root = realisePath(evaluator, expectAttribute(expectAttrs(template), keyOf("path")));
  const readFolder = (folder: Bytes): TemplateFile[] =>
    files.readDirectory((root + folder) as Bytes).flatMap(({ name, type }): TemplateFile[] => {
      const path = childPath(folder, name);
      const { tree, path: inTree } = files.open((root + path) as Bytes, "keep");
      if (type === "directory") return [{ path, type, contents: "" as Bytes }, ...readFolder(path)];
      if (type === "symlink") return [{ path, type, contents: tree.readLink(inTree) }];
      if (type === "unknown") throw evalError(`'${path.slice(1)}' in the template is no file, link or directory`);
      const contents = bytesOf(Buffer.concat([...tree.readChunks(inTree)]));
      return [{ path, type: tree.stat(inTree)?.executable ? "executable" : type, contents }];
    });
  return { files: readFolder(TREE_ROOT), welcomeText: textAt(scope, template, "welcomeText") };
}
