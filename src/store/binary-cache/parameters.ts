import { boolean, integer, type SettingDefinition, string } from "../../base/settings/definition.ts";
import { commonParameters } from "../parameters.ts";

const level: SettingDefinition<number> = {
  ...integer(-1, "How hard to compress; -1 is the method's default."),
  parse: (text) => (/^-?\d+$/.test(text) ? Number(text) : undefined),
};

export const cacheParameters = {
  ...commonParameters,
  compression: string("xz", "How to compress the archives that are added."),
  "compression-level": level,
  "parallel-compression": boolean(false, "Compress each archive on every core, with xz or zstd."),
  "secret-key": string("", "The file of a key that signs each path that is added."),
  "secret-keys": string("", "The files of several such keys, separated by commas."),
  "write-nar-listing": boolean(false, "Write a list of each archive's files."),
  "index-debug-info": boolean(false, "Index debugging symbols by their build ID."),
  "local-nar-cache": string("", "A folder that keeps a copy of each archive that is read."),
};

export const httpParameters = {
  ...cacheParameters,
  "narinfo-compression": string("", "The `Content-Encoding` to upload narinfo files with."),
  "ls-compression": string("", "The `Content-Encoding` to upload listings with."),
  "log-compression": string("", "The `Content-Encoding` to upload build logs with."),
  "tls-certificate": string("", "A client certificate, in PEM."),
  "tls-private-key": string("", "Its key, in PEM."),
};

export const s3Parameters = {
  ...httpParameters,
  region: string("us-east-1", "The bucket's region."),
  endpoint: string("", "The server, if it is not Amazon's."),
  scheme: string("https", "The scheme of an endpoint that names none."),
  profile: string("", "The AWS profile to take credentials from."),
  "addressing-style": string("auto", "Where the bucket's name goes: `path`, `virtual` or `auto`."),
  "storage-class": string("", "The storage class of uploads."),
  "multipart-upload": boolean(false, "Upload large files in parts."),
  "multipart-threshold": integer(100 << 20, "The size above which a file is large."),
  "multipart-chunk-size": integer(5 << 20, "The size of each part."),
};
