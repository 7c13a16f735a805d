// The floor: a circle, a polygon or a map, and the obstacles on it.
import { set, shape } from "./svg.js";

/** @typedef {import("./api.js").Schemas} Schemas */
/** @typedef {{left: number, right: number, low: number, high: number}} Box */

/** @param {string} kind @param {number[][]} vertices */
const polygon = (kind, vertices) => shape("polygon", { class: kind, points: vertices.map(([x, y]) => `${x},${-y}`).join(" ") });

/** The rows of a MovingAI map that the server has accepted. @param {string} text */
function rowsOf(text) {
  const words = text.trim().split(/\s+/);
  return words.slice(words.findIndex((word) => word.toLowerCase() === "map") + 1);
}

/** One path for all blocked cells, since a map may have a million. @param {string[]} rows @param {number} cell */
function blockedCells(rows, cell) {
  const runs = rows.flatMap((row, r) =>
    [...row.matchAll(/[^.GS]+/g)].map(({ index, 0: { length } }) => `M${index} ${r}h${length}v1h${-length}z`));
  return shape("path", { class: "obstacle", d: runs.join(""), transform: `scale(${cell} ${-cell})` });
}

/** @param {number[][]} vertices @returns {Box} */
function boxOf(vertices) {
  const xs = vertices.map(([x]) => x);
  const ys = vertices.map(([, y]) => y);
  return { left: Math.min(...xs), right: Math.max(...xs), low: Math.min(...ys), high: Math.max(...ys) };
}

/** @param {Schemas["Session"]} session @returns {{box: Box, shapes: SVGElement[]}} */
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

  /** @param {Schemas["Session"]} session */
  constructor(session) {
    const { box, shapes } = outline(session);
    this.box = box;
    this.shapes = shapes;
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
