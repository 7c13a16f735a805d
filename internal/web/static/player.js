// Plays a fleet's frames, and asks the server for more while it drives.
import { call, download } from "./api.js";
import { Arena } from "./arena.js";
import { Chart } from "./charts.js";
import { attempt, showError, throttled } from "./dom.js";
import { DriveReadout } from "./drive.js";
import { brief } from "./numbers.js";
import { troubles } from "./troubles.js";

/** @typedef {import("./api.js").Schemas} Schemas */

const KEPT_NUMBERS = 4_000_000;
const LIVE_MILLISECONDS = 1000; // for which a frame from elsewhere keeps the status Live

/** Frames come from the event stream alone, so a run from a notebook shows as one from here does. */
export class Player {
  /** @type {Schemas["Frame"][]} */
  frames = [];
  cursor = 0; // an index into frames, with a fraction
  following = true; // the cursor moves on when there are frames ahead
  driving = false; // more frames are asked for
  joined = false; // the frames from before this page opened have all come
  busy = false;
  identifying = false;
  awaited = 0; // the step that the last run reached
  asked = 0; // the last step that this page has asked for
  liveUntil = 0;
  /** What the picture was last drawn from. @type {unknown[]} */
  drawn = [];
  gaveUp = false;
  /** This page's last run, whether or not it succeeds. @type {Promise<unknown>} */
  running = Promise.resolve();
  retargeting = 0; // moves of targets that are under way, during which no steps are asked for

  /** @param {import("./dom.js").Parts} parts @param {Schemas["Session"]} session */
  constructor(parts, session) {
    this.parts = parts;
    this.session = session;
    this.path = `sessions/${session.id}`;
    /** @type {Schemas["ProgressEvent"]} */
    this.progress = { step: session.step, updates: session.updates, settled: session.settled ?? false };
    this.readout = new DriveReadout(parts.element("drive"), this.path);
    const chosen = parts.get("selected", HTMLInputElement);
    this.arena = new Arena(parts.element("arena"), session, {
      moveTarget: (robot, to) => attempt(() => this.moveTarget(robot, to)),
      onSelect: (robot) => {
        chosen.value = robot < 0 ? "" : String(robot);
        this.readout.select(robot);
      },
    });
    chosen.max = String(this.arena.radii.length - 1);
    chosen.oninput = () => chosen.reportValidity() && this.arena.select(chosen.value ? chosen.valueAsNumber : -1);
    this.scrub = parts.get("scrub", HTMLInputElement);
    this.charts = ["utility", "gap"].map((name) =>
      new Chart(parts.element(name), { x: "step", series: [name], height: 170, group: name }));
    this.chart = throttled(250, () => {
      const steps = this.frames.map((f) => f.step);
      this.charts[0].show(steps, this.frames.map((f) => f.utility));
      this.charts[1].show(steps, this.frames.map((f) => f.min_gap));
    });

    parts.onClick("play", () => (this.driving ? this.pause() : this.play()));
    parts.onClick("step", () => this.step());
    parts.onClick("restart", () => this.restart());
    parts.onClick("identify", () => this.identify());
    parts.onClick("csv", () => download(`${this.path}/history?format=csv`, `${session.id}.csv`));
    this.scrub.oninput = () => {
      this.cursor = this.scrub.valueAsNumber;
      this.driving = false;
      this.following = this.cursor >= this.last;
    };
    this.time = performance.now();
    this.animation = requestAnimationFrame(this.tick);
  }

  get last() { return Math.max(this.frames.length - 1, 0); }

  /** Whether someone else took the last step, who may be driving real robots. */
  get foreign() { return (this.frames.at(-1)?.step ?? 0) > this.asked; }

  get targetsMove() { return (this.session.robots ?? []).some((r) => r.target_velocity?.some(Boolean)); }

  /** Whether there is no more to do. A fleet that has settled on moving targets travels on. */
  get finished() { return this.progress.settled && !this.targetsMove; }

  get stepsPerSecond() { return Number(this.parts.get("speed", HTMLSelectElement).value) / (this.session.dt ?? 1); }

  /** @param {string} name @param {any} data */
  handle(name, data) {
    if (name === "session") this.session = data;
    if (name === "step") {
      // A session event is no sign of a new episode, and a slow reader may miss its step 0.
      if (data.step <= (this.frames.at(-1)?.step ?? 0)) this.beginEpisode();
      delete data.input; // a quarter of a frame, and never shown
      if (this.frames.push(data) * data.state.length > KEPT_NUMBERS) {
        this.cursor = Math.max(this.cursor - this.frames.splice(0, this.frames.length >> 2).length, 0);
      }
      if (this.joined && this.foreign) this.liveUntil = performance.now() + LIVE_MILLISECONDS;
    }
    if (name === "progress") {
      if (!this.joined) this.cursor = this.last;
      if (this.foreign) this.gaveUp = false;
      [this.progress, this.joined] = [data, true];
      this.chart();
      this.readout.refresh();
    }
  }

  beginEpisode() {
    this.frames = [];
    this.cursor = 0;
    this.following = true;
    this.awaited = 0;
    this.asked = 0;
    this.liveUntil = 0;
    this.gaveUp = false;
  }

  tick = (/** @type {number} */ now) => {
    const seconds = Math.min(Math.max(now - this.time, 0) / 1000, 0.25);
    this.time = now;
    if (this.following) {
      // A long run from elsewhere is caught up with in seconds.
      const rate = this.driving ? this.stepsPerSecond : Math.max(this.stepsPerSecond, (this.last - this.cursor) / 3);
      this.cursor = Math.min(this.cursor + rate * seconds, this.last);
    }
    if (this.frames.length > 0 && this.joined) {
      if (this.driving) this.drive();
      this.draw();
    }
    this.animation = requestAnimationFrame(this.tick);
  };

  async drive() {
    const steps = Math.ceil(this.stepsPerSecond / 5);
    if (this.gaveUp) {
      this.driving = false;
      return;
    }
    if (this.busy || this.retargeting || this.progress.step < this.awaited || this.last - this.cursor > 2 * steps) return;
    if (this.finished) {
      this.driving = this.cursor < this.last;
      return;
    }
    await this.run(steps).catch((error) => {
      this.driving = false;
      showError(error);
    });
  }

  /** @param {number} steps */
  async run(steps) {
    this.busy = true;
    this.awaited = this.progress.step + 1;
    this.asked = Math.max(this.asked, this.progress.step) + steps;
    try {
      const answer = call("POST", `${this.path}/run`, { steps, trajectory: false, until_settled: !this.targetsMove });
      this.running = answer.catch(() => {});
      const { summary } = await answer;
      this.asked -= steps - summary.steps;
      this.gaveUp = summary.gave_up ?? false;
    } catch (error) {
      this.asked -= steps;
      this.awaited = 0;
      throw error;
    } finally {
      this.busy = false;
    }
  }

  status() {
    const [index, frame] = [Math.floor(this.cursor), this.frames[Math.floor(this.cursor)]];
    if (this.identifying) return "Identifying the model";
    if (frame.min_gap < -1e-9) return "Collision";
    if (index < this.last && !this.following) return "History";
    if (this.driving) return "Driving";
    if (index < this.last) return "Live";
    if (this.progress.settled) return "Settled";
    if (this.time < this.liveUntil) return "Live";
    if (this.gaveUp) return "Stuck";
    return this.progress.updates ? "Paused" : "No model yet";
  }

  draw() {
    const index = Math.floor(this.cursor);
    const frame = this.frames[index];
    const view = [frame, this.cursor, this.following, this.session, this.progress, this.gaveUp];
    if (view.some((part, k) => part !== this.drawn[k])) this.drawArena(frame);
    this.drawn = view;
    this.scrub.max = String(this.last);
    this.scrub.value = String(index);
    this.parts.write("status", this.status());
    const seconds = frame.step * (this.session.dt ?? 0);
    this.parts.write("clock", `step ${frame.step} · ${seconds.toFixed(2)} s · gap ${brief(frame.min_gap)} m`);
    this.parts.write("play", this.driving ? "Pause" : "Play");
  }

  /** @param {Schemas["Frame"]} frame */
  drawArena(frame) {
    // Targets that were moved since the last step are in no frame yet.
    const moved = this.following && frame.step === this.session.step;
    const targets = moved ? this.session.robots?.flatMap((robot) => robot.target) : undefined;
    // Troubles are known of the present alone, so a look back shows none.
    const present = this.following || this.cursor >= this.last;
    const { stuck = [], lost = [] } = present ? this.progress : {};
    this.arena.draw(this.frames, this.cursor, { targets, stuck, lost });
    this.parts.write("troubles", troubles(present && this.gaveUp, stuck, lost));
  }

  async needModel() {
    if (this.progress.updates === 0 && !this.session.estimator?.theta0) await this.identify();
  }

  async play() {
    await this.needModel();
    this.gaveUp = false;
    if (this.finished && this.cursor >= this.last) this.cursor = 0; // there is no more to do, so show it again
    this.driving = this.following = true;
  }

  pause() {
    // Stopping short of the end stays there. At the end, what comes from elsewhere still shows.
    this.following = this.last - this.cursor <= (3 * this.stepsPerSecond) / 5 + 3;
    if (this.following) this.cursor = this.last;
    this.driving = false;
  }

  async step() {
    if (this.driving) this.pause();
    if (!this.following) {
      this.cursor = Math.min(Math.floor(this.cursor) + 1, this.last);
      this.following = this.cursor === this.last;
      return;
    }
    await this.needModel();
    await this.run(1);
  }

  /** @param {string} [scenario] */
  async restart(scenario) {
    this.driving = false;
    this.following = true;
    await call("POST", `${this.path}/reset`, { scenario });
  }

  /** Identifies in pieces, to show progress. The numbers are those of one call. @param {string} [scenario] to go on with */
  async identify(scenario) {
    if (this.identifying) return;
    const [bar, total] = [this.parts.get("progress", HTMLProgressElement), this.session.identification_steps ?? 4];
    const piece = 4 * Math.ceil(total / 80);
    Object.assign(bar, { hidden: false, max: total, value: 0 });
    [this.identifying, this.driving] = [true, false];
    try {
      for (; bar.value < total && bar.isConnected; bar.value += piece) {
        const { updates } = await call("POST", `${this.path}/identify`, { steps: Math.min(piece, total - bar.value) });
        this.progress = { ...this.progress, updates };
      }
      if (this.session.profile === "published" && bar.isConnected) await this.restart(scenario); // its signal moves the robots
    } finally {
      [this.identifying, bar.hidden] = [false, true];
    }
  }

  /** @param {number} robot @param {number[]} to */
  async moveTarget(robot, to) {
    this.retargeting++;
    try {
      // The other targets may be moving, and must be sent back as they are now.
      await this.running;
      /** @type {Schemas["Session"]} */
      const { robots = [] } = await call("GET", this.path);
      const targets = robots.map((r, i) => (i === robot ? to : r.target));
      const velocities = robots.map((r, i) => (i !== robot && r.target_velocity) || [0, 0]);
      this.session = await call("PUT", `${this.path}/targets`, { targets, velocities });
    } finally {
      this.retargeting--;
    }
    this.progress = { ...this.progress, settled: false };
    this.cursor = this.last;
    this.following = true;
    // A simulated step would end the episode of a loop around /tick.
    if (!this.foreign) await this.play();
  }

  close() {
    cancelAnimationFrame(this.animation);
    this.arena.close();
    for (const chart of this.charts) chart.close();
  }
}
