// Curves and boxes, in whatever coordinates they are given.

export const SPACING = 50; // the layout keeps nodes about this far apart

const CLEARANCE = 0.36 * SPACING;
const DETOURS = [0, 0.25, -0.25, 0.5, -0.5, 0.8, -0.8, 1.2, -1.2];
const MAX_DETOUR_CHECKS = 2e6;

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** How far the middle of each link bows out, to the right of `between`'s direction, to clear its parallels or a node. */
export function bends(links, places) {
  const obstacles = links.length * places.size > MAX_DETOUR_CHECKS ? [] : [...places.values()];
  const bundles = Map.groupBy(links.keys(), (index) => JSON.stringify(links[index].between.toSorted()));
  const result = [];
  for (const bundle of bundles.values()) {
    const step = SPACING * Math.min(0.25, 0.9 / bundle.length);
    bundle.forEach((index, rank) => {
      const [a, b] = links[index].between;
      const lane = (rank - (bundle.length - 1) / 2) * step * (a < b ? 1 : -1);
      result[index] = bundle.length > 1 ? lane : detour(places.get(a), places.get(b), obstacles);
    });
  }
  return result;
}

/** A link drawn through a third node would seem to stop there. */
function detour(from, to, obstacles) {
  const reach = distance(from, to);
  const near = obstacles.filter(
    (at) => at !== from && at !== to && distance(at, from) < reach && distance(at, to) < reach,
  );
  const clears = (bend) => {
    const line = curve(from, to, bend * SPACING);
    return near.every((at) => line.distanceTo(at) > CLEARANCE);
  };
  return SPACING * (DETOURS.find(clears) ?? 0);
}

/** The parabola from `from` to `to` whose middle bows out by `bend`. */
export function curve(from, to, bend) {
  const length = distance(from, to) || 1;
  const normal = { x: (from.y - to.y) / length, y: (to.x - from.x) / length };
  const at = (t) => ({
    x: from.x + t * (to.x - from.x) + 4 * t * (1 - t) * bend * normal.x,
    y: from.y + t * (to.y - from.y) + 4 * t * (1 - t) * bend * normal.y,
  });
  const points = (start = 0, end = 1, count = 16) =>
    Array.from({ length: count + 1 }, (_, step) => at(start + ((end - start) * step) / count));
  const distanceTo = (point) => {
    const along = ((point.x - from.x) * (to.x - from.x) + (point.y - from.y) * (to.y - from.y)) / length ** 2;
    return distance(point, at(clamp(along, 0, 1)));
  };
  return { length, at, points, distanceTo };
}

export const pathData = (points) => `M${points.map(({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;

/** The parts of the screen that are drawn on, so that labels can keep clear of them. A box is given by its centre. */
export class Occupancy {
  #weights = new Map();

  add(box, weight = 1) {
    for (const cell of cells(box)) this.#weights.set(cell, Math.max(this.#weights.get(cell) ?? 0, weight));
  }

  cost(box) {
    return cells(box).reduce((sum, cell) => sum + (this.#weights.get(cell) ?? 0), 0);
  }
}

function cells({ x, y, width = 0, height = 0 }) {
  const found = [];
  const cell = (position) => Math.floor(position / 4);
  for (let column = cell(x - width / 2); column <= cell(x + width / 2); column++) {
    for (let row = cell(y - height / 2); row <= cell(y + height / 2); row++) found.push(column * 65536 + row);
  }
  return found;
}
