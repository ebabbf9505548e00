import { Attrs, pick } from "../attrs.ts";
import { evalError, type Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectAttrs } from "../expect.ts";
import { type Key, keyOf, nameOf, orderByKey } from "../symbols.ts";
import type { Binding, Bindings, Let, SetExpression } from "../syntax/tree.ts";
import { type Body, force, type Lazy, nativeBody, Thunk } from "../values.ts";
import type { Compiler } from "./compiler.ts";
import { keyFrom, select } from "./selection.ts";
import { type Code, delay, delayAll, type Env, newFrame, Site } from "./site.ts";

const OVERRIDES = keyOf("__overrides");

/** `inherit (source) name`. Its thunk holds the source, and no frame. */
interface Inheritance {
  readonly source: number;
  readonly body: Body<Lazy>;
}

/** The named bindings of a set or a `let`, ready to be made. */
interface Members {
  readonly values: readonly (Site | Inheritance)[];
  readonly sources: readonly Site[];
}

interface DynamicMember {
  readonly name: Code;
  readonly value: Site;
  readonly position: Position;
}

interface Layout {
  readonly keys: readonly Key[];
  readonly positions: readonly Position[];
}

export function compileLet(compiler: Compiler, node: Let): Code {
  const { frameSize, firstSlot } = node;
  const members = compileMembers(compiler, node.bindings.named, node.bindings);
  const body = compiler.compile(node.body);
  return (env) => {
    const frame = frameSize === 0 ? env : newFrame(env, frameSize);
    fill(members, frame, frame, firstSlot);
    return body(frame);
  };
}

export function compileSet(compiler: Compiler, node: SetExpression): Code {
  const { named } = node.bindings;
  const order = orderByKey(named.map(({ key }) => key));
  const sorted = pick(named, order);
  const layout = { keys: sorted.map(({ key }) => key), positions: sorted.map((each) => compiler.positionOf(each)) };
  const dynamic = node.bindings.dynamic.map((binding) => ({
    name: compiler.compile(binding.name),
    value: compiler.site(binding.value),
    position: compiler.positionOf(binding),
  }));
  if (node.recursive) return compileRecursive(compiler, node, order, layout, dynamic);
  const code = plainCode(layout, compileMembers(compiler, sorted, node.bindings));
  return dynamic.length === 0 ? code : dynamicCode(compiler.ev, code, dynamic);
}

function plainCode(layout: Layout, members: Members): Code {
  const { keys } = layout;
  if (keys.length === 0) return () => Attrs.EMPTY;
  if (members.sources.length === 0) return (env) => new Attrs(keys, delayAll(members.values as Site[], env), layout);
  return (env) => new Attrs(keys, fill(members, env, new Array<Lazy>(keys.length), 0), layout);
}

function dynamicCode(ev: Evaluator, named: Code, dynamic: readonly DynamicMember[]): Code {
  return (env) => addDynamic(ev, named(env) as Attrs, dynamic, env);
}

function compileRecursive(
  compiler: Compiler,
  node: SetExpression,
  order: readonly number[],
  layout: Layout,
  dynamic: readonly DynamicMember[],
): Code {
  const { ev } = compiler;
  const { frameSize, firstSlot, bindings } = node;
  const overridable = layout.keys.includes(OVERRIDES);
  const members = compileMembers(compiler, bindings.named, bindings, overridable);
  const slots = order.map((index) => firstSlot + index);
  return (env) => {
    const frame = frameSize === 0 ? env : newFrame(env, frameSize);
    fill(members, frame, frame, firstSlot);
    let attrs = new Attrs(layout.keys, pick(frame, slots), layout);
    if (overridable) attrs = applyOverrides(attrs, frame, slots);
    return dynamic.length === 0 ? attrs : addDynamic(ev, attrs, dynamic, frame);
  };
}

/** `__overrides` replaces attributes, also for the other attributes that refer to them. */
function applyOverrides(attrs: Attrs, frame: Env, slots: readonly number[]): Attrs {
  const overrides = expectAttrs(attrs.lookup(OVERRIDES)!, "while evaluating the `__overrides` attribute");
  for (const [index, key] of attrs.keys.entries()) {
    const replacement = overrides.lookup(key);
    if (replacement !== undefined) frame[slots[index]!] = replacement;
  }
  return attrs.update(overrides);
}

/** With `alwaysThunks`, even a variable is not read until it is needed. */
function compileMembers(compiler: Compiler, named: readonly Binding[], all: Bindings, alwaysThunks = false): Members {
  const values = named.map((binding) => {
    const { key, value } = binding;
    if (typeof value === "number") return inheritance(value, key, compiler.positionOf(binding));
    return alwaysThunks ? new Site(compiler, value) : compiler.site(value);
  });
  return { values, sources: all.sources.map((source) => compiler.site(source)) };
}

function inheritance(source: number, key: Key, at: Position): Inheritance {
  return { source, body: nativeBody((set: Lazy) => select(force(set), key, at), at) };
}

function fill(members: Members, env: Env, target: Lazy[], offset: number): Lazy[] {
  const { values } = members;
  const sources = members.sources.length === 0 ? undefined : delayAll(members.sources, env);
  for (let index = 0; index < values.length; index++) {
    const value = values[index]!;
    target[offset + index] = value instanceof Site ? delay(value, env) : new Thunk(value.body, sources![value.source]);
  }
  return target;
}

function addDynamic(ev: Evaluator, named: Attrs, dynamic: readonly DynamicMember[], env: Env): Attrs {
  let attrs = named;
  for (const { name, value, position } of dynamic) {
    const computed = name(env);
    if (computed === null) continue;
    const key = keyFrom(computed, position);
    if (attrs.lookup(key) !== undefined) {
      const earlier = ev.describePosition(attrs.positionOf(nameOf(key)));
      throw evalError(`dynamic attribute '${nameOf(key)}' already defined at ${earlier}`, { position });
    }
    const keys = [key];
    attrs = attrs.update(new Attrs(keys, [delay(value, env)], { keys, positions: [position] }));
  }
  return attrs;
}
