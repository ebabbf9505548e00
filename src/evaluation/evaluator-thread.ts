// The Worker in which Nix is evaluated. It answers questions until the main thread ends it.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { reportOf } from "../base/errors.ts";
import type { Value } from "../language/values.ts";
import type { Answer, Outcome, Question, ThreadSetup } from "./protocol.ts";
import { type QueryName, queries } from "./queries/queries.ts";
import { Channel } from "./thread/channel.ts";
import { Observer } from "./thread/observer.ts";
import { Outbox } from "./thread/outbox.ts";
import { Scope } from "./thread/scope.ts";
import { tuned } from "./thread/tuning.ts";

type AnyQuery = (scope: Scope, value: Value, params: unknown) => unknown;

const channel = new Channel(parentPort as MessagePort, workerData as Int32Array, (question) => {
  const outcome = tuned(() => answer(question));
  outbox.send();
  observer.send();
  scope?.code.flush();
  channel.post({ type: "answer", outcome });
});
// The first reply is the set-up.
const setup = channel.serveUntilReply() as ThreadSetup;
const observer = new Observer(channel, setup.observe);
const outbox = new Outbox(channel, observer);
let scope: Scope | undefined;

function answer({ cursor, query, params }: Question): Outcome<Answer> {
  try {
    scope ??= new Scope(setup, observer, outbox);
    const result = (queries[query as QueryName] as AnyQuery)(scope, scope.valueAt(cursor), params);
    const json = JSON.stringify({ result });
    return { value: { json, stored: scope.store.storedFor(json) } };
  } catch (error) {
    return { error: reportOf(scope?.evaluator.explain(error) ?? error) };
  }
}

channel.serveUntilReply();
