import * as t from "typanion";

/** An input as lock files and registries hold it. */
export const isAttributes = t.isRecord(
  t.isOneOf([t.isString(), t.isBoolean(), t.cascade(t.isNumber(), t.isInteger(), t.isPositive())]),
);
