// All paths in one picture, over the map and all that the lidars saw.
const MOST_PICTURES = 6;
const paths = new Map();
for (const index of allFrames) {
  for (const { id, place, hidden } of tracksAt(index)) {
    if (!paths.has(id)) paths.set(id, []);
    paths.get(id).push({ id, index, place, hidden });
  }
}

// Its stretches in which it is shown without a break.
function piecesOf(path) {
  const pieces = [];
  path.forEach((point, place) => (point.index === path[place - 1]?.index + 1 ? pieces.at(-1).push(point) : pieces.push([point])));
  return pieces;
}

const pathColour = (id) => `hsl(${(id * 137.5) % 360} 85% 68%)`;

class Overview extends Plan {
  constructor(canvas, frames) {
    super(canvas);
    this.frames = frames;
    const within = (path) => path.filter(({ index }) => frames[0] <= index && index <= frames.at(-1));
    this.paths = [...paths.values()].map(within).filter((path) => path.length);
  }

  draw() {
    this.fit(withMap(extentOf(this.frames), this.frames.at(-1)));
    const pen = this.clear();
    this.drawMap(run.mapOfFrame[this.frames.at(-1)]);
    pen.fillStyle = "#b8c0cc30";
    for (const index of someOf(this.frames, 150)) for (const sensor of sensorsAt(index)) this.dots(sensor.returns(), 1.5);
    for (const path of this.paths) this.drawPath(path);
    run.sensors.forEach((sensor, number) => this.drawJourney(sensor, number));
    this.drawScaleBar();
  }

  drawPath(path) {
    const pen = this.pen, [seen, hidden] = [new Path2D(), new Path2D()];
    for (const piece of piecesOf(path)) {
      piece.slice(1).forEach((point, before) => (point.hidden ? hidden : seen).addPath(this.line([piece[before].place, point.place])));
    }
    const [first, last] = [0, -1].map((end) => run.times[path.at(end).index]);
    pen.strokeStyle = pen.fillStyle = pathColour(path[0].id);
    pen.lineWidth = 1.5;
    pen.stroke(seen);
    pen.fill(this.circle(path.at(-1).place, 3));
    if (this.paths.length <= 30) this.label(path[0].id, path.at(-1).place, 3);
    pen.globalAlpha = 0.6;
    this.drawGaps(gapsOf(path[0].id).filter(({ since }) => first <= since && since <= last));
    pen.globalAlpha = 0.3;
    pen.stroke(hidden);
    pen.globalAlpha = pen.lineWidth = 1;
  }

  drawJourney({ name, colour }, number) {
    const poses = this.frames.flatMap((index) => packedFrames[index][0].filter(([own]) => own === number).map(([, pose]) => pose));
    if (!poses.length) return;
    const pen = this.pen, [x, y, heading] = poses.at(-1);
    pen.strokeStyle = pen.fillStyle = colour;
    pen.setLineDash([2, 4]);
    pen.stroke(this.line(poses));
    pen.setLineDash([]);
    pen.fill(this.arrowhead({ place: [x, y], heading }));
    this.label(name, [x, y], 7);
  }

  // The point of any path that is under the pointer.
  pointAt(pointer) {
    const points = this.paths.flat(), gaps = points.map(({ place }) => distance(this.toScreen(place), pointer));
    const nearest = indexOfLeast(gaps);
    return gaps[nearest] < 20 ? points[nearest] : undefined;
  }
}

// One for each of the longest stretches.
function makeOverviews() {
  const longest = [...stretches].sort((one, other) => other.length - one.length).slice(0, MOST_PICTURES);
  const overviews = stretches.filter((frames) => longest.includes(frames)).map((frames) => {
    const canvas = element("canvas", { ariaLabel: "All paths" }), [first, last] = [0, -1].map((end) => Math.round(run.times[frames.at(end)]));
    const caption = stretches.length > 1 ? [element("figcaption", {}, `${first} to ${last} s`)] : [];
    byId("paths").append(element("figure", {}, canvas, ...caption));
    return new Overview(canvas, frames);
  });
  byId("paths").classList.toggle("several", overviews.length > 1);
  return overviews;
}
