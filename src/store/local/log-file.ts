import { baseNameOf, type StorePath } from "../../formats/store-path.ts";

/** Where a build's log goes. With `.bz2` added, it is compressed. */
export function logFile(logDir: string, drvPath: StorePath): string {
  const name = baseNameOf(drvPath);
  return `${logDir}/drvs/${name.slice(0, 2)}/${name.slice(2)}`;
}
