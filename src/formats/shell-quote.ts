/** One word for any POSIX shell, with no character left that means something. */
export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
