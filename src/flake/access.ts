import { FirnError } from "../base/errors.ts";
import type { FlakeAccess } from "../evaluation/fetching/services.ts";
import { isLocked } from "../fetch/input.ts";
import { lockFlake } from "./lock.ts";
import { flakeRefAttributes, flakeRefFromAttributes, parseFlakeRef, printFlakeRef } from "./reference.ts";
import { fetchFlakeRef } from "./resolve.ts";

/** What evaluation, a layer below, needs of flakes. */
export const flakeAccess: FlakeAccess = {
  parse: (host, text) => flakeRefAttributes(parseFlakeRef(host, text)),

  print: (attributes) => printFlakeRef(flakeRefFromAttributes(attributes)),

  fetchFlakeRef: (host, text) => fetchFlakeRef(host, parseFlakeRef(host, text)),

  async lock(host, text) {
    const ref = parseFlakeRef(host, text);
    const impure = !host.settings.get("pure-eval");
    if (!impure && !isLocked(ref.input, host.settings)) {
      throw new FirnError(`cannot call 'getFlake' on unlocked flake reference '${text}' (use --impure to override)`);
    }
    const useRegistries = impure && host.settings.get("use-registries");
    return (await lockFlake(host, ref, { write: false, useRegistries, allowUnlocked: impure })).graph;
  },
};
