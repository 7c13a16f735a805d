// A view of the plane that zooms and pans: the floor as SVG, under a canvas for all that moves.
import { make } from "./dom.js";
import { brief } from "./numbers.js";
import { set, shape } from "./svg.js";

/** @typedef {import("./floor.js").Box} Box */
/** @typedef {{x: number, y: number, scale: number, width: number, height: number}} Camera its centre, pixels a metre, and pixels */
/** @typedef {{from: number[], move: (to: number[]) => void, drop: () => void}} Grip something in the user's hand */
/**
 * @typedef {object} Content
 * @property {(context: CanvasRenderingContext2D, camera: Camera) => void} paint
 * @property {(point: number[], slack: number) => void} [pick] a click, which may miss by the slack
 * @property {(point: number[], slack: number) => Grip | undefined} [grab] what a drag from there moves, if not the view
 * @property {() => Grip | undefined} [grabSelected] what Shift and an arrow key move
 * @property {(by: number) => void} [selectNext]
 */

/** @type {Record<string, number[] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_STEP = 1.5;
const SLACK_PIXELS = 4;

export class Viewport {
  /** What fits the view until the user zooms or pans. @type {Box} */
  home = { left: -1, right: 1, low: -1, high: 1 };
  /** @type {{x: number, y: number, scale: number} | undefined} */
  chosen;
  /** @type {Grip | undefined} */
  nudged;
  width = 0;
  height = 0;
  viewBox = "";

  /** @param {HTMLElement} root @param {Content} content */
  constructor(root, content) {
    this.content = content;
    this.svg = shape("svg", { "aria-hidden": "true" });
    this.canvas = make("canvas", { tabIndex: 0, role: "application", ariaLabel: root.dataset.label ?? "Arena" });
    this.context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    this.ruler = make("div", { className: "ruler" });
    const buttons = make("div", { className: "zoom" },
      make("button", { type: "button", ariaLabel: "Zoom in", onclick: () => this.zoom(ZOOM_STEP) }, "+"),
      make("button", { type: "button", ariaLabel: "Zoom out", onclick: () => this.zoom(1 / ZOOM_STEP) }, "−"),
      make("button", { type: "button", ariaLabel: "Fit the view", onclick: () => this.fit() }, "Fit"));
    root.replaceChildren(this.svg, this.canvas, this.ruler, buttons);
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onkeydown = (event) => this.key(event);
    this.canvas.onkeyup = () => this.release();
    this.canvas.onblur = () => this.release();
    this.canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    this.observer = new ResizeObserver(() => this.resize());
    this.observer.observe(root);
  }

  get fittedScale() {
    const { left, right, low, high } = this.home;
    return 0.96 * Math.min(this.width / (right - left), this.height / (high - low));
  }

  /** @returns {Camera} */
  get camera() {
    const { left, right, low, high } = this.home;
    const view = this.chosen ?? { x: (left + right) / 2, y: (low + high) / 2, scale: this.fittedScale };
    return { ...view, width: this.width, height: this.height };
  }

  resize() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    this.canvas.width = Math.round(this.width * devicePixelRatio);
    this.canvas.height = Math.round(this.height * devicePixelRatio);
    this.render();
  }

  render() {
    if (this.width === 0) return;
    const camera = this.camera;
    this.placeFloor(camera);
    this.context.setTransform(this.canvas.width / this.width, 0, 0, this.canvas.height / this.height, 0, 0);
    this.context.clearRect(0, 0, this.width, this.height);
    this.content.paint(this.context, camera);
  }

  /** @param {Camera} camera */
  placeFloor({ x, y, scale, width, height }) {
    const viewBox = [x - width / scale / 2, -y - height / scale / 2, width / scale, height / scale].join(" ");
    if (viewBox === this.viewBox) return; // or the browser would draw the floor anew
    this.viewBox = viewBox;
    set(this.svg, { viewBox });
    const most = 100 / scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
    this.ruler.textContent = `${brief(metres)} m`;
    this.ruler.style.width = `${metres * scale}px`;
  }

  fit() {
    this.chosen = undefined;
    this.render();
  }

  /** @param {number} factor @param {number[]} [about] the point that stays where it is */
  zoom(factor, about) {
    const { x, y, scale } = this.camera;
    const [fixedX, fixedY] = about ?? [x, y];
    const next = Math.min(Math.max(scale * factor, this.fittedScale / 20), this.fittedScale * 1000);
    this.chosen = { x: fixedX + ((x - fixedX) * scale) / next, y: fixedY + ((y - fixedY) * scale) / next, scale: next };
    this.render();
  }

  /** @param {number} right @param {number} up in pixels */
  pan(right, up) {
    const { x, y, scale } = this.camera;
    this.chosen = { x: x + right / scale, y: y + up / scale, scale };
    this.render();
  }

  /** @param {MouseEvent} event */
  pointOf({ clientX, clientY }) {
    const { x, y, scale, width, height } = this.camera;
    const { left, top } = this.canvas.getBoundingClientRect();
    return [x + (clientX - left - width / 2) / scale, y - (clientY - top - height / 2) / scale];
  }

  /** @param {WheelEvent} event */
  wheel(event) {
    // Otherwise the wheel scrolls the page. A pinch on a touchpad comes with Ctrl.
    if (!event.ctrlKey && document.activeElement !== this.canvas) return;
    event.preventDefault();
    this.zoom(ZOOM_STEP ** Math.min(Math.max(-event.deltaY / 100, -1), 1), this.pointOf(event));
  }

  /** @param {PointerEvent} down */
  press(down) {
    if (down.button !== 0) return;
    const { canvas, content } = this;
    const { scale } = this.camera;
    const start = this.pointOf(down);
    const grip = content.grab?.(start, SLACK_PIXELS / scale);
    let last = down;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (event) => {
      const right = event.clientX - down.clientX;
      const up = down.clientY - event.clientY;
      if (last === down && Math.hypot(right, up) < SLACK_PIXELS) return;
      if (grip) grip.move([grip.from[0] + right / scale, grip.from[1] + up / scale]);
      else this.pan(last.clientX - event.clientX, event.clientY - last.clientY);
      last = event;
    };
    canvas.onlostpointercapture = () => {
      canvas.onpointermove = null;
      if (last === down) content.pick?.(start, SLACK_PIXELS / scale);
      else grip?.drop();
    };
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    if (arrow && event.shiftKey) this.nudge(arrow);
    else if (arrow) this.pan(40 * arrow[0], 40 * arrow[1]);
    else if (event.key === "+" || event.key === "=") this.zoom(ZOOM_STEP);
    else if (event.key === "-") this.zoom(1 / ZOOM_STEP);
    else if (event.key === "0") this.fit();
    else if (event.key === "n") this.content.selectNext?.(1);
    else if (event.key === "p") this.content.selectNext?.(-1);
    else return;
    event.preventDefault();
  }

  /** Moves the selected thing by ten pixels. It is dropped when the key comes up. @param {number[]} arrow */
  nudge([right, up]) {
    const grip = this.nudged ?? this.content.grabSelected?.();
    if (!grip) return;
    const stride = 10 / this.camera.scale;
    const to = [grip.from[0] + right * stride, grip.from[1] + up * stride];
    grip.move(to);
    this.nudged = { ...grip, from: to };
  }

  release() {
    this.nudged?.drop();
    this.nudged = undefined;
  }

  close() { this.observer.disconnect(); }
}
