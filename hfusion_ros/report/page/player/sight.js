// What keeps a sensor from seeing a place: its outline, its blind zones, and the bodies in the way.
const upright = document.createElement("canvas").getContext("2d");
const contains = (polygon, place) => upright.isPointInPath(polyline(polygon, true), ...place);

// A body is its x, y and radius; and, for a sensor that sees over heads, the range at which its shadow ends, over its own.
function shadowOf(body, { place, outline }, widths = 1) {
  const radius = body[2], range = distance(place, body);
  const half = Math.atan((widths * radius) / range), reach = Math.max(...outline.map((corner) => distance(place, corner)));
  return ringSector(place, bearing(place, body), [-half, half, range + radius, Math.min(1.1 * reach + range, (body[3] ?? Infinity) * range + radius)]);
}

// In words, or undefined if nothing does. Shadows are soft, so one that only `widths` times as wide would reach may be it.
function obstruction(sensor, place, frame, widths = 1) {
  if (!contains(sensor.outline, place)) return "cannot see it";
  if (sensor.blindZones.some((zone) => contains(zone, place))) return "is blind there";
  const body = sensor.bodies.find((candidate) => contains(shadowOf(candidate, sensor, widths), place));
  if (!body) return undefined;
  const named = [...frame.tracks.map(({ id, place }) => [`track ${id}`, place]), ...frame.sensors.map(({ name, place }) => [name, place])];
  const [name, nearest] = named[indexOfLeast(named.map(([, place]) => distance(place, body)))];
  return `${distance(nearest, body) < 2 * body[2] ? name : "someone"} is in the way`;
}
