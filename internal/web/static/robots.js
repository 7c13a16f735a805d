// Paints robots, their targets and their trails on a canvas, and finds the one under the pointer.
import { COLOURS } from "./charts.js";
import { brief } from "./numbers.js";

/**
 * @typedef {object} Scene
 * @property {number[]} radii
 * @property {number[]} state x and y of each robot, and then perhaps their velocities
 * @property {number[]} targets
 * @property {number[]} [headings]
 * @property {number[][]} [trail] earlier states, the newest first
 * @property {number} [selected]
 * @property {number[]} [stuck]
 * @property {number[]} [lost]
 */
/** @typedef {import("./viewport.js").Camera} Camera */

// These read on light and on dark.
const ALARM = "#e5372c";
const HALO = "#7d889655";
const DETAILED = 6; // the radius in pixels from which numbers and dashes can be made out
const MOST_TRAILS = 100;
const SLOWEST = 0.1; // m/s, below which a robot has no direction of travel

/**
 * The nearest robot whose disc holds a point, or -1.
 * @param {number[]} places @param {number[]} radii @param {number[]} point @param {number} slack
 */
export function discAt(places, radii, [x, y], slack) {
  const distances = radii.map((_, i) => Math.hypot(places[2 * i] - x, places[2 * i + 1] - y));
  const hits = [...radii.keys()].filter((i) => distances[i] <= radii[i] + slack);
  return hits.sort((i, j) => distances[i] - distances[j])[0] ?? -1;
}

export class Painter {
  /** @param {CanvasRenderingContext2D} context @param {Camera} camera */
  constructor(context, camera) {
    this.context = context;
    this.camera = camera;
    context.textAlign = "center";
    context.textBaseline = "middle";
  }

  /** @param {number[]} places @param {number} i */
  pixel(places, i) {
    const { x, y, scale, width, height } = this.camera;
    return [width / 2 + (places[2 * i] - x) * scale, height / 2 - (places[2 * i + 1] - y) * scale];
  }

  /** @param {number} x @param {number} y @param {number} r */
  inView(x, y, r) { return x > -r && y > -r && x < this.camera.width + r && y < this.camera.height + r; }

  /** @param {number} x @param {number} y @param {number} r */
  circle(x, y, r) {
    this.context.beginPath();
    this.context.arc(x, y, r, 0, 2 * Math.PI);
  }

  /** @param {string} colour @param {number} width @param {number[]} [dashes] */
  stroke(colour, width, dashes = []) {
    this.context.strokeStyle = colour;
    this.context.lineWidth = width;
    this.context.setLineDash(dashes);
    this.context.stroke();
  }

  /** @param {Scene} scene */
  paint(scene) {
    const { radii, state, targets, trail = [], selected = -1 } = scene;
    const pixels = radii.map((r) => Math.max(r * this.camera.scale, 1.5));
    for (const i of radii.keys()) {
      if (radii.length <= MOST_TRAILS || i === selected) this.line([state, ...trail], i, i === selected ? 3 : 1.25);
    }
    pixels.forEach((r, i) => this.target(targets, i, r, i === selected));
    if (selected >= 0) this.highlight(scene, selected, pixels[selected]);
    pixels.forEach((r, i) => this.robot(scene, i, r));
    for (const i of scene.stuck ?? []) this.ring(state, i, pixels[i], []);
    for (const i of scene.lost ?? []) this.ring(state, i, pixels[i] + 4, [3, 3]);
  }

  /** Joins a robot's places. @param {number[][]} states @param {number} i @param {number} width */
  line(states, i, width) {
    this.context.beginPath();
    for (const state of states) {
      const [x, y] = this.pixel(state, i);
      this.context.lineTo(x, y);
    }
    this.stroke(`${colourOf(i)}90`, width);
  }

  /** @param {number[]} targets @param {number} i @param {number} r @param {boolean} selected */
  target(targets, i, r, selected) {
    const [x, y] = this.pixel(targets, i);
    if (!this.inView(x, y, r)) return;
    this.context.fillStyle = colourOf(i);
    if (r < DETAILED && !selected) {
      this.context.fillRect(x - 0.75, y - 0.75, 1.5, 1.5); // a thousand dashed rings are slow, and a blur
      return;
    }
    this.circle(x, y, r);
    this.stroke(colourOf(i), selected ? 2.5 : 1.25, [4, 4]);
    this.number(i, x, y, r);
  }

  /** @param {Scene} scene @param {number} i @param {number} r */
  robot(scene, i, r) {
    const [x, y] = this.pixel(scene.state, i);
    if (!this.inView(x, y, r)) return;
    this.context.fillStyle = colourOf(i);
    this.circle(x, y, r);
    this.context.fill();
    if (r < DETAILED) return;
    const heading = headingOf(scene, i);
    if (heading !== undefined) this.arrowhead(x, y, r, heading);
    this.context.fillStyle = "#fff";
    this.number(i, x, y, r);
  }

  /** @param {number} x @param {number} y @param {number} r the distance from there to its base @param {number} angle */
  arrowhead(x, y, r, angle) {
    const size = Math.min(0.6 * r, 10);
    const spread = (0.7 * size) / r;
    this.context.beginPath();
    for (const [reach, turn] of [[r + size, 0], [r - 1, spread], [r - 1, -spread]]) {
      this.context.lineTo(x + reach * Math.cos(angle + turn), y - reach * Math.sin(angle + turn));
    }
    this.context.fill();
  }

  /** @param {number} i @param {number} x @param {number} y @param {number} r */
  number(i, x, y, r) {
    const size = Math.floor(Math.min(1.4 * r, (2.6 * r) / String(i).length, 16));
    if (size < 8) return;
    this.context.font = `600 ${size}px system-ui, sans-serif`;
    this.context.fillText(String(i), x, y + 1);
  }

  /** @param {number[]} state @param {number} i @param {number} r @param {number[]} dashes */
  ring(state, i, r, dashes) {
    const [x, y] = this.pixel(state, i);
    this.circle(x, y, r);
    this.stroke(ALARM, 3, dashes);
  }

  /** Gives a robot a halo, or points to it from the edge of the view. @param {Scene} scene @param {number} i @param {number} r */
  highlight({ state, targets }, i, r) {
    const [x, y] = this.pixel(state, i);
    if (this.inView(x, y, r)) {
      this.halo(x, y, r);
      return;
    }
    const { width, height } = this.camera;
    const right = x - width / 2;
    const up = height / 2 - y;
    const share = Math.min((width / 2 - 44) / Math.abs(right), (height / 2 - 44) / Math.abs(up));
    const edgeX = width / 2 + share * right;
    const edgeY = height / 2 - share * up;
    const distance = Math.hypot(state[2 * i] - targets[2 * i], state[2 * i + 1] - targets[2 * i + 1]);
    this.context.fillStyle = colourOf(i);
    this.arrowhead(edgeX, edgeY, 30, Math.atan2(up, right));
    this.context.font = "600 12px system-ui, sans-serif";
    this.context.fillText(`robot ${i}`, edgeX, edgeY - 7);
    this.context.fillText(`${brief(distance)} m`, edgeX, edgeY + 7);
  }

  /** @param {number} x @param {number} y @param {number} r */
  halo(x, y, r) {
    this.circle(x, y, r + 4);
    this.stroke(HALO, 8);
  }
}

/** @param {number} robot */
const colourOf = (robot) => COLOURS[robot % COLOURS.length];

/** A wheeled robot's heading, or any other's direction of travel. @param {Scene} scene @param {number} i */
function headingOf({ headings, state, radii }, i) {
  if (headings?.length) return headings[i];
  const vx = state[2 * (radii.length + i)];
  const vy = state[2 * (radii.length + i) + 1];
  return Math.hypot(vx, vy) > SLOWEST ? Math.atan2(vy, vx) : undefined;
}
