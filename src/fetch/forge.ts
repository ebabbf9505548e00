import { FirnError, formatError } from "../base/errors.ts";
import { type Headers, TransferError } from "../base/http/errors.ts";
import type { StringMap } from "../base/settings/definition.ts";
import { percentEncode } from "../formats/percent-encoding.ts";
import { type Input, omit, revisionOf } from "./input.ts";
import { fetchDocument } from "./revalidate.ts";
import { type FetchHost, type Found, unchanging } from "./scheme.ts";
import { REVISION } from "./syntax.ts";
import { type Unpacked, unpackIntoCache } from "./tarball.ts";

/** A repository on a forge. `path` is `owner/repository`. */
interface Project {
  readonly host: string;
  readonly path: string;
  readonly token: string | undefined;
}

interface Forge {
  readonly title: string;
  readonly defaultHost: string;
  readonly cloneSuffix: string;
  authorize(token: string): Headers;
  /** Undefined, or anything but a revision, if there is no such branch or tag. */
  resolve(project: Project, ref: string, get: (url: string) => Promise<string>): Promise<unknown>;
  archiveUrl(project: Project, rev: string): string;
}

const inUrl = (text: string): string => percentEncode(text, "/");
const githubApi = ({ host, path }: Project): string =>
  `https://${host === "github.com" ? "api.github.com" : `${host}/api/v3`}/repos/${inUrl(path)}`;
const gitlabApi = ({ host, path }: Project): string =>
  `https://${host}/api/v4/projects/${percentEncode(path)}/repository`;
const webUrl = ({ host, path }: Project): string => `https://${host}/${inUrl(path)}`;

const FORGES: Record<string, Forge> = {
  github: {
    title: "GitHub",
    defaultHost: "github.com",
    cloneSuffix: ".git",
    authorize: (token) => ({ authorization: `token ${token}` }),
    resolve: async (project, ref, get) => parseAnswer(await get(`${githubApi(project)}/commits/${inUrl(ref)}`))?.sha,
    // The public address does not count against the API's rate limit.
    archiveUrl: (project, rev) =>
      project.host === "github.com" && !project.token
        ? `${webUrl(project)}/archive/${rev}.tar.gz`
        : `${githubApi(project)}/tarball/${rev}`,
  },
  gitlab: {
    title: "GitLab",
    defaultHost: "gitlab.com",
    cloneSuffix: ".git",
    authorize(token): Headers {
      const [, kind, secret = token] = /^(OAuth2|PAT):(.*)$/s.exec(token) ?? [];
      return kind === "OAuth2" ? { authorization: `Bearer ${secret}` } : { "private-token": secret };
    },
    resolve: async (project, ref, get) =>
      parseAnswer(await get(`${gitlabApi(project)}/commits?ref_name=${inUrl(ref)}`))?.[0]?.id,
    archiveUrl: (project, rev) => `${gitlabApi(project)}/archive.tar.gz?sha=${rev}`,
  },
  sourcehut: {
    title: "SourceHut",
    defaultHost: "git.sr.ht",
    cloneSuffix: "",
    authorize: (token) => ({ authorization: `Bearer ${token}` }),
    async resolve(project, ref, get) {
      const head = ref === "HEAD" ? /^ref: (\S+)/.exec(await get(`${webUrl(project)}/HEAD`))?.[1] : undefined;
      const names = head ? [head] : [`refs/heads/${ref}`, `refs/tags/${ref}`];
      const refs = (await get(`${webUrl(project)}/info/refs`)).split("\n").map((line) => line.split(/\s+/));
      return refs.find(([, name = ""]) => names.includes(name))?.[0];
    },
    archiveUrl: (project, rev) => `${webUrl(project)}/archive/${rev}.tar.gz`,
  },
};

/** Asks a forge's API for a branch's revision, and downloads that as an archive. */
export async function fetchFromForge(host: FetchHost, input: Input): Promise<Found> {
  const { context, facts, trees } = host;
  const forge = FORGES[input.type]!;
  const project = projectOf(input, context.settings.get("access-tokens"));
  const headers = project.token ? forge.authorize(project.token) : {};
  const { ref = "HEAD" } = input;
  try {
    const rev =
      revisionOf(input) ?? (await forge.resolve(project, ref, (url) => fetchDocument(host, url, { headers })));
    if (typeof rev !== "string" || !REVISION.test(rev)) {
      throw new FirnError(`'${project.path}' on ${project.host} has no branch or tag '${ref}'`, { kind: "not-found" });
    }
    const locked = { ...omit(input, "ref"), rev };
    const key = ["forge-archive", project.host, project.path, rev] as const;
    let unpacked = facts.get<Unpacked>(key)?.value;
    if (!unpacked || !trees.find(unpacked.narHash)) {
      const { download } = await import("../base/http/download.ts");
      const { body, discard } = await download(context, forge.archiveUrl(project, rev), { headers });
      unpacked = facts.set(key, await unpackIntoCache(host, locked, body).finally(discard));
    }
    const { narHash, lastModified } = unpacked;
    return { tree: unchanging(trees.find(narHash)!, locked), attributes: { ...locked, lastModified } };
  } catch (error) {
    throw explainRefusal(error, forge, project, input.rev ?? input.ref);
  }
}

/** The address of the Git repository behind a forge's input. */
export function cloneUrlOf(input: Input): string | undefined {
  const forge = FORGES[input.type];
  return forge && webUrl(projectOf(input, {})) + forge.cloneSuffix;
}

/** The token is that of the longest of `host/owner/repository`, `host/owner` and `host`. */
function projectOf(input: Input, tokens: StringMap): Project {
  const host = input.host ?? FORGES[input.type]!.defaultHost;
  // Older lock files hold a GitLab subgroup with its slash escaped.
  const path = `${input.owner}/${input.repo}`.replace(/%2F/gi, "/");
  const [scope] = Object.keys(tokens)
    .filter((prefix) => `${host}/${path}/`.startsWith(`${prefix}/`))
    .sort((a, b) => b.length - a.length);
  return { host, path, token: scope && tokens[scope] };
}

function parseAnswer(text: string): { sha?: unknown; 0?: { id?: unknown } } | null {
  try {
    return JSON.parse(text);
  } catch {
    throw formatError("the forge's API did not answer in JSON", { hint: "Check the input's type and its 'host'." });
  }
}

function explainRefusal(error: unknown, { title }: Forge, project: Project, version: string | undefined): unknown {
  if (!(error instanceof TransferError) || !error.refusal) return error;
  const { status, headers, text } = error.refusal;
  const { host, path, token } = project;
  const addToken = `add 'access-tokens = ${host}=TOKEN' to nix.conf`;
  const explained = (problem: string, hint: string | undefined): FirnError =>
    new FirnError(`${error.message}: ${problem}`, { kind: error.kind, hint });

  if (status === 429 || (status === 403 && (headers["x-ratelimit-remaining"] === "0" || /rate limit/i.test(text)))) {
    const reset = new Date(Number(headers["x-ratelimit-reset"] ?? headers["ratelimit-reset"]) * 1000);
    const until = Number(reset) ? ` until ${reset.toISOString().slice(0, 16).replace("T", " ")} UTC` : "";
    return explained(
      `${title}'s rate limit is used up${until}`,
      token ? undefined : `For a higher limit, ${addToken}.`,
    );
  }
  if (status === 404 || status === 422) {
    const what = `the repository '${path}'${version ? ` or its version '${version}'` : ""}`;
    const hint = token
      ? "If it is private, check that the access token may read it."
      : `If it is private, ${addToken}.`;
    return explained(`${what} does not exist on ${host}`, hint);
  }
  if (status !== 401 && status !== 403) return error;
  return token
    ? explained(`${title} refused the access token`, `Renew the token for ${host} in the setting 'access-tokens'.`)
    : explained(`${title} asks for an access token`, `To give one, ${addToken}.`);
}
