// The run's data. Places are in steps of `run.step` metres from `run.origin`, and times in seconds from its beginning.
const byId = (id) => document.getElementById(id);
const [run, packedFrames, maps] = ["run", "frame", "map"].map((name) => JSON.parse(byId(`${name}-data`).textContent));
const pairs = (flat) => Array.from({ length: flat.length / 2 }, (_, index) => [flat[2 * index], flat[2 * index + 1]]);
const inMetres = (place) => place.map((value, axis) => (run.origin[axis] + value * run.step).toFixed(2)).join(", ");

// The inverse of polyline.py.
function decoded(text) {
  const points = [], sums = [0, 0];
  let value = 0, weight = 1, axis = 0;
  for (let index = 0; index < text.length; index++) {
    const chunk = text.charCodeAt(index) - 63;
    value += (chunk & 31) * weight;
    weight *= 32;
    if (chunk & 32) continue;
    sums[axis] += value % 2 ? -(value + 1) / 2 : value / 2;
    if (axis) points.push([...sums]);
    [value, weight, axis] = [0, 1, 1 - axis];
  }
  return points;
}

// A scan is kept in its sensor's frame, so that it can be drawn from either pose.
function sensorsAt(index, corrected = true) {
  return (packedFrames[index]?.[0] ?? []).map(([number, pose, outline, estimates, beliefs, bodies, blindZones, scan]) => {
    const [found, said] = [pose, scan?.[0] ?? pose].map(([x, y, heading]) => ({ place: [x, y], heading }));
    const from = corrected ? found : said, inWorld = (point) => carried(from, point);
    const [, detections = [], boxes = [], returns = "", isCamera = 0] = scan ?? [];
    return {
      ...run.sensors[number], ...found, number, said, beliefs, bodies, isCamera, eye: from.place,
      outline: pairs(outline), estimates: pairs(estimates), detections: pairs(detections).map(inWorld),
      boxes: boxes.map(([x, y, length, width, yaw]) => ({ place: inWorld([x, y]), length, width, yaw: yaw + from.heading })),
      blindZones: blindZones.map((edges) => ringSector(found.place, found.heading, edges)),
      returns: () => decoded(returns).map(inWorld),
    };
  });
}

function tracksAt(index) {
  return (packedFrames[index]?.[1] ?? []).map(([id, x, y, vx, vy, existence, spread, votes, description = [], name]) => {
    const [word, percentage, length, width, height, yaw] = description, place = [x, y];
    const box = length && width ? { place, length, width, height, yaw: yaw ?? 0 } : undefined;
    return { id, place, velocity: [vx, vy], existence, spread, votes, hidden: !votes.length, word, percentage, box, name };
  });
}

const frameAt = (index, corrected) => ({ sensors: sensorsAt(index, corrected), tracks: tracksAt(index) });
const allFrames = packedFrames.map((_, index) => index);
const someOf = (frames, most) => frames.filter((_, place) => place % Math.ceil(frames.length / most) === 0);
const counts = allFrames.map(tracksAt).map((tracks) => ({ all: tracks.length, seen: tracks.filter(({ hidden }) => !hidden).length }));

function frameOf(time) {
  const index = run.times.findIndex((candidate) => candidate >= time);
  return index < 0 ? Math.max(run.times.length - 1, 0) : index;
}

// With the most tracks in sight, now and a little earlier, so that they have trails. With none, the most detections.
function busiestFrame() {
  const detections = (index) => packedFrames[index][0].reduce((sum, sensor) => sum + (sensor[7]?.[1].length ?? 0), 0);
  const worth = allFrames.map((index) =>
    2 * counts[index].seen + (counts[index - 15]?.seen ?? 0) + Math.min(detections(index) / 1000, 0.9) + 1e-4 * (index > 15));
  return Math.max(indexOfLeast(worth.map((value) => -value)), 0);
}
