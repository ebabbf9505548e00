import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import * as t from "typanion";
import type { Context } from "../../../base/context.ts";
import { decodeUserFile } from "../../../base/decode.ts";
import { FirnError, formatError, isFirnError } from "../../../base/errors.ts";
import { type DownloadOptions, downloadBuffer } from "../../../base/http/download.ts";
import { xmlField } from "./xml.ts";

export interface Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string | undefined;
  /** Milliseconds since 1970. */
  readonly expires?: number | undefined;
}

const CONTAINER_HOST = "http://169.254.170.2";
const INSTANCE_HOST = "http://169.254.169.254";
/** These services are on the machine's own link. Elsewhere nothing answers, and that should cost little. */
const NEARBY = { direct: true, attempts: 1, connectTimeout: 1, stallTimeout: 2 };

const optionalString = t.isOptional(t.isNullable(t.isString()));
const isDocument = t.isPartial({
  AccessKeyId: t.isString(),
  SecretAccessKey: t.isString(),
  SessionToken: optionalString,
  Token: optionalString,
  Expiration: optionalString,
});

/** Tries the sources in the order of AWS's own tools. Undefined means anonymous access. */
export async function findCredentials(
  context: Context,
  region: string,
  profile?: string,
): Promise<Credentials | undefined> {
  const { env } = context;
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (!profile && accessKeyId && secretAccessKey) {
    return { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined };
  }
  return (
    (await fromProfile(context, profile || env.AWS_PROFILE || "default")) ??
    (await fromWebIdentity(context, region)) ??
    (await fromContainer(context)) ??
    (await fromInstance(context))
  );
}

async function fromProfile({ env, directories, signal }: Context, name: string): Promise<Credentials | undefined> {
  const folder = join(directories.home, ".aws");
  const profile = {
    ...readSection(env.AWS_CONFIG_FILE || join(folder, "config"), name === "default" ? name : `profile ${name}`),
    ...readSection(env.AWS_SHARED_CREDENTIALS_FILE || join(folder, "credentials"), name),
  };
  const { aws_access_key_id: accessKeyId, aws_secret_access_key: secretAccessKey } = profile;
  if (profile.credential_process) {
    const source = `the credential_process of AWS profile '${name}'`;
    const running = promisify(execFile)("/bin/sh", ["-c", profile.credential_process], { env, signal });
    // Node's own message quotes the command, which may hold a secret.
    const { stdout } = await running.catch(({ stderr = "" }: { stderr?: string }) => {
      signal.throwIfAborted();
      throw new FirnError(`${source} failed: ${stderr.trim() || "it gave no reason"}`);
    });
    return parseDocument(stdout, source);
  }
  if (profile.sso_session || profile.sso_start_url || profile.role_arn) {
    throw new FirnError(`AWS profile '${name}' uses single sign-on or a role, which Firn cannot log in to`, {
      kind: "unsupported",
      hint: `Use a profile with 'credential_process = aws configure export-credentials --profile ${name}'.`,
    });
  }
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken: profile.aws_session_token };
  if (name === "default") return undefined;
  throw new FirnError(`AWS profile '${name}' does not exist, or has no credentials`, { kind: "not-found" });
}

function readSection(file: string, wanted: string): Record<string, string> {
  const values: Record<string, string> = {};
  let section: string | undefined;
  for (const line of existsSync(file) ? decodeUserFile(readFileSync(file), file).split("\n") : []) {
    section = /^\s*\[\s*(.*?)\s*\]/.exec(line)?.[1] ?? section;
    const [, key, value = ""] = /^\s*(\w+)\s*=(.*)/.exec(line) ?? [];
    if (key && section === wanted) values[key.toLowerCase()] = value.trim();
  }
  return values;
}

async function fromWebIdentity(context: Context, region: string): Promise<Credentials | undefined> {
  const { AWS_WEB_IDENTITY_TOKEN_FILE: tokenFile, AWS_ROLE_ARN: role, ...env } = context.env;
  if (!tokenFile || !role) return undefined;
  const form = new URLSearchParams({
    Action: "AssumeRoleWithWebIdentity",
    Version: "2011-06-15",
    RoleArn: role,
    RoleSessionName: env.AWS_ROLE_SESSION_NAME || "firn",
    WebIdentityToken: readFileSync(tokenFile, "utf8").trim(),
  });
  const xml = await ask(context, env.AWS_ENDPOINT_URL_STS || `https://sts.${region}.amazonaws.com/`, {
    method: "POST",
    headers: { "content-type": "application/x-www-form-urlencoded" },
    body: Buffer.from(form.toString()),
  });
  const fields = ["AccessKeyId", "SecretAccessKey", "SessionToken", "Expiration"].map((name) => [
    name,
    xmlField(xml, name),
  ]);
  return fromDocument(Object.fromEntries(fields), "the token service");
}

async function fromContainer(context: Context): Promise<Credentials | undefined> {
  const { env } = context;
  const path = env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI;
  const url = path ? CONTAINER_HOST + path : env.AWS_CONTAINER_CREDENTIALS_FULL_URI;
  if (!url) return undefined;
  const tokenFile = env.AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE;
  const authorization = tokenFile ? readFileSync(tokenFile, "utf8").trim() : env.AWS_CONTAINER_AUTHORIZATION_TOKEN;
  const json = await ask(context, url, { direct: true, headers: authorization ? { authorization } : {} });
  return parseDocument(json, "the container's credentials service");
}

async function fromInstance(context: Context): Promise<Credentials | undefined> {
  const { env } = context;
  if (env.AWS_EC2_METADATA_DISABLED?.toLowerCase() === "true") return undefined;
  const root = `${(env.AWS_EC2_METADATA_SERVICE_ENDPOINT || INSTANCE_HOST).replace(/\/$/, "")}/latest`;
  try {
    const lifetime = { "x-aws-ec2-metadata-token-ttl-seconds": "60" };
    const token = await ask(context, `${root}/api/token`, { ...NEARBY, method: "PUT", headers: lifetime });
    const options = { ...NEARBY, headers: { "x-aws-ec2-metadata-token": token } };
    const roles = `${root}/meta-data/iam/security-credentials/`;
    const [role] = (await ask(context, roles, options)).split("\n");
    return parseDocument(await ask(context, roles + role, options), "the instance's metadata service");
  } catch (error) {
    if (isFirnError(error, "network", "not-found")) return undefined;
    throw error;
  }
}

async function ask(context: Context, url: string, options: DownloadOptions): Promise<string> {
  return (await downloadBuffer(context, url, { ...options, quiet: true, limit: 1 << 20 })).data.toString();
}

/** Never quotes the text, which holds a secret. */
function parseDocument(json: string, source: string): Credentials {
  let document: unknown;
  try {
    document = JSON.parse(json);
  } catch {
    document = undefined;
  }
  return fromDocument(document, source);
}

function fromDocument(document: unknown, source: string): Credentials {
  if (!isDocument(document)) throw formatError(`${source} did not give AWS credentials`);
  return {
    accessKeyId: document.AccessKeyId,
    secretAccessKey: document.SecretAccessKey,
    sessionToken: document.SessionToken ?? document.Token ?? undefined,
    expires: Date.parse(document.Expiration ?? "") || undefined,
  };
}
