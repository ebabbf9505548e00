// Builds an installable through Firn's library, and prints each result.
//
//   node examples/library/build.mjs path:examples/hello
import { FirnError, openSession } from "firn";

const cancel = new AbortController();
process.once("SIGINT", () => cancel.abort());

const session = await openSession({
  signal: cancel.signal,
  onEvent(event) {
    if (event.type === "start" && event.activity.kind === "build") console.error(`building ${event.activity.drvPath}`);
  },
});

try {
  const paths = await session.resolve(process.argv[2] ?? ".");
  for (const result of await session.build(paths)) {
    if (result.ok) console.log(result.status, ...Object.values(result.outputs));
    else console.log(result.status, result.error.message);
    if (!result.ok) process.exitCode = 1;
  }
} catch (error) {
  if (!(error instanceof FirnError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
} finally {
  await session.close();
}
