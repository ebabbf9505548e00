import { join } from "node:path";
import { once } from "../../base/concurrency.ts";
import { FirnError } from "../../base/errors.ts";
import { type Input, omit, revisionOf } from "../input.ts";
import { type FetchHost, type Found, noteDirty, showInput, unchanging } from "../scheme.ts";
import { NULL_REVISION } from "../syntax.ts";
import { openGit, type WorkTreeStatus } from "./backend.ts";
import { currentBranch, isShallow, isWorkTree, type Layout, workTreeLayout } from "./layout.ts";
import { parsePublicKeys } from "./public-keys.ts";
import { type GitHost, localRepository, openRepository, type Repository, workTreeOf } from "./repository.ts";
import { submodulePaths } from "./tracked-tree.ts";

/** A local repository is read as it is on disk, unless a branch or revision is asked for. */
export async function fetchGit({ context, facts, trees, store }: FetchHost, input: Input): Promise<Found> {
  if (input.exportIgnore && input.submodules)
    throw new FirnError("exportIgnore and submodules are not supported together yet");
  const host = { context, facts, trees, store, git: await openGit(context) };
  const folder = workTreeOf(context, input);
  if (folder !== undefined && !input.url!.startsWith("file:/")) {
    context.events.warnOnce(
      `the Git repository '${input.url}' is named relative to the current directory, not to the flake that names it`,
    );
  }
  const inPlace = folder !== undefined && input.ref === undefined && input.rev === undefined;
  return inPlace ? fetchWorkTree(host, input, localRepository(host, folder)) : fetchCommit(host, input);
}

async function fetchWorkTree(host: GitHost, input: Input, repository: Repository): Promise<Found> {
  const { layout } = repository;
  const { folder } = layout;
  const { submodules = false, exportIgnore = false } = input;
  const tree = { folder, label: folder, git: { submodules, exportIgnore } };
  const { head, dirty } = await statusOf(host, layout, submodules);
  const { lastModified, revCount } = head ? historyOf(host, repository, head) : { lastModified: 0, revCount: 0 };
  const base = { ...omit(input, "dirtyRev", "dirtyShortRev"), lastModified };
  if (dirty) {
    noteDirty(host.context, `Git tree '${folder}' is dirty`);
    await verify(host, input, layout, undefined);
    const revisions = head && { dirtyRev: `${head}-dirty`, dirtyShortRev: `${head.slice(0, 7)}-dirty` };
    return { tree, attributes: { ...base, ...revisions } };
  }
  await verify(host, input, layout, head);
  const ref = currentBranch(layout);
  return {
    tree,
    attributes: { ...base, ...(ref && { ref }), rev: head ?? NULL_REVISION, ...(!input.shallow && { revCount }) },
  };
}

async function statusOf(host: GitHost, layout: Layout, submodules: boolean): Promise<WorkTreeStatus> {
  const inner = (submodules ? submodulePaths(layout) : []).map(async (path) => {
    if (isWorkTree(join(layout.folder, path))) return statusOf(host, workTreeLayout(join(layout.folder, path)), true);
    throw new FirnError(`the submodule '${path}' of '${layout.folder}' is not checked out`, {
      hint: "Run 'git submodule update --init --recursive' there.",
    });
  });
  const statuses = await Promise.all([host.git.status(layout), ...inner]);
  return { head: statuses[0].head, dirty: statuses.some(({ dirty }) => dirty) };
}

async function fetchCommit(host: GitHost, input: Input): Promise<Found> {
  const repository = await openRepository(host, input);
  const { name } = repository;
  const ref = once(async () => input.ref ?? repository.defaultRef());
  const asked = revisionOf(input);
  const rev = asked ? await repository.obtain(asked) : await repository.tipOf(await ref());
  if (!input.shallow && isShallow(repository.layout)) throw shallowError(name);
  host.context.events.say("talkative", `using revision ${rev} of repo '${name}'`);
  await verify(host, input, repository.layout, rev);

  const { checkOut } = await import("./checkout.ts");
  const pinned = { ...input, rev: asked ?? rev };
  const { lastModified, revCount } = historyOf(host, repository, rev);
  return {
    tree: unchanging(await checkOut(host, repository, rev, input), pinned),
    attributes: { ...pinned, ref, lastModified, ...(!input.shallow && { revCount }) },
  };
}

function historyOf(
  { facts, git }: GitHost,
  repository: Repository,
  rev: string,
): Record<"lastModified" | "revCount", () => Promise<number>> {
  return {
    lastModified: () =>
      facts.remember(["git-time", rev], () => repository.read(rev, (layout) => git.commitTime(layout, rev))),
    revCount: () =>
      facts.remember(["git-count", rev], async () => {
        if (isShallow(repository.layout)) throw shallowError(repository.name);
        return repository.read(rev, (layout) => git.countCommits(layout, rev));
      }),
  };
}

async function verify({ context }: GitHost, input: Input, layout: Layout, rev: string | undefined): Promise<void> {
  const keys = parsePublicKeys(input);
  if (!(input.verifyCommit ?? keys.length > 0)) return;
  if (!rev)
    throw new FirnError(`commit verification is required for Git repository '${showInput(input)}', but it's dirty`);
  await (await import("./signature.ts")).verifySignature(context, layout, rev, keys);
}

function shallowError(name: string): FirnError {
  return new FirnError(
    `'${name}' is a shallow Git repository, but shallow repositories are only allowed when \`shallow = true;\` is specified`,
    { hint: "Its commits cannot be counted. Add '?shallow=1' to the URL, or run 'git fetch --unshallow' there." },
  );
}
