const UNITS = ["KiB", "MiB", "GiB", "TiB", "PiB"];

/** `1.5 MiB`, as Nix prints sizes: nothing is smaller than a tenth of a KiB. */
export function printSize(bytes: number): string {
  let unit = 0;
  while (Math.abs(bytes) > 1024 ** (unit + 2) && unit < UNITS.length - 1) unit++;
  return `${(bytes / 1024 ** (unit + 1)).toFixed(1)} ${UNITS[unit]}`;
}
