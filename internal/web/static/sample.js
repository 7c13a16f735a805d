// The sample logs: a tank that a pump fills, on two days.

/** What a user would know of this plant. 1.41 V holds the level at 2 m. */
export const TANK = {
  roles: /** @type {Record<string, string>} */ ({ level: "state", pump: "input" }),
  setPoint: { "level now": 2, "level set point": 3, "pump now": 1.41 },
};

/** @param {"monday.csv" | "tuesday.csv"} name */
export async function sampleLog(name) {
  const response = await fetch(`assets/${name}`);
  if (!response.ok) throw new Error(`The server answered with status ${response.status} for ${name}.`);
  return new File([await response.blob()], name);
}
