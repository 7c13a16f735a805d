// The floor: a circle, a polygon or a map, and the obstacles on it.
import { set, shape } from "./svg.js";

/** @typedef {import("./api.js").Schemas} Schemas */
/** @typedef {{left: number, right: number, low: number, high: number}} Box */

/** @param {string} kind @param {number[][]} vertices */
const polygon = (kind, vertices) => shape("polygon", { class: kind, points: vertices.map(([x, y]) => `${x},${-y}`).join(" ") });

/** The rows of a MovingAI map. @param {string} text */
function rowsOf(text) {
  const words = text.trim().split(/\s+/);
  return words.slice(words.findIndex((word) => word.toLowerCase() === "map") + 1);
}

/** Refuses a map that cannot be drawn. The server judges the rest. @param {string} text */
export function checkMap(text) {
  const rows = rowsOf(text);
  if (!/^\s*map\s*$/im.test(text) || rows.length === 0) {
    throw new Error("This is not a MovingAI map: expected a line with the word “map”, and then rows of cells.");
  }
  const odd = rows.findIndex((row) => row.length !== rows[0].length);
  if (odd >= 0) throw new Error(`Row ${odd + 1} of the map has ${rows[odd].length} cells, and the first has ${rows[0].length}.`);
}

/** One path for all blocked cells, since a map may have a million. @param {string[]} rows @param {number} cell */
function blockedCells(rows, cell) {
  const runs = rows.flatMap((row, r) => [...row.matchAll(/[^.GS]+/g)].map(({ index, 0: { length } }) =>
    `M${index * cell} ${-r * cell}h${length * cell}v${-cell}h${-length * cell}z`));
  return shape("path", { class: "obstacle", d: runs.join("") });
}

/** @param {number[][]} vertices @returns {Box} */
export function boxOf(vertices) {
  const xs = vertices.map(([x]) => x);
  const ys = vertices.map(([, y]) => y);
  return { left: Math.min(...xs), right: Math.max(...xs), low: Math.min(...ys), high: Math.max(...ys) };
}

/** A box that also holds these discs. @param {Box} box @param {number[]} places @param {number[]} radii @returns {Box} */
export function widened(box, places, radii) {
  let { left, right, low, high } = box;
  radii.forEach((r, i) => {
    left = Math.min(left, places[2 * i] - r);
    right = Math.max(right, places[2 * i] + r);
    low = Math.min(low, places[2 * i + 1] - r);
    high = Math.max(high, places[2 * i + 1] + r);
  });
  return { left, right, low, high };
}

/** @param {Schemas["Settings"]} session @returns {{box: Box, shapes: SVGGeometryElement[]}} */
function outline({ arena, arena_radius: r = 1 }) {
  if (arena?.map) {
    const rows = rowsOf(arena.map);
    const cell = arena.cell ?? 1;
    const width = rows[0].length * cell;
    const height = rows.length * cell;
    const corners = [[0, 0], [width, 0], [width, height], [0, height]];
    return { box: boxOf(corners), shapes: [polygon("floor", corners), blockedCells(rows, cell)] };
  }
  if (arena?.polygon) return { box: boxOf(arena.polygon), shapes: [polygon("floor", arena.polygon)] };
  return { box: boxOf([[-r, -r], [r, r]]), shapes: [shape("circle", { class: "floor", r })] };
}

export class Floor {
  /** @type {{disc: SVGElement, center: number[], velocity: number[]}[]} */
  moving = [];

  /** @param {Schemas["Settings"]} session */
  constructor(session) {
    const { box, shapes } = outline(session);
    this.box = box;
    this.shapes = shapes;
    const outlines = shapes.length;
    this.radius = session.arena ? undefined : session.arena_radius;
    for (const { polygon: vertices, center = [0, 0], radius = 0, velocity = [0, 0] } of session.obstacles ?? []) {
      if (vertices) {
        shapes.push(polygon("obstacle", vertices));
        continue;
      }
      const disc = shape("circle", { class: "obstacle", cx: center[0], cy: -center[1], r: radius });
      shapes.push(disc);
      if (velocity.some(Boolean)) {
        disc.classList.add("moving");
        this.moving.push({ disc, center, velocity });
      }
    }
    this.obstacles = shapes.slice(outlines);
  }

  /** Whether a disc seems to fit, by its centre and eight points of its rim. @param {number[]} center @param {number} r */
  hasRoom([x, y], r) {
    const [ground, ...blocks] = this.shapes;
    const rim = [0, 1, 2, 3, 4, 5, 6, 7].map((k) => new DOMPoint(x + r * Math.cos((k * Math.PI) / 4), r * Math.sin((k * Math.PI) / 4) - y));
    return [new DOMPoint(x, -y), ...rim].every((point) => ground.isPointInFill(point) && !blocks.some((b) => b.isPointInFill(point)));
  }

  /** Puts the moving discs where they are at a time. @param {number} seconds since the robots were placed */
  draw(seconds) {
    for (const { disc, center, velocity } of this.moving) {
      set(disc, { cx: center[0] + velocity[0] * seconds, cy: -(center[1] + velocity[1] * seconds) });
    }
  }

  /**
   * Keeps a disc within a round arena, or within the box round any other. The server judges the rest.
   * @param {number} x @param {number} y @param {number} r
   */
  confine(x, y, r) {
    if (this.radius !== undefined) {
      const inward = Math.min(1, (this.radius - r) / Math.hypot(x, y));
      return [x * inward, y * inward];
    }
    const { left, right, low, high } = this.box;
    return [Math.min(Math.max(x, left + r), right - r), Math.min(Math.max(y, low + r), high - r)];
  }
}
