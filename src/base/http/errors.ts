import { FirnError } from "../errors.ts";

export type Headers = Readonly<Record<string, string>>;

/** What a server said in refusing a request. */
export interface Refusal {
  readonly status: number;
  readonly headers: Headers;
  /** The start of the body. */
  readonly text: string;
}

/**
 * `unreachable`: no connection was made. `transient`: another try may work. `missing`: there is no such file.
 * `permanent`: anything else.
 */
export type TransferProblem = "unreachable" | "transient" | "missing" | "permanent";

/** A failed download or upload. Its kind is `not-found` for a missing file, and `network` otherwise. */
export class TransferError extends FirnError {
  readonly problem: TransferProblem;
  readonly refusal: Refusal | undefined;

  constructor(message: string, problem: TransferProblem, details: { refusal?: Refusal; hint?: string } = {}) {
    super(message, { kind: problem === "missing" ? "not-found" : "network", hint: details.hint });
    this.problem = problem;
    this.refusal = details.refusal;
  }
}

const PERMANENT_SERVER_ERRORS = [501, 505, 511];

export function problemOfStatus(status: number): TransferProblem {
  if (status === 404 || status === 410) return "missing";
  if (status === 408 || status === 429) return "transient";
  return status >= 500 && !PERMANENT_SERVER_ERRORS.includes(status) ? "transient" : "permanent";
}

const CONNECTION_PROBLEMS: Record<string, [reason: string, problem: TransferProblem]> = {
  ENOTFOUND: ["Could not resolve hostname", "unreachable"],
  EAI_AGAIN: ["Could not resolve hostname", "unreachable"],
  ECONNREFUSED: ["Could not connect to server", "unreachable"],
  ENETUNREACH: ["Could not connect to server: the network is unreachable", "unreachable"],
  EHOSTUNREACH: ["Could not connect to server: there is no route to it", "unreachable"],
  ETIMEDOUT: ["Timeout was reached", "transient"],
  UND_ERR_CONNECT_TIMEOUT: ["Timeout was reached while connecting", "unreachable"],
  UND_ERR_HEADERS_TIMEOUT: ["Timeout was reached: the server does not answer", "transient"],
  UND_ERR_BODY_TIMEOUT: ["Timeout was reached: the transfer has stalled", "transient"],
  UND_ERR_SOCKET: ["the connection was closed too early", "transient"],
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: ["the connection was closed too early", "transient"],
  ECONNRESET: ["the connection was reset", "transient"],
  EPIPE: ["the connection was reset", "transient"],
};

/** Words an error of undici, or of the socket under it. `subject` is "unable to download 'url'". */
export function explainConnectionError(subject: string, error: NodeJS.ErrnoException): TransferError {
  const code = error.code ?? "";
  if (/CERT|SIGNATURE/.test(code)) {
    const hint = "If you trust this server's certificate authority, name its file in the setting 'ssl-cert-file'.";
    return new TransferError(`${subject}: SSL peer certificate was not OK: ${error.message}`, "permanent", { hint });
  }
  const [reason, problem] = CONNECTION_PROBLEMS[code] ?? [error.message, "permanent"];
  return new TransferError(`${subject}: ${reason}`, problem);
}

/** A URL without its password, or any query value that looks like a secret. */
export function displayUrl(url: string): string {
  return url
    .replace(/^([a-z][\w+.-]*:\/\/)[^/?#]*@/i, "$1")
    .replace(/([?&][\w-]*(?:token|signature|credential|password)=)[^&#]*/gi, "$1...");
}
