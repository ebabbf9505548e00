import { toText } from "../../base/bytes.ts";
import type { Attribute } from "../../fetch/input.ts";
import { evalError } from "../../language/errors.ts";
import { toJson } from "../../language/json.ts";
import { textOf } from "../../language/strings.ts";
import { isInt, isString, type Value } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";

/**
 * A value as an attribute of an input, or undefined if its type will not do.
 * `subject` names the attribute in the error for a negative number.
 */
export function attributeOf(scope: Scope, name: string, value: Value, subject: string): Attribute | undefined {
  if (isString(value)) return toText(textOf(value));
  if (typeof value === "boolean") return value;
  if (isInt(value)) {
    if (value < 0) throw evalError(`negative value given for ${subject}: ${value}`);
    return Number(value);
  }
  if (name !== "publicKeys") return undefined;
  scope.settings.requireFeature("verified-fetches");
  return toText(textOf(toJson(scope.evaluator, value)));
}
