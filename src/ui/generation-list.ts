import type { Generation } from "../profile/generations.ts";
import { timeText } from "./quantities.ts";

/** A line for each, with its time in the local zone. */
export function renderGenerations(generations: readonly Generation[]): string {
  const lines = generations.map(({ number, created, current }) => {
    const time = timeText(created.getTime() / 1000, "local");
    return `${String(number).padStart(4)}   ${time}   ${current ? "(current)" : ""}\n`;
  });
  return lines.join("");
}
