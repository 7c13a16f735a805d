// The editor's number fields.
import { make } from "./dom.js";

/** @typedef {{label: string, unit?: string, value: number, min?: number, set: (value: number) => void}} Field by default in metres */

/** @param {string} label @param {number} value @param {(value: number) => void} set @returns {Field} */
export const size = (label, value, set) => ({ label, value, min: 0.01, set });

/**
 * Fills a group with fields. Those that are there already stay, so that the focus does.
 * @param {HTMLElement} group @param {Field[]} fields @param {() => void} onChange
 */
export function showFields(group, fields, onChange) {
  const labels = fields.map(({ label, unit = "m" }) => `${label} (${unit})`);
  if (group.textContent !== labels.join("")) {
    group.replaceChildren(...labels.map((text) => make("label", { className: "stacked" }, text, make("input", { type: "number" }))));
  }
  group.querySelectorAll("input").forEach((input, k) => {
    const { value, min = "", set } = fields[k];
    Object.assign(input, { value: String(value), min: String(min), step: "any", required: true });
    input.onchange = () => {
      if (!input.reportValidity()) return;
      set(input.valueAsNumber);
      onChange();
    };
  });
}
