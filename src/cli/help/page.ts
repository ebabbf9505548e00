/** A page of the manual, before it is laid out for a terminal or for `man`. Text marks literals with backticks. */
export interface Page {
  readonly title: string;
  readonly summary: string;
  readonly sections: readonly Section[];
}

export interface Section {
  readonly heading: string;
  readonly blocks: readonly Block[];
}

export type Block =
  | { readonly kind: "paragraph" | "item" | "code"; readonly text: string }
  /** A flag, a command or a setting, and what it does. */
  | { readonly kind: "entry"; readonly term: string; readonly text: string };

/** Reads the little Markdown that descriptions use: paragraphs, `-` lists, and fenced or indented code. */
export function blocksOf(markdown: string): Block[] {
  return dedent(markdown)
    .split(/^```.*\n([\s\S]*?)^```$/m)
    .flatMap((part, index): Block[] =>
      index % 2 === 1 ? [{ kind: "code", text: part.trimEnd() }] : part.split(/\n\s*\n/).flatMap(paragraphBlocks),
    );
}

function paragraphBlocks(paragraph: string): Block[] {
  if (paragraph.trim() === "") return [];
  if (/^\n? {4}/.test(paragraph)) return [{ kind: "code", text: dedent(`\n${paragraph}`).trim() }];
  return paragraph
    .trim()
    .split(/\n(?=- )/)
    .map((part) => ({
      kind: part.startsWith("- ") ? "item" : "paragraph",
      text: part.replace(/^- /, "").replace(/\s+/g, " "),
    }));
}

/** The first line is left out of the count, since it starts right after the opening quote. */
function dedent(text: string): string {
  const margins = text.match(/\n *(?=\S)/g)?.map(({ length }) => length - 1) ?? [0];
  return text.replace(new RegExp(`\n {0,${Math.min(...margins)}}`, "g"), "\n");
}
