/** Written by the bundler, from the names of the files in commands/ and classic/. */
declare module "firn:commands" {
  /** By words, as in "store gc" or "nix-store query". */
  type Loaders = Readonly<Record<string, () => Promise<Record<string, unknown>>>>;
  export const commands: Loaders;
  export const classic: Loaders;
}
