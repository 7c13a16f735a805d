// The editor's drawing: shows a draft, and lets its things be selected and dragged.
import { thingsOf } from "./draft.js";
import { Floor, widened } from "./floor.js";
import { Painter } from "./robots.js";
import { Viewport } from "./viewport.js";

/** @typedef {import("./draft.js").Draft} Draft */

export class Sketch {
  selected = 0; // an index into things

  /**
   * @param {HTMLElement} root
   * @param {Draft} draft
   * @param {{onSelect: () => void, onMove: () => void}} listeners
   */
  constructor(root, draft, listeners) {
    this.listeners = listeners;
    this.draft = draft;
    this.floor = new Floor(draft);
    this.viewport = new Viewport(root, {
      paint: (context, camera) => this.paint(new Painter(context, camera)),
      pick: (point, slack) => this.select(this.thingAt(point, slack)),
      grab: (point, slack) => this.grip(this.thingAt(point, slack)),
      grabSelected: () => this.grip(this.selected),
      selectNext: (by) => this.select((Math.max(this.selected, -by) + by + this.things.length) % this.things.length),
    });
  }

  get things() { return thingsOf(this.draft); }

  get radii() { return this.draft.robots.map((robot) => robot.radius ?? this.draft.robot_radius); }

  /** @param {"position" | "target"} end */
  places(end) { return this.draft.robots.flatMap((robot) => robot[end]); }

  /** @param {number[]} point @param {number} slack */
  thingAt(point, slack) { return this.things.findIndex((thing) => thing.holds(point, slack)); }

  /** @param {number} index */
  select(index) {
    this.selected = index;
    this.draw();
    this.listeners.onSelect();
  }

  /** @param {number} index @returns {import("./viewport.js").Grip | undefined} */
  grip(index) {
    const thing = this.things[index];
    if (!thing) return undefined;
    this.select(index);
    return {
      from: thing.place,
      move: (to) => {
        thing.move(to);
        if (thing.robot === undefined) this.layFloor();
        this.draw();
      },
      drop: this.listeners.onMove,
    };
  }

  /** @param {Draft} draft */
  show(draft) {
    this.draft = draft;
    this.layFloor();
    this.viewport.home = widened(widened(this.floor.box, this.places("position"), this.radii), this.places("target"), this.radii);
    this.draw();
  }

  layFloor() {
    this.floor = new Floor(this.draft);
    this.viewport.svg.replaceChildren(...this.floor.shapes);
  }

  draw() {
    const obstacle = this.selected - 2 * this.draft.robots.length;
    this.floor.obstacles.forEach((shape, i) => shape.classList.toggle("selected", i === obstacle));
    this.viewport.render();
  }

  /** @param {Painter} painter */
  paint(painter) {
    const { radii } = this;
    const state = this.places("position");
    const targets = this.places("target");
    const wheeled = this.draft.plant?.kind === "differential";
    const headings = wheeled ? this.draft.robots.map((robot) => robot.heading ?? 0) : undefined;
    for (const i of radii.keys()) painter.line([state, targets], i, 1);
    const thing = this.things[this.selected];
    if (thing?.robot !== undefined) {
      const [x, y] = painter.pixel(thing.place, 0);
      painter.halo(x, y, radii[thing.robot] * painter.camera.scale);
    }
    painter.paint({ radii, state, targets, headings });
  }
}
