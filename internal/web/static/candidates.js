// The report of a fit: what was chosen, among what, and with which doubts.
import { counted, make } from "./dom.js";
import { brief } from "./numbers.js";

const MOST_SHOWN = 6;

/** @param {import("./api.js").Schemas["Candidate"]} candidate */
function describe({ model, estimator }) {
  return [
    model.kind,
    counted(model.delays ?? 0, "past state"),
    counted(model.input_delays ?? model.delays ?? 0, "past input"),
    model.feedthrough && "feedthrough",
    model.features && `${model.features.count} features`,
    estimator.p0 !== undefined && estimator.p0 < 1e12 && `p0 ${brief(estimator.p0)}`,
  ].filter(Boolean).join(", ");
}

/** @param {import("./dom.js").Parts} parts @param {import("./fitting.js").Fit} fit */
export function showCandidates(parts, { result, remedies }) {
  const { candidates, horizon, warnings = [] } = result;
  const shown = candidates.filter(({ chosen }, rank) => chosen || rank < MOST_SHOWN);
  parts.element("candidates").replaceChildren(...shown.map((candidate) => make("tr", { className: candidate.chosen ? "chosen" : "" },
    make("th", { scope: "row" }, `${describe(candidate)}${candidate.chosen ? " (chosen)" : ""}`),
    make("td", {}, String(candidate.regressor_count)),
    make("td", {}, candidate.score === null ? "diverged" : brief(candidate.score)))));
  parts.write("search", `These are ${shown.length} of the ${candidates.length} models tried, the best first. `
    + "Each forecast parts of the log that it had not learned, "
    + `${horizon} steps at a time. The score is its error over the state's spread, so lower is better. `
    + "The smallest model that is nearly as good as the best is chosen.");
  parts.element("fit-warnings").replaceChildren(...warnings.map((text) => make("li", {}, text, " ", ...remedies(text))));
  parts.element("fit-card").hidden = false;
}
