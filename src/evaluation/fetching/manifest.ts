import { posix } from "node:path";
import { type Bytes, bytesOf, toBytes, toText } from "../../base/bytes.ts";
import type { SourceLocation } from "../../base/errors.ts";
import type { Fetched } from "../../fetch/fetcher.ts";
import type { Attributes } from "../../fetch/input.ts";
import { percentEncode } from "../../formats/percent-encoding.ts";
import { splitStorePath } from "../../formats/store-path.ts";
import { Attrs } from "../../language/attrs.ts";
import { evalError, type Position, traced } from "../../language/errors.ts";
import { textOf } from "../../language/strings.ts";
import { nameOf } from "../../language/symbols.ts";
import type { Expression } from "../../language/syntax/tree.ts";
import {
  Closure,
  describeType,
  force,
  isFunction,
  isInt,
  isList,
  isString,
  NixPath,
  type Value,
} from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";
import { attributeOf } from "./attributes.ts";

/** What a flake says about itself, which can be read without fetching anything else. */
export interface Manifest {
  readonly description?: string | undefined;
  readonly inputs: readonly DeclaredInput[];
  /** `inputs.self` */
  readonly self: Attributes;
  readonly config: readonly (readonly [name: string, ConfigValue])[];
  readonly lockFile?: { readonly name: string; readonly contents: Bytes } | undefined;
}

export interface DeclaredInput {
  readonly name: string;
  /** `url`, or `type` and what goes with it. */
  readonly attributes: Attributes;
  readonly isFlake: boolean;
  readonly follows?: string | undefined;
  readonly inputs: readonly DeclaredInput[];
  readonly location?: SourceLocation | undefined;
}

/** As nix.conf would spell it, or a file in the flake's tree. */
export type ConfigValue = string | { readonly path: Bytes };

/** An attribute of flake.nix, with where it is written. */
interface Field {
  readonly name: Bytes;
  readonly value: Value;
  readonly position: Position;
}

const TOP_LEVEL = ["description", "inputs", "outputs", "nixConfig"];
const LITERALS = ["literal", "path", "variable", "lambda"];
const LITERAL_HINT = "Only the body of the 'outputs' function may compute anything. The rest must be written out.";

export function readManifest(scope: Scope, fetched: Fetched, dir: string): Manifest {
  return new ManifestReader(scope, scope.mount(fetched), toBytes(dir)).read();
}

class ManifestReader {
  readonly #scope: Scope;
  readonly #root: Bytes;
  readonly #folder: Bytes;

  constructor(scope: Scope, root: Bytes, dir: Bytes) {
    this.#scope = scope;
    this.#root = root;
    this.#folder = posix.resolve(`${root}/${dir}`) as Bytes;
    if (!this.#isInTree(this.#folder)) this.#refuseEscape(dir);
  }

  read(): Manifest {
    const { evaluator } = this.#scope;
    const file = `${this.#folder}/flake.nix` as Bytes;
    const shown = toBytes(evaluator.host.displayPath(file).file);
    const program = evaluator.parseFile(file);
    if (program.expression.kind !== "set")
      throw evalError(`file '${shown}' must be an attribute set`, { hint: LITERAL_HINT });
    const computed = findComputed(program.expression);
    if (computed) {
      const position = program.source.start + computed.at;
      throw evalError("expected a literal value but got a thunk", { position, hint: LITERAL_HINT });
    }
    const flake = evaluator.run(program) as Attrs;
    const stray = flake.names().find((name) => !TOP_LEVEL.includes(name));
    if (stray !== undefined) {
      const hint =
        "A flake has 'description', 'inputs', 'nixConfig' and 'outputs', the function that returns the rest.";
      throw evalError(`flake '${shown}' has an unsupported attribute '${stray}'`, {
        position: flake.positionOf(stray),
        hint,
      });
    }
    const { description, inputs, outputs, nixConfig } = Object.fromEntries(
      fieldsOf(flake).map((each) => [each.name, each]),
    );
    if (!outputs) throw evalError(`flake '${shown}' lacks attribute 'outputs'`);
    if (!isFunction(outputs.value)) throw mismatch("a function", outputs);

    const listed = inputs ? fieldsIn(inputs) : [];
    const declared = listed.filter(({ name }) => name !== "self").map((input) => this.#input(input));
    // An argument of `outputs` that is not declared is an input too, to be looked up by its name.
    const formals = outputs.value instanceof Closure ? (outputs.value.lambda.pattern?.formals ?? []) : [];
    const implied = formals
      .map(({ key }) => toText(nameOf(key)))
      .filter((name) => name !== "self" && !declared.some((input) => input.name === name))
      .map((name) => ({ name, attributes: { url: name }, isFlake: true, inputs: [] }));
    return {
      description: description && stringIn(description),
      inputs: [...declared, ...implied],
      self: this.#attributes(listed.filter(({ name }) => name === "self").flatMap(fieldsIn)),
      config: (nixConfig ? fieldsIn(nixConfig) : []).map((setting) => [
        toText(setting.name),
        this.#configValue(setting),
      ]),
      lockFile: this.#lockFile(),
    };
  }

  #input(input: Field): DeclaredInput {
    if (input.name === "self") throw evalError("'self' input attribute not allowed", { position: input.position });
    const { url, flake, follows, inputs, ...others } = Object.fromEntries(
      fieldsIn(input).map((each) => [each.name, each]),
    );
    if (flake && typeof flake.value !== "boolean") throw mismatch("a Boolean", flake);
    return {
      name: toText(input.name),
      attributes: { ...this.#attributes(Object.values(others)), ...(url && { url: this.#url(url) }) },
      isFlake: flake?.value !== false,
      follows: follows && stringIn(follows),
      inputs: inputs ? fieldsIn(inputs).map((inner) => this.#input(inner)) : [],
      location: this.#scope.evaluator.locate(input.position),
    };
  }

  #url(url: Field): string {
    if (isString(url.value)) return stringIn(url);
    if (!(url.value instanceof NixPath)) throw mismatch("a string or a path", url);
    this.#requireInTree(url.value.path, url);
    return `path:${percentEncode(toText(posix.relative(this.#folder, url.value.path) as Bytes) || ".", "/")}`;
  }

  #attributes(fields: readonly Field[]): Attributes {
    const entries = fields.map(({ name, value, position }) => {
      const attribute = attributeOf(this.#scope, name, value, `flake input attribute ${name}`);
      if (attribute !== undefined) return [toText(name), attribute];
      const problem = `is ${describeType(value)} while a string, Boolean, or integer is expected`;
      throw evalError(`flake input attribute '${name}' ${problem}`, { position });
    });
    return Object.fromEntries(entries);
  }

  #configValue(setting: Field): ConfigValue {
    const { name, value, position } = setting;
    if (isString(value)) return stringIn(setting);
    if (isInt(value) || typeof value === "boolean") return String(value);
    if (isList(value)) return value.map((item) => stringIn({ name, value: force(item), position })).join(" ");
    if (!(value instanceof NixPath)) {
      throw evalError(`flake configuration setting '${name}' is ${describeType(value)}`, { position });
    }
    const path = this.#scope.evaluator.host.realPath(value.path);
    this.#requireInTree(path, setting);
    return { path: path.slice(this.#root.length) as Bytes };
  }

  #lockFile(): Manifest["lockFile"] {
    const { host } = this.#scope.evaluator;
    const file = `${this.#folder}/flake.lock` as Bytes;
    return (
      host.fileType(file, "follow") && { name: host.displayPath(file).file, contents: bytesOf(host.readFile(file)) }
    );
  }

  #isInTree(path: Bytes): boolean {
    return `${path}/`.startsWith(`${this.#root}/`);
  }

  #requireInTree(path: Bytes, { name, position }: Field): void {
    if (!this.#isInTree(path))
      throw evalError(`the path given as '${name}' must be in the flake's own source tree`, { position });
  }

  /** Gives the reason that Nix gives, where there is one, since scripts match on it. */
  #refuseEscape(dir: Bytes): never {
    try {
      this.#scope.evaluator.host.fileType(this.#folder, "keep");
      splitStorePath(this.#scope.storeDir, this.#folder);
      throw evalError(`'${this.#folder}' belongs to another source tree`);
    } catch (error) {
      throw traced(
        error,
        `while following the path '${dir}', which leads out of the flake's source tree`,
        undefined,
        true,
      );
    }
  }
}

/** The first part that would need evaluating. What is inside a function does not count. */
function findComputed(expression: Expression): { readonly at: number } | undefined {
  if (expression.kind === "list") return expression.items.map(findComputed).find(Boolean);
  if (expression.kind !== "set") return LITERALS.includes(expression.kind) ? undefined : expression;
  const inBindings = expression.bindings.named.map(({ value, at }) =>
    typeof value === "number" ? { at } : findComputed(value),
  );
  return expression.bindings.dynamic[0] ?? inBindings.find(Boolean);
}

function fieldsOf(attrs: Attrs): Field[] {
  return attrs.entries().map(([name, lazy]) => ({ name, value: force(lazy), position: attrs.positionOf(name) }));
}

function fieldsIn(field: Field): Field[] {
  if (field.value instanceof Attrs) return fieldsOf(field.value);
  throw mismatch("a set", field);
}

function stringIn(field: Field): string {
  if (isString(field.value)) return toText(textOf(field.value));
  throw mismatch("a string", field);
}

function mismatch(expected: string, { value, position }: Field): unknown {
  return evalError(`expected ${expected} but got ${describeType(value)}`, { position });
}
