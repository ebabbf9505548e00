import { boolean, integer, list, string } from "../base/settings/definition.ts";

/** The parameters that any store's URL may have. */
export const commonParameters = {
  store: string("", "The store directory that its paths start with."),
  priority: integer(0, "Its place among the substituters; lower is asked first."),
  trusted: boolean(false, "Accept its paths without signatures when it is a substituter."),
  "system-features": list([], "The features that its builds may require."),
  "want-mass-query": boolean(false, "As a substituter: whether it may be asked about thousands of paths at once."),
  "path-info-cache-size": integer(65536, "How many lookups to remember.", { ignored: "the cache needs no tuning" }),
};
