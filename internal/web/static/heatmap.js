// Θ̂ as a heat map, one picture for each named block.
import { make } from "./dom.js";
import { precise } from "./numbers.js";

const DECADES = 5;
const LEGEND = "Blue is positive and orange negative, over five decades. Point at a cell for its value.";

/**
 * @param {HTMLElement} element
 * @param {HTMLElement} caption
 * @param {import("./api.js").Schemas["Theta"]} estimate
 */
export function showTheta(element, caption, { theta, layout, regressors, outputs }) {
  const largest = theta.reduce((most, row) => row.reduce((m, v) => Math.max(m, Math.abs(v)), most), 0);
  caption.textContent = LEGEND;
  element.replaceChildren(...layout.map(({ name, from, to }) => {
    const canvas = make("canvas", { width: to - from, height: outputs.length, role: "img", ariaLabel: `Block ${name}` });
    const image = new ImageData(canvas.width, canvas.height);
    for (let i = from; i < to; i++) {
      theta[i].forEach((value, j) => {
        const strength = value === 0 ? 0 : 1 + Math.log10(Math.abs(value) / largest) / DECADES;
        image.data.set([...(value > 0 ? [59, 125, 221] : [224, 129, 44]), 255 * strength], 4 * (j * canvas.width + i - from));
      });
    }
    canvas.getContext("2d")?.putImageData(image, 0, 0);
    canvas.onpointermove = (event) => {
      /** @param {number} share @param {number} count */
      const cell = (share, count) => Math.max(0, Math.min(Math.floor(share * count), count - 1));
      const i = from + cell(event.offsetX / canvas.clientWidth, canvas.width);
      const j = cell(event.offsetY / canvas.clientHeight, canvas.height);
      caption.textContent = `${regressors[i]} → ${outputs[j]}: ${precise(theta[i][j], 0, 6)}`;
    };
    canvas.onpointerleave = () => { caption.textContent = LEGEND; };
    const figure = make("figure", {}, make("figcaption", {}, name.replace("Phi", "Φ")), canvas);
    figure.style.flex = `${to - from} 1 ${4 * (to - from)}px`;
    return figure;
  }));
}
