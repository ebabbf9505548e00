import { resolve } from "node:path";
import { type Compression, parseCompression } from "../../base/compression/methods.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, isFirnError, usageError } from "../../base/errors.ts";
import { displayUrl } from "../../base/http/errors.ts";
import { testHook } from "../../base/test-hooks.ts";
import { type CacheInfo, parseCacheInfo } from "../../formats/narinfo.ts";
import { percentDecode } from "../../formats/percent-encoding.ts";
import { identityOf } from "../identity.ts";
import { readSecretKey } from "../keys.ts";
import type { Store } from "../store.ts";
import { readParameters, type StoreUrl } from "../url.ts";
import { BinaryCache } from "./binary-cache.ts";
import { CACHE_INFO, type CacheFiles } from "./cache-files.ts";
import { FolderFiles } from "./folder-files.ts";
import { HttpFiles, type Server } from "./http-files.ts";
import { LookupCache } from "./lookup-cache.ts";
import { cacheParameters, httpParameters, s3Parameters } from "./parameters.ts";
import { Publisher } from "./publisher.ts";
import { Records } from "./records.ts";

/** Opens a `file:`, `http:`, `https:` or `s3:` cache, and creates it if it is not there. */
export async function openBinaryCache(context: Context, url: StoreUrl): Promise<Store> {
  const onDisk = url.scheme === "file" && testHook(context.env, "FORCE_HTTP") !== "1";
  const table = url.scheme === "s3" ? s3Parameters : url.scheme === "file" ? cacheParameters : httpParameters;
  const parameters = readParameters(context.events, url, table);
  const address = `${url.scheme}://${url.location.replace(/(?<=.)\/+$/, "")}`;
  const name = displayUrl(address);
  const identity = identityOf(context, name, parameters);
  const level = parameters["compression-level"];
  const keyFiles = [parameters["secret-key"], ...parameters["secret-keys"].split(",")].filter(Boolean);
  const keys = keyFiles.map((file) => readSecretKey(context, file));

  const server = onDisk ? undefined : await serverOf(context, url, address);
  const files = server
    ? httpFiles(context, url, server)
    : new FolderFiles(resolve(context.cwd, percentDecode(url.location)));
  const publisher = new Publisher(context, files, {
    compression: parseCompression(parameters.compression),
    level: level === -1 ? undefined : level,
    parallel: parameters["parallel-compression"],
    listings: parameters["write-nar-listing"],
    debugInfo: parameters["index-debug-info"],
  });
  const records = new Records(context, files, server && new LookupCache(context, displayUrl(server.root)));
  try {
    const info = await readCacheInfo(records, name, identity.storeDir);
    return new BinaryCache(context, {
      ...identity,
      priority: "priority" in url.parameters ? parameters.priority : info.priority,
      wantMassQuery: "want-mass-query" in url.parameters ? parameters["want-mass-query"] : info.wantMassQuery,
      narFolder: parameters["local-nar-cache"] ? resolve(context.cwd, parameters["local-nar-cache"]) : undefined,
      files,
      records,
      publisher,
      keys,
    });
  } catch (error) {
    records.close();
    throw error;
  }
}

async function serverOf(context: Context, url: StoreUrl, address: string): Promise<Server> {
  if (url.scheme !== "s3") {
    if (!URL.canParse(address)) throw usageError(`'${displayUrl(address)}' is not the URL of a binary cache`);
    return { root: `${address}/` };
  }
  const parameters = readParameters(context.events, url, s3Parameters);
  const { Bucket } = await import("./s3/bucket.ts");
  return new Bucket(context, {
    ...parameters,
    location: url.location,
    addressingStyle: parameters["addressing-style"],
    storageClass: parameters["storage-class"],
    multipartThreshold: parameters["multipart-upload"] ? parameters["multipart-threshold"] : Number.POSITIVE_INFINITY,
    partSize: parameters["multipart-chunk-size"],
  });
}

function httpFiles(context: Context, { parameters }: StoreUrl, server: Server): CacheFiles {
  const encoding = (name: keyof typeof httpParameters): Compression | undefined =>
    parameters[name] ? parseCompression(parameters[name]) : undefined;
  const file = (name: keyof typeof httpParameters): string | undefined =>
    parameters[name] ? resolve(context.cwd, parameters[name]) : undefined;
  const certificate = file("tls-certificate");
  return new HttpFiles(context, server, {
    clientCertificate: certificate === undefined ? undefined : { certificate, key: file("tls-private-key") },
    encodings: {
      narinfo: encoding("narinfo-compression"),
      listing: encoding("ls-compression"),
      log: encoding("log-compression"),
    },
  });
}

async function readCacheInfo(records: Records, name: string, storeDir: string): Promise<CacheInfo> {
  const found = await records.read(CACHE_INFO, parseCacheInfo);
  if (found?.storeDir !== undefined && found.storeDir !== storeDir) {
    throw new FirnError(`binary cache '${name}' is for Nix stores with prefix '${found.storeDir}', not '${storeDir}'`);
  }
  if (found) return found;
  const text = `StoreDir: ${storeDir}\n`;
  const info = parseCacheInfo(text);
  try {
    await records.write(CACHE_INFO, info, text, "text/x-nix-cache-info");
    return info;
  } catch (error) {
    if (!isFirnError(error, "network", "not-found")) throw error;
    const reason = `it has no '${CACHE_INFO}', and none can be added: ${error.message}`;
    throw new FirnError(`'${name}' does not appear to be a binary cache: ${reason}`, { kind: "network" });
  }
}
