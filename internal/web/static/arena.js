// A fleet on its floor at one moment. Robots can be selected, and their targets moved.
import { Floor, widened } from "./floor.js";
import { discAt, Painter } from "./robots.js";
import { Viewport } from "./viewport.js";

/** @typedef {import("./api.js").Schemas} Schemas */
/** @typedef {Pick<Schemas["Frame"], "step" | "state" | "targets" | "headings">} Moment */
/**
 * @typedef {object} Options
 * @property {(robot: number) => void} onSelect
 * @property {(robot: number, to: number[]) => Promise<void>} [moveTarget]
 * @property {boolean} [steady] whether the view stays on the floor when a robot leaves it
 */

const TRAIL_POINTS = 50;
const TRAIL_STRIDE = 3;

export class Arena {
  /** Targets that are in the user's hand, by robot. @type {Map<number, number[]>} */
  held = new Map();
  /** @type {import("./robots.js").Scene | undefined} */
  scene;
  selected = -1;

  /** @param {HTMLElement} root @param {Schemas["Session"]} session @param {Options} options */
  constructor(root, session, options) {
    const { robot_radius: usual = 1, robots = [] } = session;
    this.options = options;
    this.floor = new Floor(session);
    this.dt = session.dt ?? 0;
    this.radii = robots.map((robot) => robot.radius ?? usual);
    this.viewport = new Viewport(root, {
      paint: (context, camera) => this.paint(new Painter(context, camera)),
      pick: (point, slack) => this.select(discAt(this.scene?.state ?? [], this.radii, point, slack)),
      grab: (point, slack) => this.grip(discAt(this.scene?.targets ?? [], this.radii, point, slack)),
      grabSelected: () => this.grip(this.selected),
      selectNext: (by) => this.select((Math.max(this.selected, -by) + by + robots.length) % robots.length),
    });
    this.viewport.home = this.floor.box;
    this.viewport.svg.replaceChildren(...this.floor.shapes);
  }

  /** @param {number} robot or -1 for none */
  select(robot) {
    this.selected = robot;
    this.viewport.render();
    this.options.onSelect(robot);
  }

  /** @param {number} robot @returns {import("./viewport.js").Grip | undefined} */
  grip(robot) {
    const { moveTarget } = this.options;
    if (robot < 0 || !moveTarget || !this.scene) return undefined;
    return {
      from: this.held.get(robot) ?? this.scene.targets.slice(2 * robot, 2 * robot + 2),
      move: ([x, y]) => {
        this.held.set(robot, this.floor.confine(x, y, this.radii[robot]));
        this.viewport.render();
      },
      drop: async () => {
        const to = this.held.get(robot);
        if (!to) return;
        await moveTarget(robot, to);
        if (this.held.get(robot) === to) this.held.delete(robot);
        this.viewport.render();
      },
    };
  }

  /**
   * @param {Moment[]} frames
   * @param {number} cursor an index, whose fraction puts the robots between two steps so that they glide
   * @param {{targets?: number[], stuck?: number[], lost?: number[]}} [present] what is known beside the frames
   */
  draw(frames, cursor, present = {}) {
    const index = Math.floor(cursor);
    const frame = frames[index];
    const next = frames[index + 1] ?? frame;
    const share = cursor - index;
    const state = frame.state.map((value, k) => value + share * (next.state[k] - value));
    const trail = Array.from({ length: TRAIL_POINTS }, (_, k) => frames[Math.max(index - TRAIL_STRIDE * k, 0)].state);
    this.scene = { ...present, radii: this.radii, state, trail, headings: frame.headings, targets: present.targets ?? frame.targets };
    this.floor.draw((frame.step + share) * this.dt);
    // Without the safe LP robots leave the arena, and the view widens to keep them.
    if (!this.options.steady) this.viewport.home = widened(this.floor.box, state, this.radii);
    this.viewport.render();
  }

  /** @param {Painter} painter */
  paint(painter) {
    if (!this.scene) return;
    const targets = [...this.scene.targets];
    for (const [robot, to] of this.held) targets.splice(2 * robot, 2, ...to);
    painter.paint({ ...this.scene, targets, selected: this.selected });
  }

  close() { this.viewport.close(); }
}
