// The options by which a log is read, and the remedies that a refusal or a warning names.
import { call } from "./api.js";
import { find, make } from "./dom.js";

/** The server names an option as its query, and the page offers it as a button. */
const REMEDIES = [
  ["missing=skip", "Skip the holes"],
  ["decimal=point", "Read with a decimal point"],
  ["decimal=comma", "Read with a decimal comma"],
  ["time=none", "Read without a clock"],
  ["feedthrough=false", "Fit without feedthrough"],
];

export class Reading {
  /** @param {HTMLElement} root holds fields that are named as the query's parameters */
  constructor(root) {
    this.root = root;
    root.append(document.importNode(find(document, "#reading", HTMLTemplateElement).content, true));
  }

  get fields() { return [...this.root.querySelectorAll("input"), ...this.root.querySelectorAll("select")]; }

  /** @returns {Record<string, string>} */
  get options() { return Object.fromEntries(this.fields.map(({ name, value }) => [name, value.trim()]).filter(([, value]) => value)); }

  set options(options) {
    for (const field of this.fields) field.value = options[field.name] ?? "";
  }

  /** @param {string} path @param {Blob} file @param {Record<string, string>} more of the query */
  upload(path, file, more) {
    return call("POST", `${path}?${new URLSearchParams({ ...this.options, ...more })}`, asCsv(file));
  }

  /** Buttons that set the options which a message names, and try again. @param {string} message @param {() => unknown} retry */
  remedies(message, retry) {
    return REMEDIES.flatMap(([query, label]) => {
      const [name, value] = query.split("=");
      if (!message.includes(query) || !this.fields.some((field) => field.name === name && field.value !== value)) return [];
      const onclick = () => {
        this.options = { ...this.options, [name]: value };
        retry();
      };
      return [make("button", { type: "button", onclick }, label)];
    });
  }

  /**
   * Runs an upload. A refusal shows in the notice, with its remedies.
   * @param {import("./dom.js").Notice} notice @param {() => Promise<unknown>} action
   */
  async attempt(notice, action) {
    notice.clear();
    try {
      await action();
    } catch (error) {
      notice.show(error, ...this.remedies(String(error), () => this.attempt(notice, action)));
      if (/\?(time|columns)=|\bdt\b|a header/.test(String(error))) this.root.closest("details")?.setAttribute("open", "");
    }
  }
}

/** Browsers give a CSV file all sorts of types. @param {Blob} file */
export const asCsv = (file) => new Blob([file], { type: "text/csv" });
