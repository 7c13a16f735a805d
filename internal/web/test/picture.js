// Reads and handles the visible arena, in metres. Places go through the floor's SVG, so a canvas that strays from the floor fails.
import assert from "node:assert/strict";

const COLOURS = ["3b7ddd", "e0812c", "2da36f", "cf5a9b", "8b6fdc"];

const canvas = (page) => page.getByRole("application").first();

async function pixelOf(page, point) {
  await canvas(page).scrollIntoViewIfNeeded();
  return canvas(page).evaluate((element, [x, y]) =>
    new DOMPoint(x, -y).matrixTransform(element.previousElementSibling.getScreenCTM()).toJSON(), point);
}

/** The solid colour at a point, or "none". */
export async function paintAt(page, point) {
  const [r, g, b, alpha] = await canvas(page).evaluate((element, { x, y }) => {
    const { left, top } = element.getBoundingClientRect();
    return [...element.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
  }, await pixelOf(page, point));
  return alpha === 255 ? Buffer.from([r, g, b]).toString("hex") : "none";
}

/** Checks that a robot's disc is there. Its number is in the middle, so this looks on either side. */
export async function assertPainted(page, robot, [x, y], radius) {
  for (const side of [-0.75, 0.75]) assert.equal(await paintAt(page, [x + side * radius, y]), COLOURS[robot], `robot ${robot}`);
}

/** Checks that robots of radius 0.5 stand at these poses, each [x, y, heading]. */
export async function assertPoses(page, poses) {
  for (const [i, [x, y, heading]] of poses.entries()) {
    await assertPainted(page, i, [x, y], 0.5);
    const along = (reach) => paintAt(page, [x + reach * Math.cos(heading), y + reach * Math.sin(heading)]);
    assert.deepEqual([await along(0.6), await along(-0.6)], [COLOURS[i], "none"], `heading of robot ${i}`);
  }
}

export async function click(page, point) {
  const { x, y } = await pixelOf(page, point);
  await page.mouse.click(x, y);
}

export async function drag(page, from, to) {
  const start = await pixelOf(page, from);
  const end = await pixelOf(page, to);
  await page.mouse.move(start.x, start.y);
  await page.mouse.down();
  await page.mouse.move(end.x, end.y, { steps: 3 });
  await page.mouse.up();
}

/** Has the page list the centres of the rings in its last picture, as `dashed`, `solidRed` and `dottedRed`. They are too thin to probe. */
export function watchCircles(page) {
  return page.evaluate(() => {
    const prototype = CanvasRenderingContext2D.prototype;
    const before = (name, listener) => {
      const original = prototype[name];
      prototype[name] = function (...values) {
        if (this.canvas.role === "application") listener(this, ...values);
        return original.apply(this, values);
      };
    };
    let centre;
    before("clearRect", () => Object.assign(window, { dashed: [], solidRed: [], dottedRed: [] }));
    before("arc", ({ canvas: element }, x, y) => {
      const { left, top } = element.getBoundingClientRect();
      const point = new DOMPoint(left + x, top + y).matrixTransform(element.previousElementSibling.getScreenCTM().inverse());
      centre = [point.x, -point.y];
    });
    before("stroke", (context) => {
      const broken = context.getLineDash().length > 0;
      if (context.strokeStyle === "#e5372c") window[broken ? "dottedRed" : "solidRed"].push(centre);
      else if (broken) window.dashed.push(centre);
    });
  });
}
