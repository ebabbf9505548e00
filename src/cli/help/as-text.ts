import type { Style } from "../../ui/style.ts";
import type { Block, Page } from "./page.ts";

const INDENT = 2;
const WIDEST_TERM = 28;

/** Lays a page out for a terminal that is `width` columns wide. */
export function pageAsText({ title, summary, sections }: Page, width: number, style: Style): string {
  const wrap = (text: string, margin: number): string =>
    fill(text, width - margin)
      .join(`\n${" ".repeat(margin)}`)
      .replace(/`([^`]+)`/g, (whole, literal) => (style.cyan(literal) === literal ? whole : style.cyan(literal)));

  const layOut = (block: Block, termWidth: number): string => {
    const margin = " ".repeat(INDENT);
    if (block.kind === "code") return block.text.replace(/^(?=.)/gm, margin + margin);
    if (block.kind === "item") return `${margin}- ${wrap(block.text, INDENT + 2)}`;
    if (block.kind !== "entry") return margin + wrap(block.text, INDENT);
    const column = INDENT + termWidth + 2;
    const gap =
      block.term.length > termWidth ? `\n${" ".repeat(column)}` : " ".repeat(column - INDENT - block.term.length);
    return margin + style.bold(block.term) + gap + wrap(block.text, column);
  };

  const parts = sections.map(({ heading, blocks }) => {
    const terms = blocks.map((block) => (block.kind === "entry" ? block.term.length : 0));
    const termWidth = Math.max(8, ...terms.filter((length) => length <= WIDEST_TERM));
    const body = blocks.map((block, index) => separator(blocks[index - 1], block) + layOut(block, termWidth));
    return style.yellow(heading) + body.join("");
  });
  return `${[wrap(`${title} - ${summary}`, 0).replace(title, style.bold), ...parts].join("\n\n")}\n`;
}

function separator(previous: Block | undefined, next: Block): string {
  const inList = previous?.kind === next.kind && (next.kind === "entry" || next.kind === "item");
  return !previous || inList || (previous.kind === "paragraph" && next.kind === "code") ? "\n" : "\n\n";
}

function fill(text: string, width: number): string[] {
  return text.match(new RegExp(`\\S.{0,${Math.max(10, width) - 1}}(?= |$)|\\S+`, "g")) ?? [];
}
