// Which sessions this browser's tabs are using. Each page lists its own in the storage that they share.

const PREFIX = "using:";
// A reload or a duplicated tab is a new page. randomUUID is missing over plain HTTP.
const page = PREFIX + crypto.getRandomValues(new Uint32Array(3)).join("-");

/** By the part of this page that uses them. @type {Map<string, string[]>} */
const used = new Map();

// A page that crashes leaves its list behind, but loses its lock. Plain HTTP has no locks, so there such a list stands.
navigator.locks?.request(page, () => {
  publish(); // again, in case it was taken for crashed before it had the lock
  return new Promise(() => {});
});
addEventListener("pagehide", () => localStorage.removeItem(page));
addEventListener("pageshow", publish);

function publish() {
  localStorage.setItem(page, JSON.stringify([...used.values()].flat()));
}

/** Says which sessions a part of this page uses from now on. @param {string} part @param {string[]} ids */
export function use(part, ids) {
  used.set(part, ids);
  publish();
}

/** The ids that any open tab uses, this one too. @returns {Promise<string[]>} */
export async function inUse() {
  const pages = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
  const locks = await navigator.locks?.query();
  const crashed = pages.filter((name) => locks?.held?.every((lock) => lock.name !== name));
  for (const name of crashed) localStorage.removeItem(name);
  return pages.flatMap((name) => JSON.parse(localStorage.getItem(name) ?? "[]"));
}
