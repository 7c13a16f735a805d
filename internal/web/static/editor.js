// The scenario editor: the tools and fields beside the drawing.
import { call } from "./api.js";
import { attempt, make, onFile, Parts } from "./dom.js";
import { draftOf, firstDraft, freePlace, isWheeled, rounded, setWheeled } from "./draft.js";
import { showFields, size } from "./fields.js";
import { boxOf, checkMap } from "./floor.js";
import { cornersAsText, readCorners } from "./polygon.js";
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
    this.sketch = new Sketch(parts.element("arena"), this.draft, {
      onSelect: () => this.showThing(),
      onMove: () => this.commit(),
      onTraced: () => this.finishPolygon(),
    });
    this.list = parts.get("thing", HTMLSelectElement);
    this.list.onchange = () => this.sketch.select(this.list.selectedIndex);
    this.sketch.viewport.canvas.addEventListener("keydown", ({ key }) => this.press(key));
    parts.onClick("add-robot", () => this.addRobot());
    parts.onClick("add-disc", () => this.addObstacle((center, radius) => ({ center, radius })));
    parts.onClick("add-box", () => this.addObstacle(([x, y], r) => ({ polygon: rectangle(x - r, y - r, x + r, y + r) })));
    parts.onClick("add-polygon", () => this.beginPolygon());
    parts.onClick("finish-polygon", () => this.finishPolygon());
    parts.onClick("cancel-polygon", () => this.setTraced(undefined));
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
    this.setTraced(undefined);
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

  /** @param {string} part @param {import("./fields.js").Field[]} fields */
  showFields(part, fields) { showFields(this.parts.element(part), fields, () => this.commit()); }

  showThing() {
    const thing = this.sketch.things[this.sketch.selected];
    this.list.selectedIndex = thing ? this.sketch.selected : -1;
    this.parts.get("remove", HTMLButtonElement).disabled = !thing;
    this.showFields("thing-fields", !thing ? [] : [
      { label: "x", value: thing.place[0], set: (x) => thing.move([x, thing.place[1]]) },
      { label: "y", value: thing.place[1], set: (y) => thing.move([thing.place[0], y]) },
      ...Object.entries(thing.sizes).map(([label, value]) => size(label, value, (to) => thing.resize(label, to))),
      ...thing.motion,
    ]);
    this.showCorners(thing);
  }

  /** @param {import("./draft.js").Thing | undefined} thing */
  showCorners(thing) {
    const text = this.parts.get("corners", HTMLTextAreaElement);
    this.parts.element("corners-field").hidden = !thing?.corners;
    text.value = cornersAsText(thing?.corners ?? []);
    text.onchange = () => attempt(() => {
      thing?.reshape?.(readCorners(text.value));
      this.commit();
    }, this.parts.notice);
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
    wheels.checked = isWheeled(draft);
    wheels.onchange = () => {
      setWheeled(draft, wheels.checked);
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
    this.place(shaped(this.room(Math.SQRT2 * radius), radius));
  }

  /** @param {Schemas["Obstacle"]} obstacle */
  place(obstacle) {
    this.sketch.selected = this.sketch.things.length;
    this.draft.obstacles.push(obstacle);
    this.commit();
  }

  /** @param {number[][] | undefined} corners */
  setTraced(corners) {
    this.sketch.traced = corners;
    this.sketch.viewport.canvas.classList.toggle("tracing", corners !== undefined);
    this.parts.element("tracing").hidden = !corners;
    this.sketch.draw();
  }

  beginPolygon() {
    this.sketch.select(-1);
    this.setTraced([]);
    this.sketch.viewport.canvas.focus();
  }

  finishPolygon() {
    const polygon = this.sketch.traced ?? [];
    if (polygon.length < 3) throw new Error("A polygon needs at least three corners. Click them in the drawing.");
    this.parts.notice.clear();
    this.place({ polygon });
  }

  /** @param {string} key in the drawing */
  press(key) {
    const { traced } = this.sketch;
    const erasing = key === "Delete" || key === "Backspace";
    if (!traced) {
      if (erasing) this.remove();
      return;
    }
    if (erasing) this.setTraced(traced.slice(0, -1));
    if (key === "Escape") this.setTraced(undefined);
    if (key === "Enter") attempt(() => this.finishPolygon(), this.parts.notice);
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
