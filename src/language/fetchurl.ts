import type { Bytes } from "../base/bytes.ts";

/** `<nix/fetchurl.nix>`. Its arguments and the derivation's attributes are fixed, since they decide store paths. */
export const FETCHURL = `
let
  # Of the hashes that may be given, the first in this order counts. An SRI hash names its own algorithm.
  chosen = args:
    let given = builtins.filter (name: args.\${name} or "" != "") [ "hash" "sha512" "sha1" "md5" ];
    in builtins.head (given ++ [ "sha256" ]);
in
{ url, name ? baseNameOf (toString url), executable ? false, unpack ? false, impure ? false, system ? ""
, hash ? "", md5 ? "", sha1 ? "", sha256 ? "", sha512 ? ""
, outputHash ? args.\${chosen args} or ""
, outputHashAlgo ? if chosen args == "hash" then "" else chosen args
}@args:
derivation {
  inherit name url executable unpack;
  urls = [ url ];
  system = "builtin";
  builder = "builtin:fetchurl";
  preferLocalBuild = true;
  impureEnvVars = map (scheme: "\${scheme}_proxy") [ "http" "https" "ftp" "all" "no" ];
  outputHashMode = if executable || unpack then "recursive" else "flat";
  \${if impure then "__impure" else null} = true;
  \${if impure then null else "outputHash"} = outputHash;
  \${if impure then null else "outputHashAlgo"} = outputHashAlgo;
}
` as Bytes;
