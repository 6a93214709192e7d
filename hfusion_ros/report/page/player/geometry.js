// Points are [x, y]. A pose has a place and a heading.
const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
const bearing = (from, to) => Math.atan2(to[1] - from[1], to[0] - from[0]);
const plus = (one, other) => [one[0] + other[0], one[1] + other[1]];
const minus = (one, other) => [one[0] - other[0], one[1] - other[1]];
const meanOf = (points) => points.reduce(plus, [0, 0]).map((sum) => sum / (points.length || 1));
const indexOfLeast = (values) => values.reduce((best, value, index) => (best < 0 || value < values[best] ? index : best), -1);
const degrees = (angle) => (Math.atan2(Math.sin(angle), Math.cos(angle)) * 180) / Math.PI;
const ARC_CORNERS = 25;

function carried({ place = [0, 0], heading }, [ahead, left]) {
  const cosine = Math.cos(heading), sine = Math.sin(heading);
  return [place[0] + ahead * cosine - left * sine, place[1] + ahead * sine + left * cosine];
}

function ringSector(place, heading, [first, last, near, far]) {
  const arc = (radius) => Array.from({ length: ARC_CORNERS }, (_, corner) =>
    carried({ place, heading: heading + first + ((last - first) * corner) / (ARC_CORNERS - 1) }, [radius, 0]));
  return [...arc(far), ...arc(near).reverse()];
}

// The lowest and the highest corner, without this share of the points at each side.
function bounds(points, strays = 0) {
  const sorted = [0, 1].map((axis) => Float64Array.from(points, (point) => point[axis]).sort());
  const skipped = Math.floor(strays * points.length);
  return points.length ? [skipped, points.length - 1 - skipped].map((place) => sorted.map((values) => values[place])) : [];
}

const sizeOf = (corners) => (corners.length ? distance(...corners) : 0);
