import type { Bytes } from "../../base/bytes.ts";
import { compareVersions, parsePackageName, splitVersion } from "../../formats/version.ts";
import { Attrs } from "../attrs.ts";
import { type Coercion, coerceToString } from "../coerce.ts";
import { evalError } from "../errors.ts";
import { expectInt, expectList, expectPlainText, expectString, expectText } from "../expect.ts";
import type { Captures } from "../regex/backtrack.ts";
import { PosixRegex } from "../regex/posix.ts";
import { type NixString, type StringContext, takeText, textOf, withContext, withText } from "../strings.ts";
import type { Lazy, List, Value } from "../values.ts";
import { type BuiltinTable, builtin, GLOBAL } from "./define.ts";

const TO_STRING: Coercion = { copy: false, loose: true, doing: undefined };

export const stringBuiltins: BuiltinTable = {
  toString: builtin(
    ["value"],
    "The value as a string. A path is not copied, a list is joined by spaces, `true` is `1`, and `false` and `null` are empty.",
    (ev, value) => coerceToString(ev, value, TO_STRING),
    GLOBAL,
  ),

  stringLength: builtin(["string"], "Its length in bytes.", (ev, string) => textOf(coerceToString(ev, string)).length),

  substring: builtin(
    ["start", "length", "string"],
    "At most `length` bytes from the offset `start`; all the rest if `length` is negative. The context stays.",
    (ev, lazyStart, lazyLength, lazyString) => {
      const start = Number(expectInt(lazyStart));
      if (start < 0) throw evalError("negative start position in 'substring'");
      const length = Number(expectInt(lazyLength));
      const string = coerceToString(ev, lazyString);
      return withText(string, length === 0 ? "" : textOf(string).slice(start, length < 0 ? undefined : start + length));
    },
  ),

  concatStringsSep: builtin(
    ["separator", "list"],
    "The strings, with the separator between them.",
    (ev, lazySeparator, lazyList) => {
      const context: StringContext[] = [];
      const separator = takeText(expectString(lazySeparator), context);
      const list = expectList(lazyList);
      const texts = new Array<string>(list.length);
      for (let index = 0; index < list.length; index++)
        texts[index] = takeText(coerceToString(ev, list[index]!), context);
      return withContext(texts.join(separator), context);
    },
  ),

  replaceStrings: builtin(
    ["from", "to", "string"],
    "Replaces each occurrence of a string in `from` by its counterpart in `to`. At one place, the first in `from` wins.",
    (_, lazyFrom, lazyTo, string) => {
      const from = expectList(lazyFrom);
      const to = expectList(lazyTo);
      if (from.length !== to.length) {
        throw evalError("'from' and 'to' arguments passed to builtins.replaceStrings have different lengths");
      }
      return replaceStrings(
        from.map((each) => expectText(each)),
        to,
        expectString(string),
      );
    },
  ),

  match: builtin(
    ["regex", "string"],
    "The groups, if the POSIX extended regular expression matches the whole string, and otherwise `null`.",
    (_, regex, string) => {
      const captures = compiled(regex).match(expectText(string));
      return captures && groupsOf(captures);
    },
  ),

  split: builtin(
    ["regex", "string"],
    "The text between the matches of a POSIX extended regular expression, with a list of groups for each match.",
    (_, lazyRegex, lazyString) => {
      const regex = compiled(lazyRegex);
      const string = expectString(lazyString);
      const text = textOf(string);
      const pieces: Value[] = [];
      let end = 0;
      for (const [offset, captures] of regex.search(text)) {
        pieces.push(text.slice(end, offset) as Bytes, groupsOf(captures));
        end = offset + captures[0]!.length;
      }
      pieces.push(pieces.length === 0 ? string : (text.slice(end) as Bytes));
      return pieces;
    },
  ),

  parseDrvName: builtin(
    ["name"],
    "`{ name, version }`, split at the first dash that no letter follows.",
    (_, fullName) => {
      const { name, version } = parsePackageName(expectPlainText(fullName));
      return Attrs.of({ name: name as Bytes, version: version as Bytes });
    },
  ),

  compareVersions: builtin(
    ["a", "b"],
    "-1, 0 or 1, as version `a` is older than, equal to or newer than `b`.",
    (_, a, b) => compareVersions(expectPlainText(a), expectPlainText(b)),
  ),

  splitVersion: builtin(
    ["version"],
    "The components that `compareVersions` compares.",
    (_, version) => splitVersion(expectPlainText(version)) as Bytes[],
  ),
};

function replaceStrings(from: readonly string[], to: List, string: NixString): NixString {
  const text = textOf(string);
  const next = from.map((pattern) => text.indexOf(pattern));
  if (next.every((offset) => offset < 0)) return string;

  const context: StringContext[] = typeof string === "string" ? [] : [string.context];
  const replacements = new Array<string | undefined>(from.length);
  const pieces: string[] = [];
  let copied = 0;
  for (let at = 0; at <= text.length; ) {
    let first = -1;
    for (let index = 0; index < from.length; index++) {
      if (next[index]! >= 0 && next[index]! < at) next[index] = text.indexOf(from[index]!, at);
      if (next[index]! >= 0 && (first < 0 || next[index]! < next[first]!)) first = index;
    }
    if (first < 0) break;
    replacements[first] ??= takeText(expectString(to[first]!), context);
    pieces.push(text.slice(copied, next[first]), replacements[first]!);
    copied = next[first]! + from[first]!.length;
    at = Math.max(copied, next[first]! + 1);
  }
  return withContext(pieces.join("") + text.slice(copied), context);
}

const MAX_CACHED = 10_000;
const regexes = new Map<string, PosixRegex>();

function compiled(lazy: Lazy): PosixRegex {
  const text = expectPlainText(lazy);
  let regex = regexes.get(text);
  if (!regex) {
    if (regexes.size === MAX_CACHED) regexes.clear();
    regex = new PosixRegex(text);
    regexes.set(text, regex);
  }
  return regex;
}

function groupsOf(captures: Captures): List {
  return captures.slice(1).map((group) => (group as Bytes | undefined) ?? null);
}
