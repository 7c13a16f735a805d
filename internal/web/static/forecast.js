// A system's logs: learning from them, and the forecast beside the measurement.
import { call } from "./api.js";
import { Chart } from "./charts.js";
import { make, Notice, onFile } from "./dom.js";
import { Reading } from "./reading.js";
import { sampleLog } from "./sample.js";
import { showScores } from "./validation.js";

/** @typedef {import("./api.js").Schemas} Schemas */

/** @param {Blob} one @param {Blob} other */
async function sameBytes(one, other) {
  if (one.size !== other.size) return false;
  const [these, those] = [new Uint8Array(await one.arrayBuffer()), new Uint8Array(await other.arrayBuffer())];
  return these.every((byte, k) => byte === those[k]);
}

export class Forecast {
  /** @type {Schemas["Validation"] | undefined} */
  result;
  /** The logs that this page has taught the model, and their samples. @type {{file: File, samples: number}[]} */
  taught = [];

  /** @param {import("./dom.js").Parts} parts @param {string} path @param {(result: Schemas["Validation"]) => void} onResult */
  constructor(parts, path, onResult) {
    this.parts = parts;
    this.path = path;
    this.onResult = onResult;
    this.notice = new Notice(parts.element("log-refusal"));
    this.reading = new Reading(parts.element("reading"));
    this.output = parts.get("output", HTMLSelectElement);
    this.output.onchange = () => this.plot();
    this.chart = new Chart(parts.element("forecast"), { x: "sample", series: ["measured", "free run", "one step ahead"], height: 240 });
    onFile(parts.get("test", HTMLInputElement), (file) => this.reading.attempt(this.notice, () => this.validate(file)));
    onFile(parts.get("learn", HTMLInputElement), (file) => this.reading.attempt(this.notice, () => this.learn(file)));
    parts.onClick("tuesday", async () => this.validate(await sampleLog("tuesday.csv")));
  }

  /** @param {import("./fitting.js").Fit} fit */
  showFit({ result, file, options, sample }) {
    this.taught.push({ file, samples: result.updates });
    this.reading.options = options;
    this.parts.element("tuesday").hidden = !sample;
    return this.reading.attempt(this.notice, () => this.validate(file));
  }

  /** @param {File} file */
  async learn(file) {
    /** @type {Schemas["SamplesResult"]} */
    const { accepted, warnings } = await this.reading.upload(`${this.path}/samples`, file, { norms: "false" });
    this.taught.push({ file, samples: accepted });
    // A retry from here must not learn the log twice.
    await this.reading.attempt(this.notice, () => this.validate(file, warnings));
  }

  /** Whether a score on this file is a fair one. @param {File} file */
  async verdict(file) {
    const same = await Promise.all(this.taught.map((log) => sameBytes(log.file, file)));
    if (same.includes(true)) return `This is ${file.name}, the log that taught the model, so it flatters it. Test on another log.`;
    /** @type {Schemas["Session"]} */
    const { updates } = await call("GET", this.path);
    if (updates === this.taught.reduce((sum, log) => sum + log.samples, 0)) {
      return `This is ${file.name}, which is not a log that taught the model. Unless they share rows, it is a fair test.`;
    }
    return `This is ${file.name}. The page cannot tell whether it taught the model. The test is fair only if it did not.`;
  }

  /** @param {File} file @param {string[]} [earlier] warnings */
  async validate(file, earlier = []) {
    /** @type {Schemas["Validation"]} */
    const result = await this.reading.upload(`${this.path}/validate`, file, { series: "true", adaptive: "false" });
    this.parts.write("verdict", await this.verdict(file));
    this.result = result;
    showScores(this.parts.element("scores"), result, file.name);
    const warnings = new Set([...earlier, ...(result.warnings ?? [])]);
    if (result.rollout?.diverged) warnings.add("The free run diverged, and its line ends there.");
    this.parts.element("log-warnings").replaceChildren(...[...warnings].map((text) => make("li", {}, text)));
    const read = Object.entries(result.columns ?? {}).map(([name, header]) => `${name} from “${header}”`);
    this.parts.write("read", `Read ${read.join(", ")}.${result.skipped ? ` Rows left out: ${result.skipped}.` : ""}`);
    this.output.replaceChildren(...result.outputs.map((name) => make("option", {}, name)));
    this.parts.element("forecast-area").hidden = false;
    this.plot();
    this.onResult(result);
  }

  plot() {
    const j = this.output.selectedIndex;
    const measured = (this.result?.measured ?? []).map((row) => row[j]);
    const forecast = (/** @type {Schemas["Score"] | undefined} */ score) =>
      measured.map((y, k) => (score?.errors?.[k] ? y + score.errors[k][j] : null));
    this.chart.group = `forecast of ${this.output.value}`;
    this.chart.show(measured.map((_, k) => k), measured, forecast(this.result?.rollout), forecast(this.result?.one_step));
  }

  close() { this.chart.close(); }
}
