// A polygon's corners: what lies within them, and their form as text.

/** @param {number[]} point @param {number[]} from @param {number[]} to */
function distanceToEdge([x, y], [fromX, fromY], [toX, toY]) {
  const dx = toX - fromX;
  const dy = toY - fromY;
  const along = ((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy) || 0;
  const share = Math.min(Math.max(along, 0), 1);
  return Math.hypot(fromX + share * dx - x, fromY + share * dy - y);
}

/** Whether a point is inside, or within the slack of an edge. @param {number[][]} corners @param {number[]} point @param {number} slack */
export function encloses(corners, [x, y], slack) {
  const edges = corners.map((corner, k) => [corner, corners[(k + 1) % corners.length]]);
  // A ray from inside crosses an odd number of edges.
  const crossed = edges.filter(([[x0, y0], [x1, y1]]) => y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0));
  return crossed.length % 2 === 1 || edges.some(([from, to]) => distanceToEdge([x, y], from, to) <= slack);
}

/** @param {number[][]} corners */
export const cornersAsText = (corners) => corners.map((corner) => corner.join(", ")).join("\n");

/** Refuses what cannot be drawn. The server judges the shape. @param {string} text */
export function readCorners(text) {
  const lines = text.split("\n").map((line) => line.trim()).filter(Boolean);
  const corners = lines.map((line) => line.split(/[\s,]+/).filter(Boolean).map(Number));
  const odd = corners.findIndex((corner) => corner.length !== 2 || !corner.every(Number.isFinite));
  if (odd >= 0) throw new Error(`A corner is two numbers, as in “1.5, 2”, and not “${lines[odd]}”.`);
  if (corners.length < 3) throw new Error("A polygon needs at least three corners.");
  return corners;
}
