import * as t from "typanion";

/** Like `t.isRecord`, but it refuses lists, and accepts the key `constructor`, which is a fine name for a variable. */
export function isTable<T>(
  isValue: t.StrictValidator<unknown, T>,
  keys = /^/,
): t.StrictValidator<unknown, Record<string, T>> {
  return t.makeValidator({
    test(table: unknown, state?: t.ValidationState): table is Record<string, T> {
      const at = state?.p ?? "";
      if (typeof table !== "object" || table === null || Array.isArray(table)) {
        state?.errors?.push(
          `${at}: Expected an object (got ${Array.isArray(table) ? "an array" : JSON.stringify(table)})`,
        );
        return false;
      }
      return Object.entries(table).every(
        ([key, value]) => keys.test(key) && isValue(value, { ...state, p: member(at, key) }),
      );
    },
  });
}

/** The path of a member, as `jq` spells it. */
export function member(parent: string, key: string): string {
  return /^[A-Za-z_]\w*$/.test(key) ? `${parent}.${key}` : `${parent}[${JSON.stringify(key)}]`;
}
