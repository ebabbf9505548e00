import { boolean, integer, string } from "./definition.ts";

export const networkSettings = {
  "connect-timeout": integer(15, "Seconds to wait for a connection; 0 is no limit."),
  "stalled-download-timeout": integer(300, "Seconds to wait for more of a download; 0 is no limit."),
  "download-attempts": integer(5, "How often to try a download."),
  "http-connections": integer(25, "How many connections to one server may be open at once; 0 is no limit.", {
    aliases: ["binary-caches-parallel-connections"],
  }),
  "netrc-file": string("", "The file of HTTP credentials. By default `netrc` beside the system's nix.conf."),
  "ssl-cert-file": string("", "The certificate authorities to trust. By default the system's."),
  "user-agent-suffix": string("", "Text added to the `User-Agent` header."),
  http2: boolean(false, "Use HTTP/2.", { ignored: "Firn speaks HTTP/1.1, over several connections" }),
  "download-buffer-size": integer(1 << 20, "Bytes of a download to hold in memory.", {
    ignored: "a download pauses while its reader is behind",
  }),
  "download-speed": integer(0, "Kilobytes a second that a download may take.", {
    ignored: "Firn does not throttle downloads",
  }),
};
