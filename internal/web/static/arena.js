// The arena: discs with their headings, trails, and targets that can be moved.
import { COLOURS } from "./charts.js";
import { Floor } from "./floor.js";
import { set, shape } from "./svg.js";

/** @typedef {import("./api.js").Schemas} Schemas */

/** @type {Record<string, number[] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Arena {
  /**
   * @param {SVGSVGElement} svg
   * @param {Schemas["Session"]} session
   * @param {(robot: number, to: number[]) => Promise<void>} moveTarget
   */
  constructor(svg, session, moveTarget) {
    const { robot_radius: usual = 1, robots = [] } = session;
    this.svg = svg;
    this.floor = new Floor(session);
    this.dt = session.dt ?? 0;
    this.radii = robots.map((robot) => robot.radius ?? usual);
    /** Targets that are in the user's hand, by robot. @type {Map<number, number[]>} */
    this.held = new Map();
    this.robots = this.radii.map((r, i) => {
      const color = COLOURS[i % COLOURS.length];
      // A thousand stops for Tab would bury the rest of the page.
      const target = shape("circle", {
        class: "target", r, color, role: "button", "aria-label": `Target of robot ${i}`, tabindex: i < 20 ? 0 : -1,
      });
      this.makeMovable(target, i, moveTarget);
      return { target, trail: shape("polyline", { class: "trail", color }), disc: shape("circle", { class: "disc", r, color }) };
    });
    this.marks = (session.headings ?? []).map(() => shape("line", { class: "bearing" }));
    svg.replaceChildren(...this.floor.shapes,
      ...this.robots.map((x) => x.trail), ...this.robots.map((x) => x.target), ...this.robots.map((x) => x.disc), ...this.marks);
  }

  /** @param {SVGCircleElement} target @param {number} robot @param {(robot: number, to: number[]) => Promise<void>} moveTarget */
  makeMovable(target, robot, moveTarget) {
    const place = () => [Number(target.getAttribute("cx")), -Number(target.getAttribute("cy"))];
    const hold = (/** @type {number} */ x, /** @type {number} */ y) => {
      const to = this.floor.confine(x, y, this.radii[robot]);
      this.held.set(robot, to);
      set(target, { cx: to[0], cy: -to[1] });
    };
    const drop = async () => {
      const to = this.held.get(robot);
      if (!to) return;
      await moveTarget(robot, to);
      if (this.held.get(robot) === to) this.held.delete(robot);
    };
    const pointer = (/** @type {PointerEvent} */ e) =>
      new DOMPoint(e.clientX, e.clientY).matrixTransform(this.svg.getScreenCTM()?.inverse());
    target.onpointerdown = (down) => {
      const [from, [x, y]] = [pointer(down), place()];
      target.setPointerCapture(down.pointerId);
      target.onpointermove = (e) => hold(x + pointer(e).x - from.x, y - pointer(e).y + from.y);
    };
    target.onpointerup = target.onpointercancel = () => {
      target.onpointermove = null;
      drop();
    };
    target.onkeydown = (event) => {
      const [arrow, [x, y]] = [ARROWS[event.key], place()];
      if (!arrow) return;
      event.preventDefault();
      const { left, right, low, high } = this.floor.box;
      const stride = Math.max(right - left, high - low) / 40;
      hold(x + arrow[0] * stride, y + arrow[1] * stride);
    };
    target.onkeyup = (event) => ARROWS[event.key] && drop();
  }

  /** @param {Schemas["Frame"][]} frames @param {number} index @param {number[]} targets */
  draw(frames, index, targets) {
    const { step, state, headings = [] } = frames[index];
    this.floor.draw(step * this.dt);
    // At most 20,000 points of trail, however large the fleet.
    const count = Math.min(150, Math.floor(20_000 / this.robots.length));
    const past = Array.from({ length: count }, (_, k) => frames[Math.max(index - 3 * k, 0)].state);
    const view = { ...this.floor.box };
    this.robots.forEach(({ disc, target, trail }, i) => {
      const [x, y] = this.held.get(i) ?? targets.slice(2 * i, 2 * i + 2);
      set(target, { cx: x, cy: -y });
      set(disc, { cx: state[2 * i], cy: -state[2 * i + 1] });
      set(trail, { points: past.map((s) => `${s[2 * i].toFixed(3)},${(-s[2 * i + 1]).toFixed(3)}`).join(" ") });
      // Without the safe LP robots leave the arena, and the view widens to keep them.
      view.left = Math.min(view.left, state[2 * i] - this.radii[i]);
      view.right = Math.max(view.right, state[2 * i] + this.radii[i]);
      view.low = Math.min(view.low, state[2 * i + 1] - this.radii[i]);
      view.high = Math.max(view.high, state[2 * i + 1] + this.radii[i]);
    });
    headings.forEach((heading, i) => {
      const [x, y] = state.slice(2 * i, 2 * i + 2);
      const r = this.radii[i];
      set(this.marks[i], { x1: x, y1: -y, x2: x + r * Math.cos(heading), y2: -y - r * Math.sin(heading) });
    });
    this.fit(view);
  }

  /** @param {import("./floor.js").Box} box */
  fit({ left, right, low, high }) {
    const width = right - left;
    const height = high - low;
    const margin = Math.max(width, height) / 100;
    set(this.svg, { viewBox: [left - margin, -high - margin, width + 2 * margin, height + 2 * margin].join(" ") });
  }

  /** @param {"stuck" | "lost"} trouble @param {number[]} robots */
  mark(trouble, robots) {
    const marked = new Set(robots);
    this.robots.forEach(({ disc }, i) => disc.classList.toggle(trouble, marked.has(i)));
  }
}
