// What keeps a sensor from seeing a place: its outline, its blind zones, and the bodies in the way.
const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
const bearing = (from, to) => Math.atan2(to[1] - from[1], to[0] - from[0]);
const ARC_CORNERS = 25;
const upright = document.createElement("canvas").getContext("2d");
const contains = (polygon, place) => upright.isPointInPath(polyline(polygon, true), ...place);

function ringSector([x, y], heading, [first, last, near, far]) {
  const arc = (radius) => Array.from({ length: ARC_CORNERS }, (_, corner) => {
    const angle = heading + first + ((last - first) * corner) / (ARC_CORNERS - 1);
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });
  return [...arc(far), ...arc(near).reverse()];
}

// A body is its x, y and radius.
function shadowOf(body, { place, outline }, widths = 1) {
  const radius = body[2], range = distance(place, body);
  const half = Math.atan((widths * radius) / range), reach = Math.max(...outline.map((corner) => distance(place, corner)));
  return ringSector(place, bearing(place, body), [-half, half, range + radius, 1.1 * reach + range]);
}

// In words, or undefined if nothing does. Shadows are soft, so one that only `widths` times as wide would reach may be it.
function obstruction(sensor, place, frame, widths = 1) {
  if (!contains(sensor.outline, place)) return "cannot see it";
  if (sensor.blindZones.some((zone) => contains(zone, place))) return "is blind there";
  const body = sensor.bodies.find((candidate) => contains(shadowOf(candidate, sensor, widths), place));
  if (!body) return undefined;
  const named = [...frame.tracks.map(({ id, place }) => [`track ${id}`, place]), ...frame.sensors.map(({ name, place }) => [name, place])];
  const [name, nearest] = named.reduce((best, other) => (distance(other[1], body) < distance(best[1], body) ? other : best));
  return `${distance(nearest, body) < 2 * body[2] ? name : "someone"} is in the way`;
}
