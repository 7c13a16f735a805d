// From a file to a fitted session: its columns, their roles, and the fit.
import { call } from "./api.js";
import { attempt, make, onFile, Parts } from "./dom.js";
import { asCsv, Reading } from "./reading.js";
import { sampleLog, TANK } from "./sample.js";

/** @typedef {import("./api.js").Schemas} Schemas */
/**
 * @typedef {object} Fit
 * @property {Schemas["FitResult"]} result
 * @property {File} file
 * @property {Record<string, string>} options by which it was read
 * @property {boolean} sample
 * @property {(warning: string) => HTMLElement[]} remedies
 */

const ROLES = { "": "not used", state: "state", angle: "state, an angle", input: "input", episode: "episode label" };

export class Fitting {
  /** @type {{column: Schemas["Column"], role: HTMLSelectElement}[]} */
  rows = [];
  /** @type {File | undefined} */
  file;
  sample = false;

  /** @param {HTMLElement} root @param {{onReturn: () => void, onFit: (fit: Fit) => unknown}} listeners */
  constructor(root, listeners) {
    const parts = new Parts(root, "refusal");
    this.parts = parts;
    this.listeners = listeners;
    this.reading = new Reading(parts.element("reading"));
    onFile(parts.get("file", HTMLInputElement), (file) => this.load(file, false), parts.notice);
    parts.onClick("sample", async () => this.load(await sampleLog("monday.csv"), true));
    parts.element("fit").onclick = () => this.fit();
  }

  /** @param {File[]} files */
  drop(files) {
    return attempt(() => {
      if (files.length > 1) throw new Error(`Drop one file, not ${files.length}. The API and the command line can merge several.`);
      return this.load(files[0], false);
    }, this.parts.notice);
  }

  /** @param {File} file @param {boolean} sample */
  async load(file, sample) {
    /** @type {Schemas["ColumnList"]} */
    const { columns } = await call("POST", "columns", asCsv(file));
    this.file = file;
    this.sample = sample;
    this.reading.options = {};
    this.rows = columns.map((column) => {
      const roles = Object.entries(ROLES).map(([value, text]) =>
        make("option", { value }, column.clock && !value ? "the clock" : text));
      const role = make("select", { ariaLabel: `Role of ${column.name}` }, ...roles);
      role.value = (sample && TANK.roles[column.name]) || "";
      return { column, role };
    });
    this.parts.element("columns").replaceChildren(...this.rows.map(({ column, role }) => make("tr", {},
      make("th", { scope: "row" }, column.header || column.name),
      make("td", {}, role),
      make("td", { className: "quiet" }, `${column.first.join("  ")}${column.numeric ? "" : " (not numbers)"}`))));
    this.parts.write("file-name", sample ? `${file.name}, the log of a tank that a pump fills` : file.name);
    this.parts.element("choice").hidden = false;
  }

  /** @param {string[]} roles */
  having(...roles) { return this.rows.filter(({ role }) => roles.includes(role.value)).map(({ column }) => column); }

  /** @param {string[]} roles */
  names(...roles) { return this.having(...roles).map(({ name }) => name).join(","); }

  async fit() {
    await this.reading.attempt(this.parts.notice, async () => {
      const button = this.parts.get("fit", HTMLButtonElement);
      button.disabled = true;
      this.parts.write("busy", "Trying models on your log. A long one takes up to about 20 s.");
      try {
        await this.send();
      } finally {
        button.disabled = false;
        this.parts.write("busy", "");
      }
    });
  }

  async send() {
    const { file, sample } = this;
    const states = this.names("state", "angle");
    if (!file || !states) throw new Error("Choose at least one column as a state.");
    const columns = [
      ...this.having("state", "angle", "input").map(({ name, key }) => `${name}:${key}`),
      ...this.having("episode").map(({ key }) => `episode:${key}`),
    ].join(",");
    const query = { states, inputs: this.names("input"), angles: this.names("angle"), columns, name: file.name.slice(0, 200) };
    const result = await this.reading.upload("fit", file, query);
    const refit = () => {
      this.listeners.onReturn();
      this.fit();
    };
    const remedies = (/** @type {string} */ warning) => (this.file === file ? this.reading.remedies(warning, refit) : []);
    this.listeners.onFit({ result, file, sample, remedies, options: { ...this.reading.options, columns } });
  }
}
