/** The part of undici that plain requests need. It loads in less than half the time of the whole. */
declare module "undici/lib/dispatcher/agent.js" {
  export { Agent as default } from "undici";
}
