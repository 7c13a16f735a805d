// The editor's drawing: shows a draft, lets its things be selected and dragged, and a polygon be traced.
import { isWheeled, rounded, thingsOf } from "./draft.js";
import { Floor, widened } from "./floor.js";
import { HANDLE_PIXELS, paintHandles, paintPath, paintVelocity } from "./marks.js";
import { Painter } from "./robots.js";
import { Viewport } from "./viewport.js";

/** @typedef {import("./draft.js").Draft} Draft */

export class Sketch {
  selected = 0; // an index into things
  /** The corners of a polygon that is being clicked. @type {number[][] | undefined} */
  traced;

  /**
   * @param {HTMLElement} root
   * @param {Draft} draft
   * @param {{onSelect: () => void, onMove: () => void, onTraced: () => void}} listeners
   */
  constructor(root, draft, listeners) {
    this.listeners = listeners;
    this.draft = draft;
    this.floor = new Floor(draft);
    this.viewport = new Viewport(root, {
      paint: (context, camera) => this.paint(new Painter(context, camera)),
      pick: (point, slack) => (this.traced ? this.trace(this.traced, point) : this.select(this.thingAt(point, slack))),
      grab: (point, slack) => (this.traced ? undefined : this.gripCorner(point) ?? this.grip(this.thingAt(point, slack))),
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

  /** The selected polygon's corners, unless it is so small that their handles would leave nothing to drag it by. */
  get handles() {
    const { corners = [], sizes = {} } = this.things[this.selected] ?? {};
    return Math.max(sizes.width, sizes.height) * this.viewport.camera.scale > 6 * HANDLE_PIXELS ? corners : [];
  }

  /** @param {number[]} corner @param {number[]} point */
  onHandle(corner, [x, y]) { return Math.hypot(x - corner[0], y - corner[1]) * this.viewport.camera.scale <= 2 * HANDLE_PIXELS; }

  /** Adds a corner, or ends on the first. @param {number[][]} corners @param {number[]} point */
  trace(corners, point) {
    // A double click must not give one corner twice.
    if (!corners.some((corner) => this.onHandle(corner, point))) corners.push(rounded(point));
    else if (this.onHandle(corners[0], point) && corners.length > 2) this.listeners.onTraced();
    this.draw();
  }

  /** @param {number[]} point @returns {import("./viewport.js").Grip | undefined} */
  gripCorner(point) {
    const { handles } = this;
    const k = handles.findIndex((corner) => this.onHandle(corner, point));
    if (k < 0) return undefined;
    const thing = this.things[this.selected];
    return {
      from: handles[k],
      move: (to) => {
        thing.reshape?.(handles.with(k, to));
        this.layFloor();
        this.draw();
      },
      drop: this.listeners.onMove,
    };
  }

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
    const headings = isWheeled(this.draft) ? this.draft.robots.map((robot) => robot.heading ?? 0) : undefined;
    for (const i of radii.keys()) painter.line([state, targets], i, 1);
    const thing = this.things[this.selected];
    if (thing?.robot !== undefined) {
      const [x, y] = painter.pixel(thing.place, 0);
      painter.halo(x, y, radii[thing.robot] * painter.camera.scale);
    }
    painter.paint({ radii, state, targets, headings });
    for (const obstacle of this.draft.obstacles) paintVelocity(painter, obstacle);
    paintPath(painter, this.traced ?? []);
    paintHandles(painter, this.traced ?? this.handles);
  }
}
