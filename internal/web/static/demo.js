// The first visit: plays the trial, and tells its story.
import { call } from "./api.js";
import { Arena } from "./arena.js";
import { Chart } from "./charts.js";
import { Parts, showError, throttled } from "./dom.js";
import { DriveReadout } from "./drive.js";
import { clearLeftovers, remember } from "./leftovers.js";
import * as story from "./story.js";
import { use } from "./tabs.js";
import { distance, ROBOT, Trial } from "./trial.js";

const STEPS_AHEAD = 3; // of the picture, and so the longest that a click takes to show

export class Demo {
  /** @type {Trial | undefined} */
  trial;
  /** @type {{fleet: import("./trial.js").Fleet, arena: Arena, drive: DriveReadout}[]} */
  sides = [];
  /** @type {Promise<void> | undefined} */
  advancing;
  starting = false;
  playing = false;
  shownStep = 0; // with a fraction
  time = 0;
  /** Set once the demo has been opened, so that other pages do not wake for every frame. @type {number | undefined} */
  animation;

  /** @param {HTMLElement} root @param {(ids: string[]) => unknown} openSessions */
  constructor(root, openSessions) {
    this.parts = new Parts(root);
    this.chart = new Chart(this.parts.element("distance"), { x: "step", series: ["learning on", "learning off"], height: 140 });
    this.chart.ceiling = 15; // or a robot that runs away would flatten the rest
    this.tell = throttled(150, () => this.showStory());
    this.parts.onClick("break", () => this.breakDrive());
    this.parts.onClick("pause", () => this.setPlaying(!this.playing));
    this.parts.onClick("again", () => this.startAgain());
    this.parts.onClick("open", () => openSessions(this.sides.map(({ fleet }) => fleet.session.id)));
  }

  /** Goes on with the trial, or begins one. */
  async start() {
    this.animation ??= requestAnimationFrame(this.tick);
    if (this.starting) return;
    this.starting = true;
    this.setPlaying(false);
    try {
      // The sessions may have been driven or deleted from the list since.
      if (!(await this.intact())) await this.begin();
      this.setPlaying(true);
    } finally {
      this.starting = false;
    }
  }

  async intact() {
    await this.advancing;
    const sessions = await Promise.all(this.sides.map(({ fleet }) => call("GET", fleet.path).catch(() => undefined)));
    return this.trial !== undefined && sessions.every((session) => session?.step === this.trial?.step);
  }

  async begin() {
    this.trial = undefined;
    this.parts.get("break", HTMLButtonElement).disabled = true;
    this.parts.get("open", HTMLButtonElement).disabled = true;
    this.parts.write("fault", "Both fleets are learning their Koopman model from trial moves…");
    const trial = await this.replaceSessions();
    for (const { arena } of this.sides) arena.close();
    this.sides = trial.fleets.map((fleet, k) => {
      const drive = new DriveReadout(this.parts.element(`drive-${k}`), fleet.path);
      const arena = new Arena(this.parts.element(`arena-${k}`), fleet.session, { steady: true, onSelect: (robot) => drive.select(robot) });
      arena.select(ROBOT);
      return { fleet, arena, drive };
    });
    this.trial = trial;
    this.shownStep = 0;
    this.parts.get("break", HTMLButtonElement).disabled = false;
    this.parts.get("open", HTMLButtonElement).disabled = false;
    this.parts.element("break").focus();
  }

  /** The old ones go first, so that a full server has room for the new. */
  async replaceSessions() {
    /** @type {string[]} */
    const ids = [];
    use("demo", ids);
    await clearLeftovers();
    return Trial.create((id) => {
      ids.push(id);
      use("demo", ids);
      remember(id, 0);
    });
  }

  async startAgain() {
    if (this.starting) return;
    this.trial = undefined;
    await this.start();
  }

  breakDrive() {
    if (!this.trial) return;
    this.trial.faultWanted = true;
    this.parts.get("break", HTMLButtonElement).disabled = true;
    this.parts.element("pause").focus();
    this.setPlaying(true);
  }

  /** @param {boolean} playing */
  setPlaying(playing) {
    this.playing = playing;
    this.parts.write("pause", playing ? "Pause" : "Play");
  }

  tick = (/** @type {number} */ now) => {
    const seconds = Math.min(Math.max(now - this.time, 0) / 1000, 0.25);
    const { trial } = this;
    this.time = now;
    requestAnimationFrame(this.tick);
    if (!trial || !this.playing || this.parts.root.hidden) return;
    this.shownStep = Math.min(this.shownStep + seconds / (trial.learning.session.dt ?? 1), trial.step);
    if (trial.step - this.shownStep < STEPS_AHEAD) this.advancing ??= this.advance(trial);
    for (const { fleet, arena } of this.sides) arena.draw(fleet.frames, this.shownStep - fleet.frames[0].step);
  };

  /** @param {Trial} trial */
  async advance(trial) {
    try {
      await trial.advance();
      for (const { session, now } of trial.fleets) remember(session.id, now.step);
      this.tell();
    } catch (error) {
      // One fleet may have stepped without the other, and then they cannot be compared.
      this.trial = undefined;
      this.parts.write("fault", "The fleets have stopped. Press Start again.");
      showError(error);
    }
    this.advancing = undefined;
  }

  showStory() {
    const { trial } = this;
    if (!trial) return;
    this.parts.write("fault", story.fault(trial));
    [story.learningFleet(trial), story.fixedFleet(trial)].forEach(([headline, rest], k) => {
      this.parts.write(`headline-${k}`, headline);
      this.parts.write(`story-${k}`, rest);
      this.parts.element(`headline-${k}`).classList.toggle("bad", trial.fleets[k].collisions > 0);
      this.sides[k].drive.refresh();
    });
    const first = Math.max(...trial.fleets.map(({ frames }) => frames[0].step));
    const [learning, fixed] = trial.fleets.map(({ frames }) => frames.filter(({ step }) => step >= first && step <= trial.step));
    this.chart.mark = trial.faultStep;
    this.chart.show(learning.map(({ step }) => step), learning.map(distance), fixed.map(distance));
  }
}
