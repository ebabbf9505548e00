// Nix opens the same file, so every table, column, index and trigger has the name that it expects.

export const SCHEMA_VERSION = 10;

export const SCHEMA = `
  create table if not exists ValidPaths (
    id integer primary key autoincrement not null, path text unique not null, hash text not null,
    registrationTime integer not null, deriver text, narSize integer, ultimate integer, sigs text, ca text);

  create table if not exists Refs (
    referrer integer not null references ValidPaths(id) on delete cascade,
    reference integer not null references ValidPaths(id) on delete restrict,
    primary key (referrer, reference));
  create index if not exists IndexReferrer on Refs(referrer);
  create index if not exists IndexReference on Refs(reference);
  create trigger if not exists DeleteSelfRefs before delete on ValidPaths
    begin delete from Refs where referrer = old.id and reference = old.id; end;

  create table if not exists DerivationOutputs (
    drv integer not null references ValidPaths(id) on delete cascade, id text not null, path text not null,
    primary key (drv, id));
  create index if not exists IndexDerivationOutputs on DerivationOutputs(path);`;

/** Added when the first realisation is. `RealisationsRefs` is only there for Nix's sake. */
export const REALISATIONS_SCHEMA = `
  create table if not exists Realisations (
    id integer primary key autoincrement not null, drvPath text not null, outputName text not null,
    outputPath integer not null references ValidPaths(id) on delete cascade, signatures text);
  create index if not exists IndexRealisations on Realisations(drvPath, outputName);
  create index if not exists IndexRealisationsRefsOnOutputPath on Realisations(outputPath);

  create table if not exists RealisationsRefs (
    referrer integer not null references Realisations(id) on delete cascade,
    realisationReference integer references Realisations(id) on delete restrict);
  create index if not exists IndexRealisationsRefs on RealisationsRefs(referrer);
  create index if not exists IndexRealisationsRefsRealisationReference on RealisationsRefs(realisationReference);
  create trigger if not exists DeleteSelfRefsViaRealisations before delete on ValidPaths
    begin
      delete from RealisationsRefs where realisationReference in (select id from Realisations where outputPath = old.id);
    end;

  create table if not exists SchemaMigrations (migration text primary key not null);
  insert or ignore into SchemaMigrations values ('20220326-ca-derivations');`;
