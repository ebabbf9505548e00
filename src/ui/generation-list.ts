import type { Generation } from "../profile/generations.ts";

/** A line for each, with its time in the local zone. */
export function renderGenerations(generations: readonly Generation[]): string {
  const lines = generations.map(({ number, created, current }) => {
    const local = new Date(created.getTime() - created.getTimezoneOffset() * 60_000);
    const time = local.toISOString().slice(0, 19).replace("T", " ");
    return `${String(number).padStart(4)}   ${time}   ${current ? "(current)" : ""}\n`;
  });
  return lines.join("");
}
