// The types of the vendored uplot.js.
import uPlot from "uplot";
export default uPlot;
