import { existsSync } from "node:fs";
import type { Context } from "../context.ts";

const SYSTEM_CERTIFICATES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/nix/var/nix/profiles/default/etc/ssl/certs/ca-bundle.crt",
];

/** The file of the certificate authorities to trust. Without one, Node's own list applies. */
export function certificateFile({ settings, env }: Pick<Context, "settings" | "env">): string | undefined {
  return (
    settings.get("ssl-cert-file") || env.NIX_SSL_CERT_FILE || env.SSL_CERT_FILE || SYSTEM_CERTIFICATES.find(existsSync)
  );
}
