// The sessions that the demo has made in this browser, so that it can delete those and no others. A name would prove nothing.
import { ApiError, call } from "./api.js";
import { inUse } from "./tabs.js";
import { STEPS_A_CALL } from "./trial.js";

const PREFIX = "demo:"; // a key for each session, so that tabs cannot overwrite each other's

/** Notes a session as the demo's, and how far the demo has driven it. @param {string} id @param {number} step */
export const remember = (id, step) => localStorage.setItem(PREFIX + id, String(step));

/** Deletes a session, unless it is in use or someone else has driven it. @param {string} id */
async function discard(id) {
  const { step } = await call("GET", `sessions/${id}`);
  if ((await inUse()).includes(id)) return;
  const further = step - Number(localStorage.getItem(PREFIX + id) ?? NaN);
  // The page may have closed before the answer to its last run.
  if (further >= 0 && further <= STEPS_A_CALL) await call("DELETE", `sessions/${id}`);
  localStorage.removeItem(PREFIX + id);
}

/** Deletes what earlier visits have left. What fails is tried again at the next. */
export async function clearLeftovers() {
  for (const key of Object.keys(localStorage).filter((name) => name.startsWith(PREFIX))) {
    await discard(key.slice(PREFIX.length)).catch((error) => {
      if (error instanceof ApiError && error.status === 404) localStorage.removeItem(key);
      else console.warn(error);
    });
  }
}
