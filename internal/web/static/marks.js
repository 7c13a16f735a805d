// What the editor paints over its obstacles: handles, an outline under way, and velocities.
import { COLOURS } from "./charts.js";

/** @typedef {import("./robots.js").Painter} Painter */

const [INK] = COLOURS;
export const HANDLE_PIXELS = 4; // from a handle's middle to its side

/** @param {Painter} painter @param {number[][]} corners */
export function paintHandles(painter, corners) {
  painter.context.fillStyle = INK;
  for (const corner of corners) {
    const [x, y] = painter.pixel(corner, 0);
    painter.context.fillRect(x - HANDLE_PIXELS, y - HANDLE_PIXELS, 2 * HANDLE_PIXELS, 2 * HANDLE_PIXELS);
  }
}

/** @param {Painter} painter @param {number[][]} points */
export function paintPath(painter, points) {
  painter.context.beginPath();
  for (const point of points) {
    const [x, y] = painter.pixel(point, 0);
    painter.context.lineTo(x, y);
  }
  painter.stroke(INK, 2);
}

/**
 * An arrow from a disc's rim, as long as its way in a second.
 * @param {Painter} painter @param {import("./api.js").Schemas["Obstacle"]} disc
 */
export function paintVelocity(painter, { center: [x, y] = [0, 0], radius = 0, velocity: [vx, vy] = [0, 0] }) {
  const speed = Math.hypot(vx, vy);
  if (speed === 0) return;
  const angle = Math.atan2(vy, vx);
  const [rim, tip] = [radius, radius + speed].map((reach) => [x + reach * Math.cos(angle), y + reach * Math.sin(angle)]);
  paintPath(painter, [rim, tip]);
  const [left, top] = painter.pixel([x, y], 0);
  painter.context.fillStyle = INK;
  painter.arrowhead(left, top, (radius + speed) * painter.camera.scale, angle);
}
