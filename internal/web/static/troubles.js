// Which robots are stuck or lost. Events do not say, so it comes from this page's runs, or is asked for.
import { call } from "./api.js";

/** @typedef {import("./api.js").Schemas} Schemas */

const PATIENCE_SECONDS = 60; // of simulated time, for which a robot may stay stuck before the page stops driving
const MOST_DRIVES = 32; // that are asked for, since each takes a call
const MOST_NAMED = 20;

/** @param {string} label @param {number[]} robots */
function named(label, robots) {
  if (robots.length === 0) return "";
  const rest = robots.length > MOST_NAMED ? ` and ${robots.length - MOST_NAMED} more` : "";
  return `${label}: ${robots.length > 1 ? "robots" : "robot"} ${robots.slice(0, MOST_NAMED).join(", ")}${rest}.`;
}

export class Troubles {
  /** @type {number[]} */
  stuck = [];
  /** Undefined where it could not be found out. @type {number[] | undefined} */
  lost = [];
  /** The seconds for which each stuck robot has stayed so. @type {Map<number, number>} */
  waited = new Map();
  verdict = ""; // why the page should stop driving
  revision = 0; // so that a slow answer does not replace a newer one

  clear() {
    this.stuck = [];
    this.lost = [];
    this.revision++;
    this.forgive();
  }

  /** Gives the fleet its whole time again. */
  forgive() {
    this.waited.clear();
    this.verdict = "";
  }

  /** @param {Schemas["RunSummary"]} summary @param {number} dt */
  record(summary, dt) {
    this.revision++;
    this.stuck = summary.stuck;
    this.lost = summary.lost ?? [];
    this.waited = new Map(this.stuck.map((robot) => [robot, (this.waited.get(robot) ?? 0) + summary.steps * dt]));
    this.verdict = "";
    if (summary.gave_up) {
      this.verdict = "The server gave up, as the fleet had long made no progress.";
    } else if ([...this.waited.values()].some((seconds) => seconds >= PATIENCE_SECONDS)) {
      this.verdict = `Stopped, as a robot stayed stuck for ${PATIENCE_SECONDS} s.`;
    }
  }

  /** Finds out what steps taken elsewhere have led to. @param {string} path of the session */
  async ask(path) {
    const revision = this.revision;
    /** @type {Schemas["Session"]} */
    const { stuck = [], robots = [] } = await call("GET", path);
    /** @type {number[] | undefined} */
    const lost = robots.length <= MOST_DRIVES ? [] : undefined;
    for (let robot = 0; lost && robot < robots.length; robot++) {
      if ((await call("GET", `${path}/drive?robot=${robot}`)).lost) lost.push(robot);
    }
    if (revision !== this.revision) return;
    this.stuck = stuck;
    this.lost = lost;
    if (stuck.length === 0) this.forgive();
  }

  words() {
    return [
      this.verdict && `${this.verdict} Move a target, or press Play to go on.`,
      named("Stuck", this.stuck),
      named("Lost", this.lost ?? []),
    ].filter(Boolean).join(" ");
  }
}
