import { statSync } from "node:fs";
import { FIRN_VERSION, packageFile } from "../../base/package.ts";
import { evaluationSettings } from "../../base/settings/evaluation.ts";
import { flakeSettings } from "../../base/settings/flakes.ts";
import type { SettingName } from "../../base/settings/settings.ts";
import type { Answer, LogLine, Question, ThreadSetup } from "../protocol.ts";
import type { ServiceHost } from "../services/host.ts";
import { Checker } from "./checker.ts";
import { fingerprint, type Observation } from "./observation.ts";
import { ResultTable, type StoredAnswer } from "./result-table.ts";

/** The settings that can change a value without passing through a service. */
const KEY_SETTINGS = [
  ...Object.keys(evaluationSettings),
  ...Object.keys(flakeSettings).filter((name) => name !== "tarball-ttl"),
  "system",
  // Its place is observed too. As part of the key, it lets each store keep its own answers.
  "store",
  "experimental-features",
] as SettingName[];

/** Takes down the work of one evaluator thread. */
export interface Recording {
  observe(observations: readonly Observation[]): void;
  add(question: Question, answer: Answer, said: readonly LogLine[]): void;
}

/**
 * Reuses an answer while all that its evaluation observed still holds. An answer rests on every observation that its
 * thread made before it, since values that earlier questions forced are not read again.
 */
export class EvaluationCache {
  readonly #host: ServiceHost;
  readonly #table: ResultTable;
  readonly #checkers = new Map<number, Checker>();
  readonly #observations: Observation[] = [];
  readonly #answers = new Map<string, StoredAnswer>();
  /** All that a key holds besides its question. */
  #circumstances: string;

  constructor(host: ServiceHost, { settings: _, ...setup }: ThreadSetup) {
    this.#host = host;
    this.#table = new ResultTable(host);
    // The bundle's time tells apart two builds of one version.
    const build = [FIRN_VERSION, statSync(packageFile("dist/evaluator-thread.js")).mtimeMs];
    this.#circumstances = JSON.stringify([build, setup, KEY_SETTINGS.map((name) => host.settings.get(name))]);
  }

  /** On a hit, what the evaluation printed is printed again. */
  async lookUp(question: Question): Promise<Answer | undefined> {
    const { events } = this.#host;
    const key = this.#keyOf(question);
    const found = this.#table.findAnswer(key);
    const change = found ? await this.#findChange(found.run, found.answer) : "it has not been evaluated before";
    if (!found || change !== undefined) {
      events.say("talkative", `evaluation cache miss (${question.query}): ${change}`);
      return undefined;
    }
    events.say("talkative", `evaluation cache hit (${question.query})`);
    for (const { level, text } of found.answer.said) events.say(level, text);
    this.#passed(key, found.answer.said);
    return found.answer;
  }

  record(): Recording {
    this.#table.prepare();
    let unrepeatable: string | undefined;
    return {
      observe: (observations) => {
        for (const observation of observations) {
          if (observation.kind === "unrepeatable") unrepeatable ??= observation.what;
          if (unrepeatable === undefined) this.#observations.push(observation);
        }
      },
      add: (question, answer, said) => {
        const key = this.#keyOf(question);
        if (unrepeatable)
          this.#host.events.say("talkative", `not cached (${question.query}): it depends on ${unrepeatable}`);
        else this.#answers.set(key, { ...answer, said, observed: this.#observations.length });
        this.#passed(key, said);
      },
    };
  }

  close(): void {
    for (const [run, { restamped, observations }] of this.#checkers) {
      if (restamped) this.#table.updateRun(run, observations);
    }
    if (this.#answers.size > 0) this.#table.addRun(this.#observations, this.#answers);
    this.#table.close();
  }

  #keyOf(question: Question): string {
    return fingerprint(this.#circumstances + JSON.stringify(question));
  }

  /** A trace is printed only the first time that its value is forced, so later answers depend on this one's turn. */
  #passed(key: string, said: readonly LogLine[]): void {
    if (said.length > 0) this.#circumstances += key;
  }

  async #findChange(run: number, { observed, stored }: StoredAnswer): Promise<string | undefined> {
    const checker = this.#checkerFor(run);
    if (!checker) return "its record is gone";
    const change = await checker.findChange(observed);
    if (change !== undefined || stored.length === 0) return change;

    const store = await this.#host.store();
    await store.protect(stored);
    const valid = await store.queryValidPaths(stored);
    const missing = stored.find((path) => !valid.has(path));
    return missing && `'${missing}' is no longer in the store`;
  }

  #checkerFor(run: number): Checker | undefined {
    if (!this.#checkers.has(run)) {
      const observations = this.#table.readRun(run);
      if (observations) this.#checkers.set(run, new Checker(this.#host, observations));
    }
    return this.#checkers.get(run);
  }
}
