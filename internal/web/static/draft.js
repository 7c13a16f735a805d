// A scenario that is being drawn: its settings, as the API takes them, and the things in it.
import { boxOf } from "./floor.js";
import { encloses } from "./polygon.js";

/** @typedef {import("./api.js").Schemas} Schemas */
/** @typedef {Schemas["Settings"] & {robots: Schemas["Robot"][], obstacles: Schemas["Obstacle"][], robot_radius: number}} Draft */
/** @typedef {import("./fields.js").Field} Field */
/**
 * @typedef {object} Thing a robot, a target or an obstacle. Its functions change the draft.
 * @property {string} label
 * @property {number} [robot] whose it is
 * @property {number[]} place
 * @property {Record<string, number>} sizes its radius, or its width and height
 * @property {Field[]} motion a wheeled robot's heading, or a disc's velocity
 * @property {number[][]} [corners] a polygon's
 * @property {(corners: number[][]) => void} [reshape]
 * @property {(point: number[], slack: number) => boolean} holds
 * @property {(to: number[]) => void} move
 * @property {(name: string, size: number) => void} resize
 * @property {() => void} remove
 */

/** To the millimetre, so that the copied text is short. @param {number[]} point */
export const rounded = (point) => point.map((value) => Math.round(1000 * value) / 1000);

/** @returns {Draft} */
export const firstDraft = () => ({
  robot_radius: 0.4,
  arena: { polygon: [[0, 0], [14, 0], [14, 10], [0, 10]] },
  obstacles: [{ polygon: [[6, 3], [8, 3], [8, 7], [6, 7]] }],
  robots: [{ position: [2, 4], target: [12, 6] }, { position: [12, 4], target: [2, 6] }],
});

/** @param {Schemas["Scenario"]} scenario @returns {Draft} */
export function draftOf({ robots, arena, obstacles = [], robot_radius = 2 }) {
  return structuredClone({ robot_radius, ...(arena ? { arena } : { arena_radius: 11 }), obstacles, robots });
}

/** @param {number[]} center @param {number} radius @returns {Pick<Thing, "place" | "sizes" | "holds">} */
const round = (center, radius) => ({
  place: center,
  sizes: { radius },
  holds: ([x, y], slack) => Math.hypot(x - center[0], y - center[1]) <= radius + slack,
});

/** @param {Draft} draft */
export const isWheeled = (draft) => draft.plant?.kind === "differential";

/** @param {Draft} draft @param {boolean} wheeled */
export function setWheeled(draft, wheeled) {
  draft.plant = wheeled ? { kind: "differential" } : undefined;
  if (wheeled) return;
  for (const robot of draft.robots) delete robot.heading; // the server refuses one without wheels
}

/** In degrees, where the API takes radians. @param {Schemas["Robot"]} robot @returns {Field} */
const headingField = (robot) => ({
  label: "heading",
  unit: "°",
  value: rounded([((robot.heading ?? 0) * 180) / Math.PI])[0],
  set: (degrees) => { robot.heading = Number(((degrees * Math.PI) / 180).toFixed(6)); },
});

/** @param {Schemas["Obstacle"]} disc @returns {Field[]} */
const velocityFields = (disc) => ["vx", "vy"].map((label, axis) => ({
  label,
  unit: "m/s",
  value: disc.velocity?.[axis] ?? 0,
  set: (value) => {
    const velocity = (disc.velocity ?? [0, 0]).with(axis, value);
    disc.velocity = velocity.some(Boolean) ? velocity : undefined;
  },
}));

/** @param {Draft} draft @param {number} i @param {"position" | "target"} end @returns {Thing} */
function robotThing(draft, i, end) {
  const robot = draft.robots[i];
  return {
    label: end === "position" ? `Robot ${i}` : `Target of robot ${i}`,
    robot: i,
    ...round(robot[end], robot.radius ?? draft.robot_radius),
    motion: end === "position" && isWheeled(draft) ? [headingField(robot)] : [],
    move: (to) => { robot[end] = rounded(to); },
    resize: (_, size) => { robot.radius = size; },
    remove: () => draft.robots.splice(i, 1),
  };
}

/** @param {Draft} draft @param {number} i @returns {Thing} */
function obstacleThing(draft, i) {
  const obstacle = draft.obstacles[i];
  const common = { label: `Obstacle ${i}`, remove: () => draft.obstacles.splice(i, 1) };
  const { polygon } = obstacle;
  if (!polygon) {
    return {
      ...common,
      ...round(obstacle.center ?? [0, 0], obstacle.radius ?? 0),
      motion: velocityFields(obstacle),
      move: (to) => { obstacle.center = rounded(to); },
      resize: (_, size) => { obstacle.radius = size; },
    };
  }
  const { left, right, low, high } = boxOf(polygon);
  const [midX, midY] = [(left + right) / 2, (low + high) / 2];
  const [width, height] = rounded([right - left, high - low]);
  const lay = (/** @type {number[]} */ [toX, toY], wider = 1, higher = 1) => {
    obstacle.polygon = polygon.map(([x, y]) => rounded([toX + wider * (x - midX), toY + higher * (y - midY)]));
  };
  return {
    ...common,
    place: rounded([midX, midY]),
    sizes: { width, height },
    motion: [],
    corners: polygon,
    reshape: (corners) => { obstacle.polygon = corners.map(rounded); },
    holds: (point, slack) => encloses(polygon, point, slack),
    move: (to) => lay(to),
    resize: (name, size) => {
      // Corners in a line have no extent to stretch.
      if (name === "width" && width > 0) lay([midX, midY], size / width, 1);
      if (name === "height" && height > 0) lay([midX, midY], 1, size / height);
    },
  };
}

/** Robots come first, since they are drawn on top. @param {Draft} draft */
export const thingsOf = (draft) => [
  ...draft.robots.flatMap((_, i) => [robotThing(draft, i, "position"), robotThing(draft, i, "target")]),
  ...draft.obstacles.map((_, i) => obstacleThing(draft, i)),
];

/**
 * Searches outwards in a spiral for room for a disc, clear of walls, robots and targets.
 * @param {Draft} draft @param {import("./floor.js").Floor} floor @param {number[]} near @param {number} radius
 */
export function freePlace(draft, floor, near, radius) {
  const robots = thingsOf(draft).filter((thing) => thing.robot !== undefined);
  const room = 1.1 * radius + (draft.control?.margin ?? 0);
  for (let k = 0; k < 4000; k++) {
    const reach = 0.5 * radius * Math.sqrt(k);
    const angle = 2.4 * k; // the golden angle spreads the tries evenly
    const place = rounded([near[0] + reach * Math.cos(angle), near[1] + reach * Math.sin(angle)]);
    if (!robots.some((thing) => thing.holds(place, room)) && floor.hasRoom(place, room)) return place;
  }
  return undefined;
}
