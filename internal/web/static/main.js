// The page: which view and sessions are open, the list of all of them, and the form for a new one.
import { readAddress, writeAddress } from "./address.js";
import { call } from "./api.js";
import { Demo } from "./demo.js";
import { attempt, clearError, counted, find, make, onFile, showError, sleep } from "./dom.js";
import { Editor } from "./editor.js";
import { Fitting } from "./fitting.js";
import { Panel } from "./panel.js";
import { use } from "./tabs.js";

/** @typedef {import("./api.js").Schemas} Schemas */

/** @param {string} id */
const element = (id) => find(document, `#${id}`, HTMLElement);

/** @type {Panel[]} */
let panels = [];
let listed = "";

const ADDRESSED_VIEWS = ["demo", "editor", "log"];
const VIEWS = ["welcome", ...ADDRESSED_VIEWS, "panels"];
const linked = readAddress(); // before any call, which may need its token

/** @param {string} view */
function reveal(view) {
  for (const name of VIEWS) element(name).hidden = name !== view;
  for (const button of document.querySelectorAll("header [data-view]")) {
    button.ariaCurrent = String(button.getAttribute("data-view") === view);
  }
  element("side").hidden = view === "demo" || view === "editor"; // they need the width
}

/** Closes the sessions' panels, for another view. @param {string} view */
function go(view) {
  arrange([]);
  if (ADDRESSED_VIEWS.includes(view)) writeAddress([view]);
  reveal(view);
  scrollTo(0, 0);
}

/** Goes to a view, and sets it going. @param {string} view */
async function enter(view) {
  go(view);
  if (view === "demo") await demo.start();
}

/** Shows what an address names. @param {string[]} names */
const visit = (names) => (ADDRESSED_VIEWS.includes(names[0]) ? enter(names[0]) : openSessions(names));

/** Shows these panels alone, and keeps their ids in the address. @param {Panel[]} wanted */
function arrange(wanted) {
  for (const panel of panels) if (!wanted.includes(panel)) panel.close();
  panels = wanted;
  const ids = panels.map((p) => p.session.id);
  writeAddress(ids);
  use("panels", ids);
  reveal(panels.length > 0 ? "panels" : "welcome");
  element("play-both").hidden = panels.filter((p) => p.player).length < 2;
  refreshList().catch(showError);
}

/** @param {Schemas["Session"]} session @param {boolean} [beside] whether the first panel stays */
function open(session, beside = false) {
  reveal("panels");
  /** @type {Panel} */
  const panel = new Panel(element("panels"), session, () => arrange(panels.filter((p) => p !== panel)));
  arrange([...panels.slice(0, beside ? 1 : 0), panel]);
  panel.parts.element("title").focus();
  return panel;
}

/** @param {string[]} ids */
async function openSessions(ids) {
  arrange([]);
  for (const id of ids.slice(0, 2)) open(await call("GET", `sessions/${encodeURIComponent(id)}`), true);
}

/** @param {Schemas["SessionInfo"]} info */
function listItem({ id, name, kind, updates, damaged }) {
  const label = name || `${kind} ${id.slice(0, 8)}`;
  const show = (/** @type {boolean} */ beside) => attempt(async () => open(await call("GET", `sessions/${id}`), beside));
  const isOpen = panels.some((p) => p.session.id === id);
  const count = make("small", { className: "quiet", id: `samples-${id}` }, damaged ? "damaged" : counted(updates, "sample"));
  const item = make("li", {}, make("button", { className: "open", onclick: () => show(false), ariaCurrent: String(isOpen) }, label, count));
  if (damaged) {
    const remove = () => attempt(() => confirm(`Delete ${label}?`) && call("DELETE", `sessions/${id}`));
    item.append(make("button", { onclick: remove }, "Delete"));
  } else if (panels.length > 0 && !isOpen) {
    item.append(make("button", { onclick: () => show(true), ariaLabel: `Compare with ${label}` }, "Compare"));
  }
  return item;
}

async function refreshList() {
  /** @type {Schemas["SessionInfo"][]} */
  const all = [];
  for (let cursor = /** @type {string | undefined} */ (""); cursor !== undefined;) {
    /** @type {Schemas["SessionList"]} */
    const page = await call("GET", `sessions?limit=1000&cursor=${encodeURIComponent(cursor)}`);
    all.push(...page.sessions);
    cursor = page.next_cursor;
  }
  const newest = all.slice(-200).reverse();
  const view = JSON.stringify([newest, location.hash]);
  if (view === listed) return;
  listed = view;
  const list = element("sessions");
  const focused = [...list.querySelectorAll("button")].findIndex((button) => button === document.activeElement);
  list.replaceChildren(...newest.map(listItem));
  if (all.length !== newest.length || all.length === 0) {
    list.append(make("li", { className: "quiet" }, all.length ? `and ${all.length - newest.length} older ones` : "None yet."));
  }
  list.querySelectorAll("button")[focused]?.focus();
}

/** Creates a session, and has a fleet identify its model. @param {Schemas["Settings"]} settings @param {boolean} [beside] */
async function create(settings, beside) {
  // The paper identifies in a scenario of its own, and places the robots afterwards.
  const later = settings.profile === "published" && /^published-\d$/.test(settings.scenario ?? "") ? settings.scenario : undefined;
  const panel = open(await call("POST", "sessions", later ? { ...settings, scenario: undefined } : settings), beside);
  await panel.player?.identify(later);
  return panel;
}

/** @param {HTMLFormElement} form @returns {any} */
function settingsOf(form) {
  const values = new FormData(form);
  const text = (/** @type {string} */ name) => String(values.get(name) ?? "").trim() || undefined;
  const names = (/** @type {string} */ name) => (text(name) ?? "").split(",").map((one) => one.trim()).filter(Boolean);
  const common = { kind: text("kind"), name: text("name") };
  if (common.kind === "system") {
    return { ...common, states: names("states"), inputs: names("inputs"), model: { kind: text("model"), delays: Number(text("delays")) } };
  }
  const large = Number(text("scenario")?.match(/^(?:ring|random)-(\d+)$/)?.[1]) > 5;
  return {
    ...common, scenario: text("scenario"), profile: text("profile"), robot_radius: large ? 0.5 : undefined,
    model: { kind: text("model"), scope: text("scope") },
  };
}

const playAll = () => Promise.all(panels.map((panel) => panel.player?.play()));

/** @param {string | null} theme */
function applyTheme(theme) {
  if (theme) document.documentElement.dataset.theme = theme;
  document.dispatchEvent(new Event("theme"));
}

const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = () => applyTheme(null);
applyTheme(localStorage.getItem("theme"));
element("theme").onclick = () => {
  const current = document.documentElement.dataset.theme ?? (dark.matches ? "dark" : "light");
  localStorage.setItem("theme", current === "dark" ? "light" : "dark");
  applyTheme(localStorage.getItem("theme"));
};

const form = find(document, "#create", HTMLFormElement);
form.onchange = () => {
  const kind = find(form, "[name=kind]", HTMLSelectElement).value;
  for (const group of form.querySelectorAll("fieldset")) group.hidden = group.disabled = group.name !== kind;
};
form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(() => create(settingsOf(form)));
});

const demo = new Demo(element("demo"), openSessions);
const editor = new Editor(element("editor"), (session) => attempt(() => open(session).player?.play()));
const fitting = new Fitting(element("log"), { onReturn: () => go("log"), onFit: (fit) => open(fit.result).showFit(fit) });
for (const button of document.querySelectorAll("button")) {
  const { view } = button.dataset;
  if (view) button.onclick = () => attempt(() => enter(view));
}
// A file that is dropped anywhere is taken for a log, or in the editor for a map, since the browser would leave the page to show it.
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  const files = [...(event.dataTransfer?.files ?? [])];
  if (files.length === 0 || (event.target instanceof HTMLInputElement && event.target.type === "file")) return;
  event.preventDefault();
  const editing = !element("editor").hidden;
  if (!editing) go("log");
  (editing ? editor : fitting).drop(files);
};
element("drive").onclick = () => attempt(() => create({}).then(playAll));
element("versus").onclick = () => attempt(async () => {
  await create({ name: "linear", model: { kind: "linear" } });
  await create({ name: "bilinear" }, true);
  await playAll();
});
element("play-both").onclick = () => attempt(playAll);
onFile(find(document, "#import", HTMLInputElement), async (file) => open(await call("POST", "sessions/import", file)));
window.onhashchange = () => attempt(() => visit(readAddress()));

attempt(() => visit(linked));
await attempt(async () => {
  /** @type {Schemas["ScenarioList"]} */
  const { scenarios } = await call("GET", "scenarios");
  const names = [...scenarios.map((s) => s.name), "random-3", "random-5", "random-50", "ring-20", "ring-100", "random-1000"];
  find(form, "[name=scenario]", HTMLSelectElement).replaceChildren(...names.map((name) => make("option", {}, name)));
  editor.offer(scenarios);
});

// Sessions made elsewhere appear by themselves, and a lost server is reported for as long as it is lost.
for (let lost = false; ; await sleep(2000)) {
  if (document.hidden) continue;
  try {
    await refreshList();
    if (lost) clearError();
    lost = false;
  } catch (error) {
    showError(error);
    lost = true;
  }
}
