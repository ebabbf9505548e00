import { BlockList, isIP } from "node:net";
import type { Environment } from "../directories.ts";

/** The proxy for a URL, by the variables that curl reads. Like curl, ignores an upper-case `HTTP_PROXY`. */
export function proxyFor(env: Environment, url: URL): string | undefined {
  const specific = url.protocol === "https:" ? env.https_proxy || env.HTTPS_PROXY : env.http_proxy;
  const proxy = specific || env.all_proxy || env.ALL_PROXY;
  if (!proxy) return undefined;
  const host = url.hostname.replace(/^\[|\]$|\.$/g, "");
  const exceptions = (env.no_proxy || env.NO_PROXY || "").toLowerCase().split(/[,\s]+/);
  if (exceptions.some((pattern) => matches(pattern, host))) return undefined;
  return proxy.includes("://") ? proxy.replace(/^socks5h:/, "socks5:") : `http://${proxy}`;
}

function matches(pattern: string, host: string): boolean {
  const [network = "", bits] = pattern.split("/");
  if (bits !== undefined) return inNetwork(host, network, Number(bits));
  const domain = pattern.replace(/^\.|\.$/g, "");
  return pattern === "*" || host === domain || (domain !== "" && host.endsWith(`.${domain}`));
}

function inNetwork(host: string, network: string, bits: number): boolean {
  const version = isIP(network);
  if (version === 0 || isIP(host) !== version || !(bits >= 0 && bits <= (version === 4 ? 32 : 128))) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(network, bits, family);
  return list.check(host, family);
}
