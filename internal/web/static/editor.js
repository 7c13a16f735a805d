// The scenario editor: the tools and fields beside the drawing.
import { call } from "./api.js";
import { attempt, make, onFile, Parts } from "./dom.js";
import { draftOf, firstDraft, freePlace, rounded } from "./draft.js";
import { boxOf, checkMap } from "./floor.js";
import { Sketch } from "./sketch.js";
import { asJson, asPython } from "./snippets.js";

/** @typedef {import("./api.js").Schemas} Schemas */
/** @typedef {import("./draft.js").Draft} Draft */

const MOST_UNDONE = 50;

export class Editor {
  /** @type {Draft} */
  draft = JSON.parse(sessionStorage.getItem("draft") ?? "null") ?? firstDraft();
  /** The draft after each change, as JSON. @type {string[]} */
  versions = [];
  format = asJson;

  /** @param {HTMLElement} root @param {(session: Schemas["Session"]) => Promise<unknown>} drive */
  constructor(root, drive) {
    const parts = new Parts(root, "refusal");
    this.parts = parts;
    this.sketch = new Sketch(parts.element("arena"), this.draft, { onSelect: () => this.showThing(), onMove: () => this.commit() });
    this.list = parts.get("thing", HTMLSelectElement);
    this.list.onchange = () => this.sketch.select(this.list.selectedIndex);
    this.sketch.viewport.canvas.addEventListener("keydown", ({ key }) => ["Delete", "Backspace"].includes(key) && this.remove());
    parts.onClick("add-robot", () => this.addRobot());
    parts.onClick("add-disc", () => this.addObstacle((center, radius) => ({ center, radius })));
    parts.onClick("add-box", () => this.addObstacle(([x, y], r) => ({ polygon: rectangle(x - r, y - r, x + r, y + r) })));
    parts.onClick("remove", () => this.remove());
    parts.onClick("undo", () => this.undo());
    parts.onClick("copy-json", () => this.copy(asJson));
    parts.onClick("copy-python", () => this.copy(asPython));
    parts.onClick("drive", async () => drive(await call("POST", "sessions", this.draft)));
    onFile(parts.get("map", HTMLInputElement), (file) => this.loadMap(file), parts.notice);
    this.commit();
  }

  /** @param {Schemas["Scenario"][]} scenarios */
  offer(scenarios) {
    const select = this.parts.get("base", HTMLSelectElement);
    select.append(...scenarios.map(({ name }) => make("option", {}, name)));
    select.onchange = () => {
      const scenario = scenarios.find(({ name }) => name === select.value);
      this.draft = scenario ? draftOf(scenario) : firstDraft();
      select.selectedIndex = 0;
      this.commit();
      this.sketch.viewport.fit();
    };
  }

  /** Keeps and shows a change. */
  commit() {
    const version = JSON.stringify(this.draft);
    if (version !== this.versions.at(-1)) this.versions = [...this.versions.slice(-MOST_UNDONE), version];
    this.parts.write("note", "");
    try {
      sessionStorage.setItem("draft", version);
    } catch {
      this.parts.write("note", "The browser has no room to keep this drawing through a reload.");
    }
    this.sketch.show(this.draft);
    this.parts.get("undo", HTMLButtonElement).disabled = this.versions.length < 2;
    this.parts.get("code", HTMLTextAreaElement).value = this.format(this.draft);
    this.list.replaceChildren(...this.sketch.things.map(({ label }) => make("option", {}, label)));
    this.showThing();
    this.showSettings();
  }

  undo() {
    this.versions.pop();
    this.draft = JSON.parse(this.versions[this.versions.length - 1]);
    this.commit();
  }

  /**
   * Fills a group with number fields. Those that are there already stay, so that the focus does.
   * @param {string} part
   * @param {{label: string, value: number, min?: number, set: (value: number) => void}[]} fields
   */
  showFields(part, fields) {
    const group = this.parts.element(part);
    const labels = fields.map(({ label }) => `${label} (m)`);
    if (group.textContent !== labels.join("")) {
      group.replaceChildren(...labels.map((text) => make("label", { className: "stacked" }, text, make("input", { type: "number" }))));
    }
    group.querySelectorAll("input").forEach((input, k) => {
      const { value, min = "", set } = fields[k];
      Object.assign(input, { value: String(value), min: String(min), step: "any", required: true });
      input.onchange = () => {
        if (!input.reportValidity()) return;
        set(input.valueAsNumber);
        this.commit();
      };
    });
  }

  showThing() {
    const thing = this.sketch.things[this.sketch.selected];
    this.list.selectedIndex = thing ? this.sketch.selected : -1;
    this.parts.get("remove", HTMLButtonElement).disabled = !thing;
    this.showFields("thing-fields", !thing ? [] : [
      { label: "x", value: thing.place[0], set: (x) => thing.move([x, thing.place[1]]) },
      { label: "y", value: thing.place[1], set: (y) => thing.move([thing.place[0], y]) },
      ...Object.entries(thing.sizes).map(([label, value]) => size(label, value, (to) => thing.resize(label, to))),
    ]);
  }

  showSettings() {
    const { draft } = this;
    const { arena, arena_radius: radius } = draft;
    this.showFields("fleet-fields", [
      size("Robot radius", draft.robot_radius, (to) => { draft.robot_radius = to; }),
      ...(radius ? [size("Arena radius", radius, (to) => { draft.arena_radius = to; })] : []),
      ...(arena?.polygon ? floorFields(arena.polygon) : []),
      ...(arena?.map ? [size("Map cell", arena.cell ?? 1, (to) => { arena.cell = to; })] : []),
    ]);
    const name = this.parts.get("name", HTMLInputElement);
    name.value = draft.name ?? "";
    name.onchange = () => {
      draft.name = name.value || undefined;
      this.commit();
    };
    const wheels = this.parts.get("wheels", HTMLInputElement);
    wheels.checked = draft.plant?.kind === "differential";
    wheels.onchange = () => {
      draft.plant = wheels.checked ? { kind: "differential" } : undefined;
      this.commit();
    };
  }

  /** Finds room near the middle of the view. @param {number} radius @param {number} [aside] a share of the view's width */
  room(radius, aside = 0) {
    const { x, y, width, scale } = this.sketch.viewport.camera;
    const place = freePlace(this.draft, this.sketch.floor, [x + (aside * width) / scale, y], radius);
    if (!place) throw new Error("No room was found near the middle of the view. Pan to a free part of the floor, or make robots smaller.");
    return place;
  }

  addRobot() {
    const position = this.room(this.draft.robot_radius, -0.2);
    const target = this.room(this.draft.robot_radius, 0.2);
    this.sketch.selected = 2 * this.draft.robots.length;
    this.draft.robots.push({ position, target });
    this.commit();
  }

  /** @param {(center: number[], radius: number) => Schemas["Obstacle"]} shaped */
  addObstacle(shaped) {
    const radius = this.draft.robot_radius;
    const obstacle = shaped(this.room(Math.SQRT2 * radius), radius);
    this.sketch.selected = this.sketch.things.length;
    this.draft.obstacles.push(obstacle);
    this.commit();
  }

  remove() {
    this.sketch.things[this.sketch.selected]?.remove();
    this.sketch.selected = -1;
    this.commit();
  }

  /** @param {File[]} files */
  drop(files) { return attempt(() => this.loadMap(files[0]), this.parts.notice); }

  /** @param {File} file */
  async loadMap(file) {
    const map = await file.text();
    checkMap(map);
    this.draft = { ...this.draft, arena_radius: undefined, arena: { map }, obstacles: [] };
    this.sketch.show(this.draft);
    const { moved, left } = this.moveOntoFloor();
    this.commit();
    this.sketch.viewport.fit();
    const rest = left > 0 ? ` There is no room for ${left} more, so remove some robots or load a larger map.` : "";
    this.parts.write("note", `The map replaces the floor and its obstacles. Robots and targets moved to free cells: ${moved}.${rest}`);
  }

  /** Returns how many robots and targets it moved, and how many found no room. */
  moveOntoFloor() {
    const { floor } = this.sketch;
    const counts = { moved: 0, left: 0 };
    for (const { place: [x, y], sizes: { radius }, move } of this.sketch.things) {
      if (floor.hasRoom([x, y], radius)) continue;
      const place = freePlace(this.draft, floor, floor.confine(x, y, radius), radius);
      if (place) move(place);
      counts[place ? "moved" : "left"]++;
    }
    return counts;
  }

  /** @param {(settings: object) => string} format */
  async copy(format) {
    this.format = format;
    this.commit();
    const code = this.parts.get("code", HTMLTextAreaElement);
    let done = "Copied.";
    try {
      await navigator.clipboard.writeText(code.value);
    } catch {
      code.select();
      done = "The browser allows no copying here, so the text is selected for you to copy.";
    }
    this.parts.write("note", done);
    // Only the server can say whether the text will work, and it has no dry run.
    const { id } = await call("POST", "sessions", this.draft).catch((error) => {
      this.parts.write("note", `${done} The server did not accept this scenario.`);
      throw error;
    });
    await call("DELETE", `sessions/${id}`);
    this.parts.write("note", `${done} The server accepts this scenario.`);
  }
}

/** @param {string} label @param {number} value @param {(value: number) => void} set */
const size = (label, value, set) => ({ label, value, min: 0.01, set });

/** Fields that stretch a floor away from its lower left corner. @param {number[][]} polygon */
function floorFields(polygon) {
  const { left, right, low, high } = boxOf(polygon);
  const corner = [left, low];
  return rounded([right - left, high - low]).map((length, axis) => size(["Floor width", "Floor height"][axis], length, (to) => {
    for (const vertex of polygon) [vertex[axis]] = rounded([corner[axis] + ((vertex[axis] - corner[axis]) * to) / length]);
  }));
}

/** @param {number} left @param {number} low @param {number} right @param {number} high */
const rectangle = (left, low, right, high) => [[left, low], [right, low], [right, high], [left, high]].map(rounded);
