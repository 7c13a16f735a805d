// One session on the page.
import { call, download, follow } from "./api.js";
import { showCandidates } from "./candidates.js";
import { Chart } from "./charts.js";
import { counted, find, make, Parts, throttled } from "./dom.js";
import { Forecast } from "./forecast.js";
import { showTheta } from "./heatmap.js";
import { Player } from "./player.js";
import { TANK } from "./sample.js";
import { SetPoint } from "./setpoint.js";
import { Ticks } from "./ticks.js";
import { scaleBars, showScores } from "./validation.js";

/** @typedef {import("./api.js").Schemas} Schemas */

const ERRORS_SHOWN = 3000;
const LARGEST_THETA = 300_000;

/** Why a fleet is not expected to arrive, if it is not. @param {Schemas["Session"]} session */
function caveat({ profile, model }) {
  if (profile === "published") {
    return "The published profile is the paper's recipe to the letter, and is expected to fail: its robots do not arrive, and may collide. "
      + "It learns from too few samples, and its utility asks for full speed until it is too late to brake.";
  }
  return model?.kind === "linear" ? "A linear model gives the same gradient in every state, so it is expected to fail to steer." : "";
}

export class Panel {
  /** @param {HTMLElement} parent @param {Schemas["Session"]} session @param {() => void} onGone */
  constructor(parent, session, onGone) {
    const template = find(document, "#panel", HTMLTemplateElement);
    this.root = parent.appendChild(find(document.importNode(template.content, true), ".panel", HTMLElement));
    this.session = session;
    this.path = `sessions/${session.id}`;
    this.updates = -1;
    const [parts, fleet] = [new Parts(this.root), session.kind === "fleet"];
    this.parts = parts;
    for (const element of this.root.querySelectorAll(`[data-only="${fleet ? "data" : "fleet"}"]`)) element.toggleAttribute("hidden", true);
    this.root.classList.toggle("of-data", !fleet);
    if (fleet) parts.write("caveat", caveat(session));
    parts.element("squares").hidden = !fleet || !["bilinear", "cubic"].includes(session.model?.kind ?? "");
    this.describe();

    this.player = fleet ? new Player(parts, session) : undefined;
    const steerable = session.kind === "system" && session.inputs?.length;
    this.setPoint = steerable ? new SetPoint(parts, session) : undefined;
    this.ticks = steerable ? new Ticks(parts, session) : undefined;
    this.forecast = fleet ? undefined : new Forecast(parts, this.path, (result) => this.setPoint?.useLog(result));
    const series = ["‖ε‖ before", "‖ε_a‖ after"];
    this.errors = new Chart(parts.element("errors"), { x: "sample", series, height: 200, log: true, group: "errors" });
    this.robot = Object.assign(parts.get("robot", HTMLInputElement), {
      hidden: session.model?.scope !== "decentralized", max: String((session.robots?.length ?? 1) - 1),
    });
    this.refreshErrors = throttled(500, () => this.showErrors());
    this.refreshModel = throttled(1500, () => this.showModel());
    this.robot.onchange = this.refreshModel;

    parts.onClick("validate", async () => {
      showScores(parts.element("scores"), await call("POST", `${this.path}/validate`, { adaptive: false }), "test signals");
    });
    parts.onClick("export", () => download(`${this.path}/export`, `${session.id}.koopmand`));
    parts.onClick("close", onGone);
    parts.onClick("delete", async () => {
      if (!confirm("Delete this session and its model?")) return;
      await call("DELETE", this.path);
      onGone();
    });
    this.stream = new AbortController();
    follow(this.path, this.stream.signal, (name, data) => (name === "deleted" ? onGone() : this.handle(name, data)));
  }

  /** @param {import("./fitting.js").Fit} fit */
  showFit(fit) {
    showCandidates(this.parts, fit);
    if (fit.sample) this.setPoint?.suggest(TANK.setPoint);
    return this.forecast?.showFit(fit);
  }

  /** @param {string} name @param {any} data */
  handle(name, data) {
    this.player?.handle(name, data);
    if (name === "step") this.ticks?.add(data);
    if (name === "session") this.session = data;
    if (name === "progress" && data.updates !== this.updates) {
      this.updates = data.updates;
      this.refreshErrors();
      this.refreshModel();
    }
    if (name !== "step") this.describe();
  }

  describe() {
    const { name, scenario, kind, profile, plant, model, regressor_count: rows, output_count: columns, updates } = this.session;
    this.parts.write("title", name || scenario || kind || "");
    const samples = counted(Math.max(this.updates, updates), "sample");
    // The list is polled, and would show another count for a while.
    document.getElementById(`samples-${this.session.id}`)?.replaceChildren(samples);
    const wheels = plant?.kind === "differential" && plant.kind;
    const facts = [wheels, profile, model?.kind, model?.scope, `Θ̂ ${rows}×${columns}`, samples];
    this.parts.write("facts", facts.filter(Boolean).join(" · "));
  }

  async showErrors() {
    if (this.stream.signal.aborted) return;
    /** @type {Schemas["Errors"]} */
    const e = await call("GET", `${this.path}/errors?from=${Math.max(this.updates - ERRORS_SHOWN, 0)}`);
    this.errors.show(e.epsilon_norm.map((_, k) => e.from + k), e.epsilon_norm, e.epsilon_a_norm);
  }

  async showModel() {
    if (this.stream.signal.aborted) return;
    const query = `?robot=${this.robot.value || 0}`;
    /** @type {Schemas["Diagnostics"]} */
    const { warnings, samples, input_ranges: ranges } = await call("GET", `${this.path}/diagnostics${query}`);
    if (ranges?.length) this.setPoint?.proposal.show(ranges);
    this.parts.element("warnings").replaceChildren(...(samples ? warnings : []).map((text) => make("li", {}, text)));
    if (this.session.regressor_count * this.session.output_count > LARGEST_THETA) {
      this.parts.write("cell", "This Θ̂ is too large to draw.");
      return;
    }
    showTheta(this.parts.element("theta"), this.parts.element("cell"), await call("GET", `${this.path}/theta${query}`));
  }

  close() {
    this.stream.abort();
    for (const part of [this.player, this.errors, this.forecast, this.setPoint, this.ticks]) part?.close();
    this.root.remove();
    scaleBars();
  }
}
