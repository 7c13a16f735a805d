// Words for the robots that are stuck or lost.

const MOST_NAMED = 20;

/** @param {string} label @param {number[]} robots */
function named(label, robots) {
  if (robots.length === 0) return "";
  const rest = robots.length > MOST_NAMED ? ` and ${robots.length - MOST_NAMED} more` : "";
  return `${label}: ${robots.length > 1 ? "robots" : "robot"} ${robots.slice(0, MOST_NAMED).join(", ")}${rest}.`;
}

/** @param {boolean} gaveUp @param {number[]} stuck @param {number[]} lost */
export function troubles(gaveUp, stuck, lost) {
  return [
    gaveUp && "The server gave up, as the fleet had long made no progress. Move a target, or press Play to go on.",
    named("Stuck", stuck),
    named("Lost", lost),
  ].filter(Boolean).join(" ");
}
