// The loop around a user's own plant: its states, their references and its inputs, tick by tick.
import { Chart } from "./charts.js";
import { counted, make, throttled } from "./dom.js";

/** @typedef {import("./api.js").Schemas} Schemas */

const TICKS_SHOWN = 3000;

export class Ticks {
  /** Of the present episode. @type {Schemas["Frame"][]} */
  frames = [];
  closed = false;

  /** @param {import("./dom.js").Parts} parts @param {Schemas["Session"]} session */
  constructor(parts, { states = [], inputs = [] }) {
    this.parts = parts;
    this.refresh = throttled(250, () => this.show());
    this.state = this.choice("tick-state", states);
    this.input = this.choice("tick-input", inputs);
    this.stateChart = new Chart(parts.element("tick-states"), { x: "tick", series: ["state", "reference"], height: 170 });
    this.inputChart = new Chart(parts.element("tick-inputs"), { x: "tick", series: ["input"], height: 170 });
  }

  /** @param {string} part @param {string[]} names */
  choice(part, names) {
    const select = this.parts.get(part, HTMLSelectElement);
    select.replaceChildren(...names.map((name) => make("option", {}, name)));
    select.onchange = this.refresh;
    return select;
  }

  /** @param {Schemas["Frame"]} frame */
  add(frame) {
    // A slow reader may miss a new episode's step 0.
    if (frame.step <= (this.frames.at(-1)?.step ?? 0)) this.frames = [];
    if (this.frames.push(frame) > TICKS_SHOWN) this.frames.shift();
    this.refresh();
  }

  show() {
    if (this.closed) return;
    const { frames } = this;
    const i = this.state.selectedIndex;
    const j = this.input.selectedIndex;
    const steps = frames.map(({ step }) => step);
    const states = frames.map(({ state }) => state[i]);
    const references = frames.map((frame) => (hasReference(frame) ? frame.targets[i] : null));
    // A frame holds the input that led to it, which was applied from the tick before.
    const inputs = frames.map((_, k) => frames[k + 1]?.input?.[j] ?? null);
    this.parts.element("ticks-card").hidden = false;
    this.parts.write("tick-count", `${counted(steps[steps.length - 1] + 1, "tick")} in this episode`);
    this.stateChart.group = `ticks of ${this.state.value}`;
    this.inputChart.group = `ticks of ${this.input.value}`;
    this.stateChart.show(steps, states, references);
    this.inputChart.show(steps, inputs);
  }

  close() {
    this.closed = true;
    this.stateChart.close();
    this.inputChart.close();
  }
}

/** Without one, the server repeats the state as its targets. @param {Schemas["Frame"]} frame */
const hasReference = ({ state, targets }) => targets.some((target, i) => target !== state[i]);
