// A session's settings as text to copy.

/**
 * JSON's strings and numbers are Python's too, so only the three words differ.
 * @param {unknown} value @param {boolean} python @returns {string}
 */
function literal(value, python) {
  if (Array.isArray(value)) return `[${value.map((item) => literal(item, python)).join(", ")}]`;
  if (value && typeof value === "object") {
    return `{${entries(value).map(([key, item]) => `${JSON.stringify(key)}: ${literal(item, python)}`).join(", ")}}`;
  }
  if (python && typeof value === "boolean") return value ? "True" : "False";
  return python && value === null ? "None" : JSON.stringify(value);
}

/** @param {object} object */
const entries = (object) => Object.entries(object).filter(([, value]) => value !== undefined);

/** A list gets a line for each item. @param {unknown} value @param {boolean} python @param {string} indent */
function setting(value, python, indent) {
  if (!Array.isArray(value) || value.length === 0) return literal(value, python);
  return `[\n${value.map((item) => indent + indent + literal(item, python)).join(",\n")}\n${indent}]`;
}

/** @param {object} settings */
export function asJson(settings) {
  const lines = entries(settings).map(([key, value]) => `  "${key}": ${setting(value, false, "  ")}`);
  return `{\n${lines.join(",\n")}\n}\n`;
}

/** @param {object} settings */
export function asPython(settings) {
  return [
    "import koopmand",
    "",
    "client = koopmand.start()",
    "fleet = client.fleet(",
    ...entries(settings).map(([key, value]) => `    ${key}=${setting(value, true, "    ")},`),
    ")",
    "fleet.identify()",
    "run = fleet.run(until_settled=True)",
    "print(run)",
    "",
  ].join("\n");
}
