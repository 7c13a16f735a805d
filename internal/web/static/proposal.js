// Proposes the bounds of a plan's inputs from the samples that taught the model, and says so.
import { inwards } from "./numbers.js";

export class Proposal {
  /** What it last wrote, to tell that from what the user typed. @type {Map<HTMLInputElement, string>} */
  written = new Map();

  /** @param {HTMLElement} note @param {{name: string, ends: HTMLInputElement[]}[]} inputs with the fields for their two bounds */
  constructor(note, inputs) {
    this.note = note;
    this.inputs = inputs;
    note.textContent = "Give each input's bounds. Once the model has learned, the page proposes them from its samples.";
  }

  /** @param {number[][]} ranges the lowest and the highest of each input */
  show(ranges) {
    const spans = this.inputs.map(({ name, ends }, j) => {
      const [lowest, highest] = inwards(ranges[j][0], ranges[j][1]);
      this.fill(ends[0], lowest);
      this.fill(ends[1], highest);
      return `${name} from ${lowest} to ${highest}`;
    });
    this.note.textContent = `Proposed bounds, from the samples that taught the model: ${spans.join("; ")}. `
      + "They are only a proposal, since samples do not tell what your plant allows.";
  }

  /** @param {HTMLInputElement} field @param {number} value */
  fill(field, value) {
    if (field === document.activeElement) return; // half a number reads as empty
    if (field.value && field.value !== this.written.get(field)) return;
    field.value = String(value);
    this.written.set(field, field.value);
  }
}
