export const NAR_MAGIC = "nix-archive-1";

/** The limits of Nix 2.34, so that whatever Firn accepts, Nix accepts too. */
export const NAR_LIMITS = { depth: 64, name: 255, target: 4095 } as const;

/** Every string is followed by zeros up to a multiple of eight bytes. */
export function paddingOf(length: number): number {
  return (8 - (length % 8)) % 8;
}
