import type { ByteStream } from "../../base/streams.ts";
import type { Link, Protocol } from "./link.ts";

interface Member<P extends Protocol> {
  readonly link: Promise<Link<P>>;
  /** Set once it is open. */
  opened?: Link<P>;
  /** How many builds and transfers are using it, or waiting to. */
  load: number;
}

/** A store's connections. They stay open until `close`, since each holds its own temporary roots. */
export class Pool<P extends Protocol> {
  readonly #connect: () => Promise<Link<P>>;
  readonly #limit: number;
  #members: Member<P>[] = [];

  constructor(connect: () => Promise<Link<P>>, limit: number) {
    this.#connect = connect;
    this.#limit = Math.max(limit, 1);
  }

  /** For a request that is soon answered. */
  any(): Promise<Link<P>> {
    return this.#choose().link;
  }

  /** For a build or a transfer, which others should not have to queue behind. */
  async occupy<T>(work: (link: Link<P>) => Promise<T>): Promise<T> {
    const member = this.#choose();
    member.load++;
    try {
      return await work(await member.link);
    } finally {
      member.load--;
    }
  }

  async *stream(open: (link: Link<P>) => ByteStream): ByteStream {
    const member = this.#choose();
    member.load++;
    try {
      yield* open(await member.link);
    } finally {
      member.load--;
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#members.splice(0).map(async ({ link }) => (await link).close()));
  }

  #choose(): Member<P> {
    for (const member of this.#members) if (member.opened?.usable === false) this.#drop(member);
    const [least] = this.#members.toSorted((a, b) => a.load - b.load);
    if (least && (least.load === 0 || this.#members.length >= this.#limit)) return least;
    // Later connections wait for the first, whose ssh session they can then share.
    const member: Member<P> = { link: this.#members[0]?.link.then(this.#connect) ?? this.#connect(), load: 0 };
    member.link.then(
      (link) => (member.opened = link),
      () => this.#drop(member),
    );
    this.#members.push(member);
    return member;
  }

  #drop(member: Member<P>): void {
    this.#members = this.#members.filter((other) => other !== member);
    void member.opened?.close();
  }
}
