import { readdirSync } from "node:fs";

/** The module "firn:commands": a lazy import for each file below cli/commands/ and cli/classic/. */
export const commandFiles = {
  name: "command-files",
  setup(bundler) {
    const loaders = (folder) =>
      readdirSync("src/cli", { recursive: true })
        .filter((file) => file.startsWith(folder) && file.endsWith(".ts"))
        .sort()
        .map((file) => `"${file.slice(folder.length, -3).replaceAll("/", " ")}": () => import("./${file}")`);
    bundler.onResolve({ filter: /^firn:commands$/ }, ({ path }) => ({ path, namespace: "commands" }));
    bundler.onLoad({ filter: /./, namespace: "commands" }, () => ({
      contents: `export const commands = {${loaders("commands/")}}, classic = {${loaders("classic/")}};`,
      resolveDir: "src/cli",
    }));
  },
};

/** Leaves each matching package out, for a bundle of its own that is loaded on demand. `found` collects their names. */
export function separatePackages(filter, found) {
  return {
    name: "separate-packages",
    setup(bundler) {
      bundler.onResolve({ filter }, ({ path }) => {
        const name = path.replace(/\W+/g, "-");
        found.set(name, path);
        return { path: name, namespace: "package" };
      });
      // Through this step, a default export stays one whether the package was an ES module or not.
      bundler.onLoad({ filter: /./, namespace: "package" }, ({ path }) => ({
        contents: `export * from "bundle:${path}"; export { default } from "bundle:${path}";`,
      }));
      bundler.onResolve({ filter: /^bundle:/ }, () => ({ external: true }));
    },
  };
}

const NO_SQLITE =
  "Firn's SQLite module is not built for this Node. Install Firn again as its README says, with install scripts allowed.\n";

/**
 * better-sqlite3's JavaScript is bundled, since Node would otherwise search for and compile its 16 files on every
 * start. This finds its native half, and package.json pins the version so that the two halves match.
 */
export const sqliteAddon = {
  name: "sqlite-addon",
  setup(bundler) {
    const addon = "better-sqlite3/build/Release/better_sqlite3.node";
    bundler.onResolve({ filter: /^bindings$/ }, ({ path }) => ({ path, namespace: "addon" }));
    bundler.onLoad({ filter: /./, namespace: "addon" }, () => ({
      contents: `module.exports = () => {
        try { return require("${addon}"); }
        catch (cause) { throw new Error(${JSON.stringify(NO_SQLITE)} + cause.message.split("\\n")[0]); }
      };`,
    }));
    bundler.onResolve({ filter: /\.node$/ }, () => ({ external: true }));
  },
};

/** Ink awaits at its top level, so the view that uses it stays an ES module, which only a real file can import. */
export const inkView = {
  name: "ink-view",
  setup(bundler) {
    bundler.onResolve({ filter: /\/tree-view\.tsx$/ }, () => ({ path: "./tree-view.cjs", external: true }));
  },
};

/** The file that `inkView` refers to. Being a thenable, it resolves to the module. */
export const INK_VIEW_BRIDGE = 'exports.then = (done, fail) => import("./bundles/tree-view.mjs").then(done, fail);\n';
