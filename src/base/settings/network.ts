import { integer, string } from "./definition.ts";

export const networkSettings = {
  "connect-timeout": integer(15, "Seconds to wait for a connection."),
  "stalled-download-timeout": integer(300, "Seconds to wait for more of a download."),
  "download-attempts": integer(5, "How often to try a download."),
  "http-connections": integer(25, "How many connections may be open at once; 0 is no limit.", {
    aliases: ["binary-caches-parallel-connections"],
  }),
  "netrc-file": string("", "The file of HTTP credentials. By default `netrc` beside the system's nix.conf."),
  "ssl-cert-file": string("", "The certificate authorities to trust. By default the system's."),
  "user-agent-suffix": string("", "Text added to the `User-Agent` header."),
};
