// What was learned of the selected robot's drive, in words.
import { call } from "./api.js";
import { counted, make, throttled } from "./dom.js";
import { brief } from "./numbers.js";

/** @typedef {import("./api.js").Schemas} Schemas */

/** @param {number} radians */
export const degrees = (radians) => `${Math.round((radians * 180) / Math.PI) || 0}°`;

/** @param {number} value */
const fixed = (value) => (Math.round(100 * value) / 100 || 0).toFixed(2);

/** @param {Schemas["Drive"]} drive */
function terms({ gain, rotation, delay, drag, wind, lag }) {
  return [
    `gain ${fixed(gain)}`,
    rotation !== undefined && `turned ${degrees(rotation)}`,
    `delay ${counted(delay, "step")}`,
    drag !== undefined && `drag ${fixed(drag)}/s`,
    wind && `wind (${wind.map(fixed).join(", ")}) m/s²`,
    lag !== undefined && `lag ${fixed(lag)} s`,
  ].filter(Boolean).join(" · ");
}

/** @param {Schemas["Drive"]} drive */
function remarks({ adaptive, samples, error, changes, changed_step: step, learning, lost }) {
  if (!adaptive) return "Learning is off, so this is the ideal drive, whatever the robot does.";
  if (samples === 0) return "It has not moved yet, so this is the ideal drive.";
  return [
    `It misses the acceleration by ${brief(Number(error.toFixed(3)))} m/s².`,
    changes > 0 && `Changes found: ${changes}${step === undefined ? "" : `, the last at step ${step}`}.`,
    learning && "The fit is in doubt, so the robot is being probed.",
    lost && "This drive can no longer stop the robot.",
  ].filter(Boolean).join(" ");
}

export class DriveReadout {
  robot = -1;

  /** @param {HTMLElement} element @param {string} path */
  constructor(element, path) {
    this.element = element;
    this.path = path;
    this.refresh = throttled(300, () => this.show());
    this.refresh();
  }

  /** @param {number} robot or -1 for none */
  select(robot) {
    this.robot = robot;
    this.refresh();
  }

  async show() {
    if (this.robot < 0) {
      this.element.replaceChildren(make("span", { className: "quiet" }, "Click a robot for its learned drive: how its commands move it."));
      return;
    }
    /** @type {Schemas["Drive"]} */
    const drive = await call("GET", `${this.path}/drive?robot=${this.robot}`);
    this.element.replaceChildren(
      make("strong", {}, `Robot ${drive.robot}'s drive, as ${drive.adaptive ? "learned by now" : "assumed"}: `),
      `${terms(drive)}. `,
      make("span", { className: "quiet" }, remarks(drive)));
  }
}
