import { printSize } from "../base/sizes.ts";
import { type PackageChange, printVersions } from "../profile/changes.ts";
import type { Style } from "./style.ts";

/** `firefox: 127.0 → 128.0, 1.2 MiB` */
export function renderClosureChange({ name, before, after, growth }: PackageChange, style: Style): string {
  const versions = before.length + after.length > 0 ? [`${printVersions(before)} → ${printVersions(after)}`] : [];
  const size = growth === 0 ? [] : [(growth > 0 ? style.red : style.green)(printSize(growth))];
  return `${name}: ${[...versions, ...size].join(", ")}`;
}
