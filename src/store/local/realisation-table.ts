import { FirnError } from "../../base/errors.ts";
import type { Database } from "../../base/sqlite.ts";
import type { OutputId, Realisation } from "../../formats/path-info.ts";
import { mergeSignatures } from "../../formats/signature.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { invalidPath } from "../queries.ts";
import { REALISATIONS_SCHEMA } from "./schema.ts";

/** Which paths the outputs of content-addressed derivations turned out to be. */
export class RealisationTable {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  exists(): boolean {
    return this.#database.get("select 1 from sqlite_master where name = 'Realisations'") !== undefined;
  }

  /** An older Nix made the tables without the indexes that keep deleting a path from scanning them. */
  addMissingIndexes(): void {
    if (this.exists()) this.#database.exec(REALISATIONS_SCHEMA);
  }

  find(id: OutputId): Realisation | undefined {
    if (!this.exists()) return undefined;
    const row = this.#database.get<{ path: StorePath; signatures: string | null }>(
      `select path, signatures from Realisations join ValidPaths on ValidPaths.id = outputPath
        where drvPath = ? and outputName = ?`,
      ...keyOf(id),
    );
    return row && { id, outPath: row.path, signatures: row.signatures ? row.signatures.split(" ") : [] };
  }

  /** Runs inside the caller's transaction. */
  add({ id, outPath, signatures }: Realisation): void {
    if (!this.exists()) this.#database.exec(REALISATIONS_SCHEMA);
    const known = this.find(id);
    if (known && known.outPath !== outPath) {
      throw new FirnError(
        `Trying to register a realisation of '${id}', but we already have another one locally.\n` +
          `Local:  ${known.outPath}\nRemote: ${outPath}`,
      );
    }
    const signed = mergeSignatures(known?.signatures ?? [], signatures).join(" ");
    if (known) {
      const update = "update Realisations set signatures = ? where drvPath = ? and outputName = ?";
      this.#database.run(update, signed, ...keyOf(id));
      return;
    }
    const insert = `insert into Realisations (drvPath, outputName, signatures, outputPath)
      select ?, ?, ?, id from ValidPaths where path = ?`;
    if (this.#database.run(insert, ...keyOf(id), signed, outPath).changes === 0) throw invalidPath(outPath);
  }
}

function keyOf(id: OutputId): [derivationHash: string, output: string] {
  const at = id.indexOf("!");
  return [id.slice(0, at), id.slice(at + 1)];
}
