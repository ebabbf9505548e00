import { Box, renderToString, Text } from "ink";
import type { ReactElement } from "react";
import type { Style } from "../style.ts";
import type { Row } from "./rows.ts";

interface TreeProps {
  readonly rows: readonly Row[];
  readonly totals: string;
  readonly columns: number;
  readonly style: Style;
}

const MARKS: Record<Row["look"], [symbol: string, colour: keyof Style]> = {
  waiting: ["○", "faint"],
  running: ["●", "yellow"],
  download: ["↓", "blue"],
  upload: ["↑", "blue"],
  done: ["✓", "green"],
  failed: ["✗", "red"],
};

/** The lines of one frame, none wider than `columns`. */
export function drawTree(props: TreeProps): string[] {
  return renderToString(<Tree {...props} />, { columns: props.columns }).split("\n");
}

function Tree({ rows, totals, columns, style }: TreeProps): ReactElement {
  const widths = rows.filter(({ wide }) => !wide).map(({ guide, name }) => guide.length + name.length + 2);
  const nameWidth = Math.min(Math.max(0, ...widths), Math.ceil(columns / 2));
  return (
    <Box flexDirection="column">
      {rows.map((row) => (
        <Line key={rows.indexOf(row)} row={row} nameWidth={nameWidth} style={style} />
      ))}
      <Text wrap="truncate">{style.bold(totals)}</Text>
    </Box>
  );
}

function Line({ row, nameWidth, style }: { row: Row; nameWidth: number; style: Style }): ReactElement {
  const [symbol, colour] = MARKS[row.look];
  const idle = row.look === "waiting" || row.look === "done";
  const name = `${style.faint(row.guide)}${style[colour](symbol)} ${idle || row.wide ? row.name : style.bold(row.name)}`;
  const status = idle ? style.faint(row.status) : row.status;
  return (
    <Box height={1} columnGap={2}>
      <Box {...(row.wide ? {} : { width: nameWidth, flexShrink: 0 })}>
        <Text wrap="truncate">{name}</Text>
      </Box>
      <Box {...(row.wide ? { flexShrink: 0 } : { flexGrow: 1, flexBasis: 0 })}>
        <Text wrap="truncate">{row.detail ? `${status}  ${style.faint(row.detail)}` : status}</Text>
      </Box>
    </Box>
  );
}
