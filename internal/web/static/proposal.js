// Proposes the bounds of a plan's inputs from a log, and says so.

export class Proposal {
  /** The logs that it rests on. @type {{name: string, taught: boolean, ranges: number[][]}[]} */
  logs = [];
  /** What it last wrote, to tell that from what the user typed. @type {Map<HTMLInputElement, string>} */
  written = new Map();

  /** @param {HTMLElement} note @param {{name: string, ends: HTMLInputElement[]}[]} inputs with the fields for their two bounds */
  constructor(note, inputs) {
    this.note = note;
    this.inputs = inputs;
    note.textContent = "Give each input's bounds. Once the page has read a log, it proposes them from that log's range.";
  }

  /**
   * The model knows only the logs that taught it, so a test log counts only for want of any other.
   * @param {string} name @param {boolean} taught @param {() => Promise<number[][]>} read
   */
  async consider(name, taught, read) {
    if (!taught && this.logs.length > 0) return;
    try {
      const ranges = await read();
      this.logs = [...this.logs.filter((log) => log.taught), { name, taught, ranges }];
      this.show();
    } catch (error) {
      this.note.textContent = `No bounds are proposed from ${name}: ${error instanceof Error ? error.message : error}`;
    }
  }

  show() {
    const spans = this.inputs.map(({ name, ends }, j) => {
      const lowest = Math.min(...this.logs.map(({ ranges }) => ranges[j][0]));
      const highest = Math.max(...this.logs.map(({ ranges }) => ranges[j][1]));
      this.fill(ends[0], lowest);
      this.fill(ends[1], highest);
      return `${name} from ${lowest} to ${highest}`;
    });
    const files = [...new Set(this.logs.map(({ name }) => name))].join(" and ");
    this.note.textContent = `Proposed bounds, from the range in ${files}: ${spans.join("; ")}. `
      + "They are only a proposal, since a log does not tell what your plant allows.";
  }

  /** @param {HTMLInputElement} field @param {number} value */
  fill(field, value) {
    if (field === document.activeElement) return; // half a number reads as empty
    if (field.value && field.value !== this.written.get(field)) return;
    field.value = String(value);
    this.written.set(field, field.value);
  }
}
