// Which part of the ground to show.
const SAMPLED_FRAMES = 80;
const STRAYS = 0.004; // of the returns, such as those through a door
const TRAVELS = 3; // times its own view, from which a fleet is followed

// Two corners of what is worth showing of these frames, each taken from its `anchor`.
function extentOf(frames, anchor = () => [0, 0]) {
  const things = [], returns = [];
  for (const index of someOf(frames, SAMPLED_FRAMES)) {
    const { sensors, tracks } = frameAt(index), origin = anchor(index), add = (list) => (point) => list.push(minus(point, origin));
    [...sensors, ...tracks].map(({ place }) => place).forEach(add(things));
    for (const sensor of sensors) {
      if (sensor.isCamera) continue; // its view and its false boxes reach to the horizon
      [...sensor.returns(), ...sensor.detections].forEach(add(returns));
      sensor.outline.map((corner) => meanOf([sensor.place, sensor.place, sensor.place, corner])).forEach(add(things));
    }
  }
  return bounds([...bounds(things), ...bounds(returns, STRAYS)]);
}

// With all of the map, unless the fleet is in only a corner of it.
function withMap(extent, index) {
  const whole = bounds([...extent, ...(maps[run.mapOfFrame[index]]?.corners ?? [])]);
  return sizeOf(whole) < 2 * sizeOf(extent) ? whole : extent;
}

// For each sensor, the middle of what it finds, in its own frame.
const ahead = run.sensors.map(() => []);
for (const sensor of someOf(allFrames, SAMPLED_FRAMES).flatMap((index) => sensorsAt(index))) {
  const middle = meanOf(sensor.detections.length ? sensor.detections : [sensor.place]);
  ahead[sensor.number].push(carried({ heading: -sensor.heading }, minus(middle, sensor.place)));
}
const leads = ahead.map(meanOf);

// The middle of the fleet's view. While all are silent, it stays.
const anchors = [];
for (const [sensors] of packedFrames) {
  const middles = sensors.map(([number, [x, y, heading]]) => carried({ place: [x, y], heading }, leads[number]));
  anchors.push(middles.length ? meanOf(middles) : (anchors.at(-1) ?? [0, 0]));
}

const ownExtent = extentOf(allFrames, (index) => anchors[index]), wholeExtent = extentOf(allFrames);
const followsFleet = sizeOf(wholeExtent) > TRAVELS * sizeOf(ownExtent);

// The frames, parted wherever the fleet turns up somewhere else, as in recordings that were joined.
const stretches = [];
for (const index of allFrames) {
  if (!index || distance(anchors[index], anchors[index - 1]) > TRAVELS * sizeOf(ownExtent)) stretches.push([]);
  stretches.at(-1).push(index);
}
