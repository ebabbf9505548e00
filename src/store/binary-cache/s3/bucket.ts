import aws4 from "aws4";
import { Limiter, settleAll } from "../../../base/concurrency.ts";
import type { Context } from "../../../base/context.ts";
import { FirnError, usageError } from "../../../base/errors.ts";
import { downloadBuffer } from "../../../base/http/download.ts";
import type { Headers } from "../../../base/http/errors.ts";
import type { RequestBody } from "../../../base/http/transfer.ts";
import type { Spool } from "../../../base/spool.ts";
import type { Contents } from "../cache-files.ts";
import type { Server } from "../http-files.ts";
import { type Credentials, findCredentials } from "./credentials.ts";
import { xmlElement, xmlField } from "./xml.ts";

export interface BucketOptions {
  /** The bucket's name, and perhaps a folder in it. */
  readonly location: string;
  readonly region: string | undefined;
  readonly endpoint: string | undefined;
  readonly scheme: string;
  readonly profile: string | undefined;
  readonly addressingStyle: string;
  readonly storageClass: string | undefined;
  /** A file larger than this goes in parts. */
  readonly multipartThreshold: number;
  readonly partSize: number;
}

const MIN_PART_SIZE = 5 << 20;
const MAX_PARTS = 10_000;
const PARALLEL_PARTS = 4;
const RENEWAL_MARGIN_MS = 5 * 60_000;

/** An S3 bucket: an HTTP server whose requests are signed. */
export class Bucket implements Server {
  readonly root: string;
  readonly uploadHeaders: Headers;
  readonly #context: Context;
  readonly #options: BucketOptions;
  readonly #region: string;
  #credentials: Promise<Credentials | undefined> | undefined;

  constructor(context: Context, options: BucketOptions) {
    if (options.partSize < MIN_PART_SIZE)
      throw usageError(`multipart-chunk-size must be at least ${MIN_PART_SIZE} bytes`);
    this.#context = context;
    this.#options = options;
    this.#region = options.region || "us-east-1";
    this.root = bucketUrl(options, this.#region);
    this.uploadHeaders = options.storageClass ? { "x-amz-storage-class": options.storageClass } : {};
  }

  async authorise(method: string, url: string, given: Headers): Promise<Headers> {
    const credentials = await this.#currentCredentials();
    if (!credentials) return given;
    const { host, pathname, search } = new URL(url);
    // Hashing a body for the signature would mean reading it twice. Readers check it against the narinfo.
    const headers = { ...given, "X-Amz-Content-Sha256": "UNSIGNED-PAYLOAD" };
    const request = { service: "s3", region: this.#region, method, host, path: pathname + search, headers };
    return aws4.sign(request, { ...credentials }).headers as Headers;
  }

  async upload(url: string, contents: Contents, headers: Headers): Promise<boolean> {
    if (contents instanceof Uint8Array || contents.size <= this.#options.multipartThreshold) return false;
    const id = xmlField((await this.#send("POST", `${url}?uploads`, Buffer.alloc(0), headers)).text, "UploadId");
    if (!id) throw new FirnError(`the S3 server did not start an upload to '${url}'`, { kind: "network" });
    const upload = `${url}?uploadId=${encodeURIComponent(id)}`;
    try {
      const parts = await this.#sendParts(upload, contents);
      const manifest = Buffer.from(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`);
      // A failure at this step comes with the status 200.
      const { text } = await this.#send("POST", upload, manifest, { "content-type": "application/xml" });
      if (!text.includes("<Error>")) return true;
      throw new FirnError(`unable to upload '${url}': ${xmlField(text, "Message")}`, { kind: "network" });
    } catch (error) {
      // The parts of an upload that is neither finished nor given up are billed for ever.
      const uninterrupted = { ...this.#context, signal: new AbortController().signal };
      await this.#send("DELETE", upload, undefined, {}, uninterrupted).catch(() => {});
      throw error;
    }
  }

  /** Returns each part's entry for the manifest. */
  #sendParts(upload: string, contents: Spool): Promise<string[]> {
    const partSize = Math.max(this.#options.partSize, Math.ceil(contents.size / MAX_PARTS));
    const limiter = new Limiter(PARALLEL_PARTS);
    let failure: unknown;
    const send = async (index: number): Promise<string> => {
      if (failure) throw failure;
      const [start, end] = [index * partSize, Math.min((index + 1) * partSize, contents.size)];
      const body = { size: end - start, open: () => contents.open(start, end) };
      try {
        const { etag } = await this.#send("PUT", `${upload}&partNumber=${index + 1}`, body);
        return `<Part>${xmlElement("PartNumber", index + 1)}${xmlElement("ETag", etag)}</Part>`;
      } catch (error) {
        failure = error;
        throw error;
      }
    };
    const count = Math.ceil(contents.size / partSize);
    return settleAll(Array.from({ length: count }, (_, index) => limiter.run(() => send(index))));
  }

  async #send(
    method: "POST" | "PUT" | "DELETE",
    url: string,
    body: RequestBody | undefined,
    given: Headers = {},
    context: Context = this.#context,
  ): Promise<{ text: string; etag: string }> {
    const headers = await this.authorise(method, url, given);
    const { data, etag = "" } = await downloadBuffer(context, url, {
      method,
      headers,
      body,
      quiet: true,
      limit: 1 << 20,
    });
    return { text: data.toString(), etag };
  }

  async #currentCredentials(): Promise<Credentials | undefined> {
    const find = (): Promise<Credentials | undefined> =>
      findCredentials(this.#context, this.#region, this.#options.profile);
    this.#credentials ??= find();
    const pending = this.#credentials;
    const expires = (await pending)?.expires ?? Number.POSITIVE_INFINITY;
    if (expires - Date.now() < RENEWAL_MARGIN_MS && this.#credentials === pending) this.#credentials = find();
    return this.#credentials;
  }
}

export function bucketUrl(
  options: Pick<BucketOptions, "location" | "endpoint" | "scheme" | "addressingStyle">,
  region: string,
): string {
  const { location, endpoint, scheme, addressingStyle: style } = options;
  const [name = "", ...folder] = location.split("/").filter(Boolean);
  if (!/^\w[\w.-]*$/.test(name)) throw usageError(`'${name}' is not the name of an S3 bucket`);
  if (!/^[\w-]+$/.test(region)) throw usageError(`'${region}' is not the name of an S3 region`);
  if (!["auto", "path", "virtual"].includes(style)) {
    throw usageError(`unknown S3 addressing style '${style}', expected 'auto', 'path', or 'virtual'`);
  }
  const server = endpoint || `s3.${region}.amazonaws.com`;
  const url = URL.parse(server.includes("://") ? server : `${scheme}://${server}`);
  if (!url || !/^https?:$/.test(url.protocol))
    throw usageError(`'${server}' with scheme '${scheme}' is not an S3 endpoint`);
  // No certificate covers a name with a dot as a subdomain.
  const virtual = style === "virtual" || (style === "auto" && !endpoint && !name.includes("."));
  const path = [...url.pathname.split("/").filter(Boolean), ...(virtual ? [] : [name]), ...folder, ""];
  return `${url.protocol}//${virtual ? `${name}.` : ""}${url.host}/${path.join("/")}`;
}
