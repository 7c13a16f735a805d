// A plan that takes a learned system to a set point, and the model's forecast of it.
import { call } from "./api.js";
import { Chart } from "./charts.js";
import { attempt, make, Notice } from "./dom.js";
import { brief, digitsOf, precise } from "./numbers.js";
import { Proposal } from "./proposal.js";

/** @typedef {import("./api.js").Schemas} Schemas */

/** @type {Record<string, string | undefined>} */
const STATUSES = {
  improving: "The search was cut short, so a better plan may exist.",
  no_effect: "No input moves the state within the horizon, as far as the model knows.",
  diverged: "No plan has a finite forecast, so this model cannot steer from here.",
  infeasible: "No plan keeps to these bounds.",
  failed: "The solver gave no answer.",
};

/** @param {Schemas["ControlResult"]} plan */
function doubts({ status, unseen = [], breaches = [], warnings = [], inputs = [] }) {
  return [
    STATUSES[status],
    unseen.length > 0 && `${unseen.length} of the plan's ${inputs.length} steps, from step ${unseen[0]}, go where the model has no data. `
      + "Either the values or the way that the input moves are unlike the log, so doubt the forecast there.",
    ...breaches.map(({ state, step, by }) => `${state} goes beyond its bounds by ${brief(by)} at step ${step}.`),
    ...warnings.filter((text) => !text.includes("listed in unseen")), // which is told above
  ].filter((text) => typeof text === "string");
}

/** Where a state's forecast ends, in digits enough to compare with its start and its goal. @param {number[]} path @param {number} goal */
function arrival(path, goal) {
  const end = path[path.length - 1];
  const span = Math.max(...path) - Math.min(...path);
  if (Number.isNaN(goal)) return precise(end, span, 3);
  return `${precise(end, span, Math.max(3, digitsOf(goal)))}, for a set point of ${goal}`;
}

export class SetPoint {
  /** By label. @type {Map<string, HTMLInputElement>} */
  fields = new Map();
  /** @type {Chart[]} */
  charts = [];

  /** @param {import("./dom.js").Parts} parts @param {Schemas["Session"]} session */
  constructor(parts, session) {
    this.parts = parts;
    this.session = session;
    this.states = session.states ?? [];
    this.inputs = session.inputs ?? [];
    parts.element("goal-fields").replaceChildren(
      ...this.states.map((name) => this.row(name, ["now", "set point"])),
      ...this.inputs.map((name) => this.row(name, ["now", "lowest", "highest"])));
    const ends = (/** @type {string} */ name) => ["lowest", "highest"].flatMap((kind) => this.fields.get(`${name} ${kind}`) ?? []);
    this.proposal = new Proposal(parts.element("proposal"), this.inputs.map((name) => ({ name, ends: ends(name) })));
    const notice = new Notice(parts.element("goal-refusal"));
    parts.get("goal", HTMLFormElement).onsubmit = (event) => {
      event.preventDefault();
      attempt(() => this.plan(), notice);
    };
    parts.element("goal-card").hidden = false;
  }

  /** @param {string} name @param {string[]} kinds */
  row(name, kinds) {
    return make("div", { className: "fields" }, ...kinds.map((kind) => {
      const input = make("input", { type: "number", step: "any", required: kind !== "set point" || this.states.length === 1 });
      if (!input.required) input.placeholder = "free";
      this.fields.set(`${name} ${kind}`, input);
      return make("label", { className: "stacked" }, `${name} ${kind}`, input);
    }));
  }

  /** Fills the fields that are empty. @param {Record<string, number>} values by label */
  suggest(values) {
    for (const [label, input] of this.fields) input.value ||= String(values[label] ?? "");
  }

  /** Starts where a log does, and notes the states' ranges. @param {Schemas["Validation"]} result */
  useLog({ measured = [] }) {
    this.suggest(Object.fromEntries(this.states.map((name, j) => [`${name} now`, measured[0]?.[j]])));
    this.ranges = this.states.map((_, j) =>
      measured.reduce((most, row) => Math.max(most, row[j]), -Infinity) - measured.reduce((low, row) => Math.min(low, row[j]), Infinity));
  }

  /** An empty field is NaN. @param {string[]} names @param {string} kind */
  values(names, kind) { return names.map((name) => this.fields.get(`${name} ${kind}`)?.valueAsNumber ?? NaN); }

  /** @param {number[]} goals @returns {Schemas["ControlRequest"]} */
  request(goals) {
    const { delays = 0, input_delays: inputDelays = delays, feedthrough = false } = this.session.model ?? {};
    const state = this.values(this.states, "now");
    const input = this.values(this.inputs, "now");
    const highest = this.values(this.inputs, "highest");
    const free = goals.map(Number.isNaN);
    if (!free.includes(false)) throw new Error("Give a set point for at least one state.");
    return {
      state,
      past_states: Array(delays).fill(state),
      past_inputs: Array(inputDelays + Number(feedthrough)).fill(input),
      last_input: input,
      reference: goals.map((goal, j) => (free[j] ? state[j] : goal)),
      state_weights: free.includes(true) ? free.map((isFree, j) => (isFree ? 0 : (this.ranges?.[j] || 1) ** -2)) : undefined,
      input_bounds: this.values(this.inputs, "lowest").map((lowest, j) => [lowest, highest[j]]),
    };
  }

  async plan() {
    const goals = this.values(this.states, "set point");
    this.parts.element("plan").hidden = true; // or after a refusal the last plan would pass for this one
    /** @type {Schemas["ControlResult"]} */
    const plan = await call("POST", `sessions/${this.session.id}/control`, this.request(goals));
    const { states = [], inputs = [] } = plan;
    this.close();
    this.parts.element("plan").hidden = false;
    this.parts.element("plan-charts").replaceChildren();
    this.parts.element("doubts").replaceChildren(...doubts(plan).map((text) => make("li", {}, text)));
    this.parts.write("outcome", inputs.length > 0 ? this.outcome(states, goals) : "There is no plan.");
    if (inputs.length === 0) return;
    this.states.forEach((name, j) => {
      const goal = states.map(() => (Number.isNaN(goals[j]) ? null : goals[j]));
      const note = "The model's forecast under the plan. It should meet the set point and stay there.";
      this.plot(name, note, { forecast: states.map((row) => row[j]), "set point": goal });
    });
    this.inputs.forEach((name, j) => {
      this.plot(name, "The input that the plan applies at each step, within your bounds.", { plan: inputs.map((row) => row[j]) });
    });
  }

  /** @param {number[][]} states @param {number[]} goals */
  outcome(states, goals) {
    const ends = this.states.map((name, j) => `${name} at ${arrival(states.map((row) => row[j]), goals[j])}`);
    return `After ${states.length - 1} steps the model puts ${ends.join("; ")}. This is the model's forecast, not the plant.`;
  }

  /** @param {string} name @param {string} note @param {Record<string, (number | null)[]>} series */
  plot(name, note, series) {
    const element = make("div", { className: "chart" });
    this.parts.element("plan-charts").append(make("div", {}, make("h4", {}, name), make("p", { className: "note" }, note), element));
    const chart = new Chart(element, { x: "step", series: Object.keys(series), height: 170, group: `plan of ${name}` });
    const lines = Object.values(series);
    chart.show([...lines[0].keys()], ...lines);
    this.charts.push(chart);
  }

  close() {
    for (const chart of this.charts.splice(0)) chart.close();
  }
}
