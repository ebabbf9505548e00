import { execFileSync, spawn } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { onTestFinished } from "vitest";
import { walkTree } from "../../src/base/source-tree.ts";
import { collect } from "../../src/base/streams.ts";
import { openTree } from "../../src/fetch/tree.ts";
import { Session } from "../../src/installables/session.ts";
import { testContext } from "./context.ts";
import { scratch, writeFiles } from "./scratch.ts";
import { webServer } from "./web-server.ts";

export const COMMIT_TIME = 1_700_000_000;

const GIT_ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_SYSTEM: "/dev/null",
  ...Object.fromEntries(
    ["AUTHOR", "COMMITTER"].flatMap((role) => [
      [`GIT_${role}_NAME`, "test"],
      [`GIT_${role}_EMAIL`, "test@example.org"],
      [`GIT_${role}_DATE`, `@${COMMIT_TIME} +0000`],
    ]),
  ),
};

/** A session in a scratch folder. `warnings()` is what it has warned about so far. */
export function testSession(settings = {}, context = testContext(settings)) {
  const session = new Session(context);
  onTestFinished(() => session.close());
  const warnings = () =>
    context.emitted.flatMap((each) => (each.type === "message" && each.level === "warning" ? each.text : []));
  /** A later run on the same machine. */
  const again = (changes = {}) => {
    session.fetcher.close();
    return testSession(
      {},
      { ...testContext({ ...settings, ...changes }), ...pick(context, "env", "directories", "cwd") },
    );
  };
  return Object.assign(session, { warnings, again });
}

function pick(object, ...names: string[]) {
  return Object.fromEntries(names.map((name) => [name, object[name]]));
}

/** A Git repository whose commits all have the same author and time. */
export class Repository {
  readonly folder: string;
  readonly url: string;

  constructor(files?: Record<string, string>, folder = join(scratch(), "repository"), ...flags: string[]) {
    this.folder = folder;
    this.url = `file://${folder.split("/").map(encodeURIComponent).join("/")}`;
    mkdirSync(folder, { recursive: true });
    this.git("init", "--quiet", "--initial-branch=main", ...flags);
    if (files) this.commit(files);
  }

  git(...args: string[]) {
    const options = { cwd: this.folder, env: GIT_ENV, stdio: "pipe", encoding: "utf8" } as const;
    return execFileSync("git", ["-c", "protocol.file.allow=always", ...args], options).trim();
  }

  write(files: Record<string, string>) {
    writeFiles(this.folder, files);
  }

  /** Returns the revision. */
  commit(files: Record<string, string> = {}) {
    this.write(files);
    this.git("add", "--all");
    this.git("commit", "--quiet", "--allow-empty", "--message=commit");
    return this.git("rev-parse", "HEAD");
  }
}

/** Serves the repositories below `root` through `git http-backend`. */
export function gitServer(root: string) {
  return webServer(async (request, response) => {
    const [PATH_INFO, QUERY_STRING = ""] = request.url.split("?");
    const cgi = {
      GIT_PROJECT_ROOT: root,
      GIT_HTTP_EXPORT_ALL: "1",
      PATH_INFO,
      QUERY_STRING,
      REQUEST_METHOD: request.method,
    };
    const { "content-type": CONTENT_TYPE, "git-protocol": GIT_PROTOCOL } = request.headers;
    const backend = spawn("git", ["http-backend"], { env: { ...GIT_ENV, ...cgi, CONTENT_TYPE, GIT_PROTOCOL } as any });
    request.pipe(backend.stdin.on("error", () => {}));
    const output = await collect(backend.stdout);
    const end = output.indexOf("\r\n\r\n");
    const headers = Object.fromEntries(
      output
        .toString("latin1", 0, end)
        .split("\r\n")
        .map((line) => line.split(": ")),
    );
    response.writeHead(Number.parseInt(headers.Status ?? "200", 10), headers).end(output.subarray(end + 4));
  });
}

/** A tar file. Each entry is a header of tar-stream's, with a file's `contents`. */
export async function tarOf(...entries) {
  const archive = pack();
  for (const { contents = "", ...header } of entries)
    archive.entry({ mtime: new Date(COMMIT_TIME * 1000), ...header }, contents);
  archive.finalize();
  return collect(archive);
}

/** A compressed archive of these files in one top-level folder, as forges make them. */
export async function tarballOf(files: Record<string, string>) {
  return gzipSync(await tarOf(...Object.entries(files).map(([name, contents]) => ({ name: `top/${name}`, contents }))));
}

/** Each file's contents, each link's target after an arrow, and a slash for each empty folder. */
export function contentsOf({ tree: spec }) {
  const tree = openTree(spec);
  const entries = [...walkTree(tree)].flatMap(([path, { type, executable }]) => {
    const name = Buffer.from(path.slice(1), "latin1").toString();
    if (type === "directory") return name && tree.readDirectory(path).length === 0 ? [[name, "/"]] : [];
    return [
      type === "symlink"
        ? [name, `-> ${tree.readLink(path)}`]
        : [name + (executable ? "*" : ""), tree.readFile(path).toString()],
    ];
  });
  return Object.fromEntries(entries);
}
