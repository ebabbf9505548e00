const UNITS = ["KiB", "MiB", "GiB", "TiB"];

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** `1.5 MiB`, or `1.5/20.0 MiB` if a total is known. */
export function sizeText(bytes: number, total = 0): string {
  const power = Math.min(UNITS.length, Math.max(1, Math.floor(Math.log2(Math.max(bytes, total)) / 10)));
  const scaled = (value: number): string => (value / 1024 ** power).toFixed(1);
  return `${scaled(bytes)}${total > 0 ? `/${scaled(total)}` : ""} ${UNITS[power - 1]}`;
}

/** `7s`, `3m05s` or `1h02m`. */
export function durationText(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  const minutes = Math.floor(seconds / 60);
  const two = (value: number): string => String(value % 60).padStart(2, "0");
  if (minutes === 0) return `${seconds}s`;
  return minutes < 60 ? `${minutes}m${two(seconds)}s` : `${Math.floor(minutes / 60)}h${two(minutes)}m`;
}

/** `2025-01-31 17:05:09`. A time that no date can hold stays a number. */
export function timeText(seconds: number, zone: "local" | "UTC"): string {
  const offset = zone === "local" ? new Date(seconds * 1000).getTimezoneOffset() * 60 : 0;
  return new Date((seconds - offset) * 1000).toJSON()?.slice(0, 19).replace("T", " ") ?? String(seconds);
}
