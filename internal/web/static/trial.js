// The experiment of the first visit: two like fleets cross a ring to and fro in lockstep, and one robot's drive breaks in both.
import { call } from "./api.js";

/** @typedef {import("./api.js").Schemas} Schemas */

export const ROBOT = 0;
export const ROTATION = (2 * Math.PI) / 3; // beyond a right angle, so that every correction does harm
export const TOLERANCE = { rotation: Math.PI / 36, gain: 0.1 };
const NEAR = 0.4; // metres from their targets at which the robots turn back, so that they never rest
export const STEPS_A_CALL = 3;
const KEPT_FRAMES = 600;

/** One of the two fleets, and what has become of it since the fault. */
export class Fleet {
  /** @type {import("./arena.js").Moment[]} */
  frames = [];
  collisions = 0;
  leastGap = Infinity;

  /** @param {Schemas["Session"]} session */
  constructor(session) {
    this.session = session;
    this.path = `sessions/${session.id}`;
    this.targets = (session.robots ?? []).map((robot) => robot.target);
    this.frames.push({ step: 0, state: session.state ?? [], targets: this.targets.flat() });
  }

  /** @param {string} name @param {boolean} adaptive @param {(id: string) => void} onCreate */
  static async create(name, adaptive, onCreate) {
    /** @type {Schemas["Settings"]} */
    const settings = { name, scenario: "ring-6", arena_radius: 6, robot_radius: 0.5, cruise_speed: 2, control: { margin: 0.3, adaptive } };
    const fleet = new Fleet(await call("POST", "sessions", settings));
    onCreate(fleet.session.id);
    await call("POST", `${fleet.path}/identify`, {});
    return fleet;
  }

  get now() { return this.frames[this.frames.length - 1]; }

  /** @param {number} steps */
  async run(steps) {
    /** @type {Schemas["RunResult"]} */
    const { states = [], summary } = await call("POST", `${this.path}/run`, { steps });
    for (const state of states.slice(1)) this.frames.push({ step: this.now.step + 1, state, targets: this.targets.flat() });
    this.frames.splice(0, this.frames.length - KEPT_FRAMES);
    this.collisions += summary.collisions;
    this.leastGap = Math.min(this.leastGap, summary.min_gap);
    return summary;
  }

  async turnBack() {
    const targets = this.targets.map(([x, y]) => [-x, -y]);
    await call("PUT", `${this.path}/targets`, { targets });
    this.targets = targets;
  }

  async breakDrive() {
    await call("PUT", `${this.path}/plant`, { rotation: ROTATION, robots: [ROBOT] });
    this.collisions = 0;
    this.leastGap = Infinity;
  }
}

/** How far the robot that breaks is from its target. @param {import("./arena.js").Moment} frame */
export const distance = ({ state, targets }) =>
  Math.hypot(state[2 * ROBOT] - targets[2 * ROBOT], state[2 * ROBOT + 1] - targets[2 * ROBOT + 1]);

export class Trial {
  faultWanted = false;
  /** @type {number | undefined} */
  faultStep;
  /** The first drive that fitted the fault. @type {{steps: number, drive: Schemas["Drive"]} | undefined} */
  relearned;
  arrivals = 0; // of the learning fleet, since the fault

  /** @param {Fleet} learning @param {Fleet} fixed */
  constructor(learning, fixed) {
    this.learning = learning;
    this.fixed = fixed;
    this.fleets = [learning, fixed];
  }

  /** @param {(id: string) => void} onCreate hears of each session at once, since the page may close before the trial is ready */
  static async create(onCreate = () => {}) {
    const learning = await Fleet.create("Learning on", true, onCreate);
    const fixed = await Fleet.create("Learning off", false, onCreate);
    return new Trial(learning, fixed);
  }

  /** The last step that both fleets have taken. */
  get step() { return Math.min(this.learning.now.step, this.fixed.now.step); }

  /** Takes both fleets a little further. Calls must not overlap, so that the fault comes at one step in both. */
  async advance() {
    if (this.faultWanted && this.faultStep === undefined) {
      await Promise.all(this.fleets.map((fleet) => fleet.breakDrive()));
      this.faultStep = this.step;
      this.arrivals = 0;
    }
    // Single steps make the count of steps to relearn exact.
    const watching = this.faultStep !== undefined && !this.relearned;
    const [summary] = await Promise.all(this.fleets.map((fleet) => fleet.run(watching ? 1 : STEPS_A_CALL)));
    if (watching) await this.checkDrive();
    if (summary.max_distance < NEAR) {
      await Promise.all(this.fleets.map((fleet) => fleet.turnBack()));
      this.arrivals++;
    }
  }

  async checkDrive() {
    /** @type {Schemas["Drive"]} */
    const drive = await call("GET", `${this.learning.path}/drive?robot=${ROBOT}`);
    const fits = Math.abs((drive.rotation ?? 0) - ROTATION) <= TOLERANCE.rotation && Math.abs(drive.gain - 1) <= TOLERANCE.gain;
    if (fits) this.relearned = { steps: this.step - (this.faultStep ?? 0), drive };
  }
}
