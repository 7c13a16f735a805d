// Line charts that follow their container's width and the page's theme.
import { decades, evenTicks, padded } from "./axis.js";
import { brief, exact, precise } from "./numbers.js";
import uPlot from "./uplot.js";

export const COLOURS = ["#3b7ddd", "#e0812c", "#2da36f", "#cf5a9b", "#8b6fdc", "#27a2b8", "#b39a1f", "#dd5a50"];
const QUIET = "#7d8896"; // reads on light and on dark
const FONT = "12px system-ui, sans-serif";

/** @type {Set<Chart>} */
const charts = new Set();

/** @param {(number | null)[]} values @returns {number[]} the least and the greatest, or nothing */
function extent(values) {
  const known = values.filter((value) => value !== null);
  return known.length > 0 ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))] : [];
}

/** The pixels that the widest of some labels takes. @param {uPlot} plot @param {string[]} labels */
function widthOf({ ctx }, labels) {
  ctx.save();
  ctx.font = FONT;
  const widths = labels.map((label) => ctx.measureText(label).width);
  ctx.restore();
  return Math.max(0, ...widths);
}

/** @param {uPlot} plot */
const xLabelWidth = (plot) => widthOf(plot, [uPlot.fmtNum(plot.scales.x.max ?? 0)]);

/** It counts steps or samples. @type {uPlot.Axis} */
const X_AXIS = {
  size: 28,
  incrs: [0, 1, 2, 3, 4, 5, 6, 7].flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power)),
  space: (plot) => Math.max(50, xLabelWidth(plot) + 16),
};

/** @param {boolean} log @returns {uPlot.Axis} */
const yAxis = (log) => ({
  incrs: [Number.MAX_VALUE], // uPlot asks for ticks only once it has found a step that is wide enough
  splits: (_plot, _axis, low, high) => (log ? decades(low, high) : evenTicks(low, high)),
  filter: (_, ticks) => ticks,
  values: (_, ticks) => (log ? ticks.flatMap((tick) => exact([tick])) : exact(ticks)),
  size: (plot, labels) => Math.max(56, widthOf(plot, labels ?? []) + 10),
});

export class Chart {
  /** Of its own data, along x and y. @type {number[][]} */
  extents = [[], []];
  /** Where a dashed line crosses the x axis. @type {number | undefined} */
  mark;
  /** The most that the y axis shows. */
  ceiling = Infinity;

  /**
   * @param {HTMLElement} element
   * @param {{x: string, series: string[], height: number, log?: boolean, group?: string}} options charts of one group share their axes
   */
  constructor(element, { x, series, height, log = false, group }) {
    this.log = log;
    this.group = group;
    charts.add(this);
    /** @type {uPlot.Axis} */
    const axis = {
      font: FONT,
      stroke: () => getComputedStyle(element).color,
      grid: { stroke: `${QUIET}30`, width: 1 },
      ticks: { show: false },
    };
    this.plot = new uPlot({
      width: element.clientWidth || 300,
      height,
      scales: { x: { time: false, range: () => this.xRange() }, y: { distr: log ? 3 : 1, range: () => this.yRange() } },
      cursor: { drag: { x: false } }, // a zoom would part the shared axes
      hooks: { draw: [(plot) => this.annotate(plot, element)] },
      padding: [null, (plot) => Math.max(25, xLabelWidth(plot) / 2 + 2), null, null],
      axes: [{ ...axis, ...X_AXIS }, { ...axis, ...yAxis(log) }],
      series: [
        { label: x },
        ...series.map((label, i) => ({
          label,
          stroke: COLOURS[i],
          width: i === 0 && series.length > 1 ? 3.5 : 1.5, // or the next would hide it
          dash: i === 2 ? [2, 6] : undefined, // likewise
          points: { show: false },
          value: (/** @type {uPlot} */ plot, /** @type {number | null} */ value) => (value == null ? "–" : this.legend(plot, value)),
        })),
      ],
    }, [[], ...series.map(() => [])], element);
    element.role = "group";
    element.ariaLabel = `Chart of ${series.join(", ")} by ${x}`;
    this.observer = new ResizeObserver(() => element.clientWidth && this.plot.setSize({ width: element.clientWidth, height }));
    this.observer.observe(element);
    this.repaint = () => this.plot.redraw(false);
    document.addEventListener("theme", this.repaint);
  }

  get peers() { return [...charts].filter((chart) => chart === this || (this.group && chart.group === this.group)); }

  /** @returns {uPlot.Range.MinMax} */
  xRange() {
    const [low = 0, high = 1] = extent(this.peers.flatMap((chart) => chart.extents[0]));
    return [low, Math.max(high, low + 1)];
  }

  /** @returns {uPlot.Range.MinMax} */
  yRange() {
    const [low = 0.1, high = 1] = extent(this.peers.flatMap((chart) => chart.extents[1]));
    return this.log ? uPlot.rangeLog(low, high, 10, true) : padded(Math.min(low, this.ceiling), Math.min(high, this.ceiling));
  }

  /** @param {uPlot} plot @param {number} value */
  legend(plot, value) {
    const { min, max } = plot.scales.y;
    return this.log ? brief(value) : precise(value, (max ?? 0) - (min ?? 0), 6);
  }

  /** @param {uPlot} plot @param {HTMLElement} element */
  annotate(plot, element) {
    const [across, up] = [plot.scales.x, plot.scales.y].map(({ min, max }) => `from ${exact([min ?? 0, max ?? 0]).join(" to ")}`);
    element.setAttribute("aria-description", `Across ${across}, and up ${up}`);
    if (this.mark === undefined || this.mark < (plot.scales.x.min ?? 0)) return;
    const { ctx, bbox } = plot;
    const x = plot.valToPos(this.mark, "x", true);
    ctx.save();
    ctx.strokeStyle = QUIET;
    ctx.setLineDash([5, 4]);
    ctx.stroke(new Path2D(`M${x} ${bbox.top}v${bbox.height}`));
    ctx.restore();
  }

  /** @param {number[]} xs @param {(number | null)[][]} series */
  show(xs, ...series) {
    // A log scale has no place for 0, and a few tiny values would flatten the rest.
    const lines = series.map((ys) => (this.log ? ys.map((y) => (y ? Math.max(y, 1e-16) : null)) : ys));
    this.extents = [extent(xs), extent(lines.flatMap(extent))];
    this.plot.setData([xs, ...lines], false);
    for (const chart of this.peers) chart.rescale();
  }

  rescale() { this.plot.setData(this.plot.data); }

  close() {
    document.removeEventListener("theme", this.repaint);
    this.observer.disconnect();
    this.plot.destroy();
    charts.delete(this);
    for (const chart of this.peers) chart.rescale();
  }
}
