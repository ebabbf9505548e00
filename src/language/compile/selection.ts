import { Attrs } from "../attrs.ts";
import { located, type Position, traced } from "../errors.ts";
import { expectPlainText, missingAttribute, typeError } from "../expect.ts";
import { printName } from "../print/literals.ts";
import { type Key, keyOf, nameOf } from "../symbols.ts";
import type { AttrPath, Expression, Select } from "../syntax/tree.ts";
import { force, type Lazy, Thunk, type Value } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import type { Code, Env } from "./site.ts";

type Name = Key | ((env: Env) => Key);

export function compileSelect(compiler: Compiler, node: Select): Code {
  const subject = compiler.compile(node.subject);
  const names = compileNames(compiler, node.path);
  if (node.fallback) return selectOrCode(subject, names, compiler.compile(node.fallback));
  const at = compiler.positionOf(node);
  return names.reduce<Code>((inner, name) => selectCode(inner, name, at), subject);
}

function selectCode(subject: Code, name: Name, at: Position): Code {
  if (typeof name === "number") return (env) => select(subject(env), name, at);
  return (env) => select(subject(env), name(env), at);
}

function selectOrCode(subject: Code, names: readonly Name[], fallback: Code): Code {
  return (env) => {
    let value = subject(env);
    for (let index = 0; index < names.length; index++) {
      const name = names[index]!;
      const key = typeof name === "number" ? name : name(env);
      const found = value instanceof Attrs ? value.lookup(key) : undefined;
      if (found === undefined) return fallback(env);
      value = forceAttribute(value as Attrs, key, found);
    }
    return value;
  };
}

export function compileHas(compiler: Compiler, subjectNode: Expression, path: AttrPath): Code {
  const subject = compiler.compile(subjectNode);
  const names = compileNames(compiler, path);
  return (env) => {
    let found: Lazy | undefined = subject(env);
    for (let index = 0; index < names.length && found !== undefined; index++) {
      const value = force(found);
      const name = names[index]!;
      const key = typeof name === "number" ? name : name(env);
      found = value instanceof Attrs ? value.lookup(key) : undefined;
    }
    return found !== undefined;
  };
}

/** `subject.name` */
export function select(subject: Value, key: Key, at: Position): Value {
  if (!(subject instanceof Attrs)) throw traced(typeError("a set", subject), "while selecting an attribute", at);
  const found = subject.lookup(key);
  if (found === undefined) throw missingAttribute(subject, nameOf(key), at);
  return forceAttribute(subject, key, found);
}

function forceAttribute(attrs: Attrs, key: Key, found: Lazy): Value {
  if (!(found instanceof Thunk)) return found;
  try {
    return force(found);
  } catch (error) {
    const name = nameOf(key);
    throw traced(error, `while evaluating the attribute '${printName(name)}'`, attrs.positionOf(name));
  }
}

function compileNames(compiler: Compiler, path: AttrPath): Name[] {
  return path.map((name) =>
    typeof name === "number" ? name : nameCode(compiler.compile(name), compiler.positionOf(name)),
  );
}

function nameCode(code: Code, at: Position): Name {
  return (env) => keyFrom(code(env), at);
}

/** The key that `${…}` stands for. */
export function keyFrom(name: Value, at: Position): Key {
  if (typeof name === "string") return keyOf(name);
  try {
    return keyOf(expectPlainText(name, "while evaluating an attribute name"));
  } catch (error) {
    throw located(error, at);
  }
}
