import { FirnError, type Frame } from "../../base/errors.ts";
import type { Asker } from "../../evaluation/asker.ts";
import { NOWHERE } from "../../evaluation/cursor.ts";
import type { Stop } from "../../evaluation/services/debugger.ts";
import type { Resumption } from "../../language/debugger.ts";
import { printLocation } from "../../language/source.ts";
import type { Invocation } from "../command.ts";
import { Dialogue, type Directive } from "./dialogue.ts";
import { COMMON_DIRECTIVES } from "./directives.ts";

const MAX_NAMES_SHOWN = 100;

/** The dialogue at one stop of `--debugger`. */
export async function debug(invocation: Invocation, evaluator: Asker, { error, backtrace }: Stop): Promise<Resumption> {
  let resumption: Resumption | undefined;
  let current = 0;
  const resume = (how: Resumption) => (dialogue: Dialogue) => {
    resumption = how;
    dialogue.end();
  };
  const directives: Directive[] = [
    {
      names: [":bt", ":backtrace"],
      description: "List the steps that led here, innermost first",
      run: (dialogue) => dialogue.print(backtrace.map(describeStep).join("\n")),
    },
    {
      names: [":st"],
      takes: "[n]",
      description: "Show the current step, or move to another and its variables",
      run: async (dialogue, number) => {
        const index = number === "" ? current : Number(number);
        if (!backtrace[index]) throw new FirnError(`there is no step '${number}'`, { hint: ":bt lists them." });
        current = index;
        await evaluator.ask(NOWHERE, "visitStep", current);
        dialogue.print(describeStep(backtrace[current]!, current));
      },
    },
    {
      names: [":env"],
      description: "List the variables in scope, innermost first",
      run: async (dialogue) => {
        for (const { kind, names } of await evaluator.ask(NOWHERE, "visitStep", current)) {
          const more = names.length > MAX_NAMES_SHOWN ? ` ... and ${names.length - MAX_NAMES_SHOWN} more` : "";
          dialogue.print(`${kind}: ${names.slice(0, MAX_NAMES_SHOWN).join(" ")}${more}`);
        }
      },
    },
    { names: [":c", ":continue"], description: "Go on to the next error or breakpoint", run: resume("continue") },
    { names: [":s", ":step"], description: "Go on by one step", run: resume("step") },
  ];

  const { events } = invocation.session;
  if (error) events.emit({ type: "error", error });
  else if (backtrace[0]) events.say("notice", `stopped at ${describeStep(backtrace[0], 0)}`);
  events.say("notice", "Starting the debugger. Type :? for help.");
  const dialogue = new Dialogue(invocation, evaluator, [...directives, ...COMMON_DIRECTIVES], {});
  // An evaluation inside a stopped one cannot be ended alone.
  await dialogue.run("nix-debug> ", async () => void process.kill(process.pid, "SIGINT"));
  if (resumption) return resumption;
  throw new FirnError(error?.message ?? "evaluation was ended in the debugger", { ...error, trace: [] });
}

function describeStep({ message, location }: Frame, index: number): string {
  if (!location) return `${index}: ${message}`;
  return `${index}: ${printLocation(location)}, ${message}\n     ${location.excerpt?.line.trim() ?? ""}`;
}
