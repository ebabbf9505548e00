import type { Bytes } from "../../base/bytes.ts";
import { Attrs } from "../attrs.ts";
import { Float, force, isFunction, isInt, isList, isString, NixPath, typeOf } from "../values.ts";
import { type BuiltinTable, builtin, constant, GLOBAL } from "./define.ts";

export const typeBuiltins: BuiltinTable = {
  true: constant("The Boolean for yes.", () => true, GLOBAL),
  false: constant("The Boolean for no.", () => false, GLOBAL),
  null: constant("The value that stands for nothing.", () => null, GLOBAL),

  typeOf: builtin(
    ["value"],
    "One of `int`, `float`, `bool`, `null`, `string`, `path`, `list`, `set` and `lambda`.",
    (_, value) => typeOf(force(value)) as Bytes,
  ),
  isNull: builtin(["value"], "Whether it is `null`.", (_, value) => force(value) === null, GLOBAL),
  isBool: builtin(["value"], "Whether it is a Boolean.", (_, value) => typeof force(value) === "boolean"),
  isInt: builtin(["value"], "Whether it is an integer.", (_, value) => isInt(force(value))),
  isFloat: builtin(["value"], "Whether it is a float.", (_, value) => force(value) instanceof Float),
  isString: builtin(["value"], "Whether it is a string.", (_, value) => isString(force(value))),
  isPath: builtin(["value"], "Whether it is a path.", (_, value) => force(value) instanceof NixPath),
  isList: builtin(["value"], "Whether it is a list.", (_, value) => isList(force(value))),
  isAttrs: builtin(["value"], "Whether it is a set.", (_, value) => force(value) instanceof Attrs),
  isFunction: builtin(["value"], "Whether it is a function. A set with `__functor` is not.", (_, value) =>
    isFunction(force(value)),
  ),
};
