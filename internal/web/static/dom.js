// Small helpers for the page. Text only ever enters it as text nodes.

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * @template {Element} T
 * @param {ParentNode} root
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T}
 */
export function find(root, selector, type) {
  const element = root.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`The page has no ${selector}.`);
  return element;
}

/** A place where a failure is told, with any buttons that may mend it. */
export class Notice {
  /** @param {HTMLElement} element */
  constructor(element) { this.element = element; }

  /** @param {unknown} error @param {HTMLElement[]} buttons */
  show(error, ...buttons) {
    const message = make("span", {}, error instanceof Error ? error.message : String(error));
    const dismiss = make("button", { type: "button", onclick: () => this.clear() }, "Dismiss");
    this.element.replaceChildren(message, ...buttons, dismiss);
    this.element.hidden = false;
    this.element.scrollIntoView({ block: "nearest" });
  }

  clear() { this.element.hidden = true; }
}

const banner = new Notice(find(document, "#alert", HTMLElement));

/** Finds the parts of one view by name. */
export class Parts {
  /** @param {HTMLElement} root @param {string} [notice] the part that tells of failures, if not the page's banner */
  constructor(root, notice) {
    this.root = root;
    this.notice = notice ? new Notice(this.element(notice)) : banner;
  }

  /** @template {Element} T @param {string} name @param {new () => T} type @returns {T} */
  get(name, type) { return find(this.root, `[data-part="${name}"]`, type); }

  /** @param {string} name */
  element(name) { return this.get(name, HTMLElement); }

  /** @param {string} name @param {string} text */
  write(name, text) {
    const element = this.element(name);
    if (element.textContent !== text) element.textContent = text; // or a screen reader would repeat it
  }

  /** @param {string} name @param {() => unknown} action */
  onClick(name, action) { this.element(name).addEventListener("click", () => attempt(action, this.notice)); }
}

/** @param {unknown} error */
export const showError = (error) => banner.show(error);

export const clearError = () => banner.clear();

/** Runs what the user asked for, and shows in words why it failed. @param {() => unknown} action */
export async function attempt(action, notice = banner) {
  notice.clear();
  try {
    await action();
  } catch (error) {
    notice.show(error);
  }
}

/** @param {HTMLInputElement} input @param {(file: File) => unknown} action */
export function onFile(input, action, notice = banner) {
  input.addEventListener("change", async () => {
    const file = input.files?.[0];
    if (file) await attempt(() => action(file), notice);
    input.value = ""; // so that the same file can be chosen again
  });
}

/** @param {number} milliseconds @returns {Promise<void>} */
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Returns a function that runs work soon, one run at a time, with a pause after each.
 * @param {number} pause
 * @param {() => unknown} work
 */
export function throttled(pause, work) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    for (running = true; wanted; await sleep(pause)) {
      wanted = false;
      // Nobody asked for this refresh, and the next one makes up for it.
      await Promise.resolve().then(work).catch(console.warn);
    }
    running = false;
  };
}

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
