import type { Bytes } from "../base/bytes.ts";
import { STRUCTURED_ATTRS } from "../formats/derivation.ts";
import { Attrs } from "./attrs.ts";
import { type Coercion, coerceToString } from "./coerce.ts";
import { evalError, traced } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { expectBool, expectList, expectPlainText, expectString } from "./expect.ts";
import { parseJson } from "./from-json.ts";
import { quoteJson, toJson } from "./json.ts";
import { type StringContext, takeText, textOf } from "./strings.ts";
import { nameOf, orderByName } from "./symbols.ts";
import { force, type Lazy } from "./values.ts";

const AS_VARIABLE: Coercion = { copy: true, loose: true, doing: undefined };

/** The attributes that Nix reads itself, besides handing them to the builder. */
const FIELDS = ["builder", "system", "outputHash", "outputHashAlgo", "outputHashMode"] as const;
type Field = (typeof FIELDS)[number];

const OUTPUT_CHECKS = [
  "allowedReferences",
  "allowedRequisites",
  "disallowedReferences",
  "disallowedRequisites",
  "maxSize",
  "maxClosureSize",
];

/** The attributes of a derivation, evaluated and turned into strings. */
export class Recipe {
  readonly env = new Map<string, Bytes>();
  readonly context: StringContext[] = [];
  readonly fields = new Map<Field, Bytes>();
  args: Bytes[] = [];
  outputs: readonly string[] = ["out"];
  contentAddressed = false;
  impure = false;
  /** The members of the JSON object, if the attributes are structured. */
  readonly #members: string[] | undefined;

  constructor(
    private readonly ev: Evaluator,
    readonly name: Bytes,
    attrs: Attrs,
  ) {
    const flag = (key: string): boolean => {
      const value = attrs.get(key);
      return value !== undefined && expectBool(value, `while evaluating the \`${key}\` attribute of a derivation`);
    };
    this.#members = flag("__structuredAttrs") ? [] : undefined;
    const ignoreNulls = flag("__ignoreNulls");
    const { keys, values } = attrs;
    for (const index of orderByName(keys)) {
      const key = nameOf(keys[index]!);
      const value = values[index]!;
      try {
        if (!ignoreNulls || force(value) !== null) this.#read(key, value);
      } catch (error) {
        throw traced(error, `while evaluating attribute '${key}' of derivation '${name}'`, attrs.positionOf(key));
      }
    }
    if (this.#members) this.env.set(STRUCTURED_ATTRS, `{${this.#members.join()}}` as Bytes);
  }

  #read(key: Bytes, value: Lazy): void {
    switch (key) {
      case "__ignoreNulls":
        break;
      case "__contentAddressed":
        this.contentAddressed = expectBool(value);
        if (this.contentAddressed) this.ev.settings.requireFeature("ca-derivations");
        break;
      case "__impure":
        this.impure = expectBool(value);
        if (this.impure) this.ev.settings.requireFeature("impure-derivations");
        break;
      case "args":
        this.args = expectList(value).map((argument) => this.#text(argument));
        break;
      default:
        if (!this.#members) this.#readVariable(key, value);
        else if (key !== "__structuredAttrs") this.#readMember(this.#members, key, value);
    }
  }

  #readVariable(key: Bytes, value: Lazy): void {
    let text = this.#text(value);
    if (key === "outputs") this.#setOutputs(text.match(/[^ \t\r\n]+/g) ?? []);
    else if (isField(key)) this.fields.set(key, text);
    else if (key === STRUCTURED_ATTRS) {
      this.#warn(
        `In derivation '${this.name}': setting structured attributes via '__json' is deprecated, and may be disallowed in future versions of Nix. Set '__structuredAttrs = true' instead.`,
      );
      const members = parseJson(text);
      if (!(members instanceof Attrs)) throw evalError("cannot process __json attribute: it must be a JSON object");
      text = textOf(toJson(this.ev, members));
    }
    this.env.set(key, text);
  }

  #readMember(members: string[], key: Bytes, value: Lazy): void {
    members.push(`${quoteJson(key)}:${takeText(toJson(this.ev, value), this.context)}`);
    if (key === "outputs") this.#setOutputs(expectList(value).map((output) => expectPlainText(output)));
    else if (isField(key))
      this.fields.set(key, key === "builder" ? textOf(expectString(value)) : expectPlainText(value));
    else if (OUTPUT_CHECKS.includes(key)) {
      const effect = `'structuredAttrs' disables the effect of the derivation attribute '${key}'`;
      this.#warn(`In a derivation named '${this.name}', ${effect}; use 'outputChecks.<output>.${key}' instead`);
    }
  }

  #setOutputs(outputs: readonly string[]): void {
    const duplicate = outputs.find((output, index) => outputs.indexOf(output) !== index);
    if (duplicate !== undefined) throw evalError(`duplicate derivation output '${duplicate}'`);
    if (outputs.includes("drvPath")) throw evalError("invalid derivation output name 'drvPath'");
    if (outputs.length === 0) throw evalError("derivation cannot have an empty set of outputs");
    this.outputs = outputs;
  }

  #text(value: Lazy): Bytes {
    return takeText(coerceToString(this.ev, value, AS_VARIABLE), this.context);
  }

  #warn(message: string): void {
    this.ev.host.log("warning", message);
  }
}

function isField(key: string): key is Field {
  return (FIELDS as readonly string[]).includes(key);
}
