// Calls to the public API.
import { find, make, sleep } from "./dom.js";

/** @typedef {import("schema").components["schemas"]} Schemas */

export class ApiError extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @type {Promise<void> | undefined} */
let asking;

/** Keeps a token for this tab alone. A header can hold only ASCII. @param {string} token */
export const keepToken = (token) => sessionStorage.setItem("token", token.trim().replace(/[^ -~]/g, "?"));

/** Asks once, however many calls are waiting. */
function askForToken() {
  asking ??= new Promise((resolve) => {
    const dialog = find(document, "#token", HTMLDialogElement);
    const input = find(dialog, "#token-value", HTMLInputElement);
    find(dialog, "#token-note", HTMLElement).textContent = sessionStorage.getItem("token")
      ? "That token was not accepted."
      : "It is the value of KOOPMAND_TOKEN where the server runs.";
    find(dialog, "form", HTMLFormElement).onsubmit = (event) => {
      event.preventDefault();
      keepToken(input.value);
      input.value = "";
      dialog.close();
    };
    dialog.onclose = () => {
      asking = undefined;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

/**
 * @param {string} method
 * @param {string} path under /v1
 * @param {object} [body] a file, or what to send as JSON
 * @param {{signal?: AbortSignal, headers?: Record<string, string>}} [options]
 * @returns {Promise<Response>}
 */
async function send(method, path, body, options = {}) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(`v1/${path}`, {
    method,
    signal: options.signal,
    headers: { ...options.headers, ...(token ? { Authorization: `Bearer ${token}` } : {}) },
    body: body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    throw new ApiError(0, "The server cannot be reached.");
  });
  if (response.status === 401) {
    if (token === sessionStorage.getItem("token")) await askForToken();
    return send(method, path, body, options);
  }
  if (!response.ok) {
    const problem = await response.json().catch(() => ({}));
    throw new ApiError(response.status, problem.detail ?? `The server answered with status ${response.status}.`);
  }
  return response;
}

/** @param {string} method @param {string} path @param {object} [body] @returns {Promise<any>} */
export async function call(method, path, body) {
  const response = await send(method, path, body);
  return response.status === 204 ? undefined : response.json();
}

/** @param {string} path @param {string} name */
export async function download(path, name) {
  const href = URL.createObjectURL(await (await send("GET", path)).blob());
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Follows a session's events until the signal ends it, resuming after a break. EventSource cannot send a token.
 * @param {string} path
 * @param {AbortSignal} signal
 * @param {(name: string, data: any) => void} handle
 */
export async function follow(path, signal, handle) {
  /** @type {Record<string, string>} */
  const headers = {};
  for (; !signal.aborted; await sleep(1000)) {
    try {
      const { body } = await send("GET", `${path}/events?replay=true`, undefined, { signal, headers });
      const reader = /** @type {ReadableStream} */ (body).pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", part = await reader.read(); !part.done; part = await reader.read()) {
        const events = (rest + part.value).split("\n\n");
        rest = events.pop() ?? "";
        for (const event of events) {
          const fields = Object.fromEntries(event.split("\n").map((line) => [line.split(":", 1)[0], line.slice(line.indexOf(":") + 2)]));
          if (fields.id) headers["Last-Event-ID"] = fields.id;
          if (fields.event) handle(fields.event, JSON.parse(fields.data));
        }
      }
    } catch (error) {
      if (error instanceof ApiError && error.status === 404) handle("deleted", {});
    }
  }
}
