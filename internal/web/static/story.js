// What has happened in the trial, in words. Every figure is from the server's answers.
import { counted } from "./dom.js";
import { degrees } from "./drive.js";
import { brief } from "./numbers.js";
import { distance, ROBOT, ROTATION, TOLERANCE } from "./trial.js";

/** @typedef {import("./trial.js").Trial} Trial */

/** @param {import("./trial.js").Fleet} fleet */
function safety({ collisions, leastGap }) {
  if (collisions > 0) return `${counted(collisions, "step")} ended in a collision or beyond the wall.`;
  return Number.isFinite(leastGap) ? `No collision, and never less than ${(Math.floor(100 * leastGap) / 100).toFixed(2)} m of room.` : "";
}

/** @param {Trial} trial */
export function fault({ faultStep }) {
  if (faultStep === undefined) return "Two identical fleets cross the arena, to and fro. Break the same robot in both, whenever you like.";
  return `At step ${faultStep}, robot ${ROBOT}'s drive was turned by ${degrees(ROTATION)} in both fleets: `
    + "told to go ahead, it now pushes left and back. Neither controller was told.";
}

/** @param {Trial} trial @returns {[string, string]} a headline, and the rest */
export function learningFleet({ faultStep, relearned, learning, arrivals }) {
  if (faultStep === undefined) return ["All is well.", "At every step it checks how each robot's commands move it."];
  if (!relearned) return ["Relearning…", `The learned drive does not fit the fault yet. ${safety(learning)}`];
  const { steps, drive } = relearned;
  const seconds = brief(steps * (learning.session.dt ?? 0));
  return [
    `Relearned in ${counted(steps, "step")} (${seconds} s).`,
    `By then the learned turn was ${degrees(drive.rotation ?? 0)}, within ${degrees(TOLERANCE.rotation)} of the truth, `
    + `and the controller steers through it. ${safety(learning)}`
    + (arrivals > 0 ? ` The fleet has since reached its targets ${arrivals === 1 ? "once" : `${arrivals} times`}.` : ""),
  ];
}

/** @param {Trial} trial @returns {[string, string]} a headline, and the rest */
export function fixedFleet({ faultStep, fixed }) {
  if (faultStep === undefined) return ["All is well.", "It takes every drive to be ideal, which so far is true."];
  const [x, y] = fixed.now.state.slice(2 * ROBOT);
  const outside = Math.hypot(x, y) > (fixed.session.arena_radius ?? 0);
  const trouble = fixed.collisions > 0 ? `Robot ${ROBOT} is out of control.` : `Robot ${ROBOT} is steered the wrong way.`;
  return [
    outside ? `Robot ${ROBOT} has gone through the wall.` : trouble,
    "The controller still assumes the old drive, so its corrections push the robot further astray. "
    + `It is ${brief(distance(fixed.now))} m from its target. ${safety(fixed)}`,
  ];
}
