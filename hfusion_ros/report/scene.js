// The data, and the picture of one frame. Coordinates are whole steps of `run.step` metres.
const byId = (id) => document.getElementById(id);
const [run, packedFrames, maps] = ["run", "frame", "map"].map((name) => JSON.parse(byId(`${name}-data`).textContent));
const pairs = (flat) => Array.from({ length: flat.length / 2 }, (_, index) => [flat[2 * index], flat[2 * index + 1]]);
const ELLIPSE_95 = 2.448;
const TRAIL_FRAMES = 25;

function frameAt(index) {
  const [sensors, tracks] = packedFrames[index] ?? [[], []];
  return {
    sensors: sensors.map(([number, x, y, heading, outline, detections, estimates, beliefs, bodies, blindZones]) => ({
      ...run.sensors[number], number, place: [x, y], heading, beliefs,
      outline: pairs(outline), detections: pairs(detections), estimates: pairs(estimates), bodies,
      blindZones: blindZones.map((edges) => ringSector([x, y], heading, edges)),
    })),
    tracks: tracks.map(([id, x, y, vx, vy, existence, spread, votes, [word, percentage, length, width, height, yaw] = []]) => ({
      id, place: [x, y], velocity: [vx, vy], existence, spread, votes,
      word, percentage, box: length && width ? { length, width, height, yaw: yaw ?? 0 } : undefined,
    })),
  };
}

// A context that draws in CSS pixels, sharply on any screen.
function cleared(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  return pen;
}

function polyline(points, closed = false) {
  const path = new Path2D();
  for (const point of points) path.lineTo(...point);
  if (closed) path.closePath();
  return path;
}

// From the centre to the front, and once round.
function boxOutline([x, y], { length, width, yaw }) {
  const [cosine, sine] = [Math.cos(yaw), Math.sin(yaw)].map((value) => value / run.step / 2);
  return [[0, 0], [1, 0], [1, 1], [-1, 1], [-1, -1], [1, -1], [1, 0]].map(([ahead, left]) => [
    x + ahead * length * cosine - left * width * sine, y + ahead * length * sine + left * width * cosine,
  ]);
}

class Scene {
  constructor(canvas, redraw) {
    this.canvas = canvas;
    this.images = maps.map((map) => map && Object.assign(new Image(), { onload: redraw, src: map.image }));
    this.fit();
  }

  // Around the sensors and the tracks, with some of the ground that the sensors see.
  fit() {
    const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
    const stride = Math.ceil(packedFrames.length / 200);
    for (let index = 0; index < packedFrames.length; index += stride) {
      const { sensors, tracks } = frameAt(index);
      const seen = sensors.flatMap(({ place, outline }) => outline.map(([x, y]) => [(2 * place[0] + x) / 3, (2 * place[1] + y) / 3]));
      for (const point of [...seen, ...[...sensors, ...tracks].map(({ place }) => place)]) {
        for (const axis of [0, 1]) {
          low[axis] = Math.min(low[axis], point[axis]);
          high[axis] = Math.max(high[axis], point[axis]);
        }
      }
    }
    const size = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.centre = low.map((value, axis) => (value + high[axis]) / 2 || 0);
    this.scale = 0.86 * Math.min(...size.map((pixels, axis) => pixels / Math.max(high[axis] - low[axis], 100)));
  }

  toScreen = ([x, y]) => [
    this.canvas.clientWidth / 2 + (x - this.centre[0]) * this.scale,
    this.canvas.clientHeight / 2 - (y - this.centre[1]) * this.scale,
  ];

  toWorld = ([x, y]) => [
    this.centre[0] + (x - this.canvas.clientWidth / 2) / this.scale,
    this.centre[1] - (y - this.canvas.clientHeight / 2) / this.scale,
  ];

  // Keeps the world point `held` under the screen point `pointer`.
  hold(held, pointer) {
    const now = this.toWorld(pointer);
    this.centre = this.centre.map((value, axis) => value + held[axis] - now[axis]);
  }

  draw(index, layers, selection) {
    const pen = (this.pen = cleared(this.canvas)), frame = frameAt(index);
    this.drawMap(run.mapOfFrame[index]);
    if (layers.views) for (const sensor of frame.sensors) this.drawView(sensor);
    for (const sensor of frame.sensors) this.drawSensor(sensor, layers);
    if (layers.tracks) {
      this.drawTrails(index);
      for (const track of frame.tracks) this.drawTrack(track, frame, track.id === selection?.id);
    }
    pen.strokeStyle = "#7ee787";
    for (const [x, y] of pairs((layers.truth && run.truth?.[index]) || []).map(this.toScreen)) {
      pen.stroke(polyline([[x - 4, y], [x + 4, y], [x, y], [x, y - 4], [x, y + 4]]));
    }
    pen.strokeStyle = pen.fillStyle = "#ffd666";
    if (selection?.place) pen.stroke(this.circle(selection.place, 10));
    this.drawScaleBar();
  }

  circle(place, radius) {
    const path = new Path2D();
    path.arc(...this.toScreen(place), radius, 0, 2 * Math.PI);
    return path;
  }

  drawMap(number) {
    const map = maps[number], pen = this.pen;
    if (!map || !this.images[number].complete) return;
    pen.save();
    pen.translate(...this.toScreen(map.corner));
    pen.scale(map.cell * this.scale, -map.cell * this.scale);
    pen.rotate(map.yaw);
    pen.imageSmoothingEnabled = map.cell * this.scale < 1;
    pen.drawImage(this.images[number], 0, 0);
    pen.restore();
  }

  // The outline is drawn whole, and filled but for the shadows and the blind zones.
  drawView(sensor) {
    const pen = this.pen, onScreen = (polygon) => polyline(polygon.map(this.toScreen), true);
    const outline = onScreen(sensor.outline);
    pen.fillStyle = `${sensor.colour}26`;
    pen.strokeStyle = `${sensor.colour}70`;
    pen.stroke(outline);
    pen.save();
    for (const polygon of [...sensor.bodies.map((body) => shadowOf(body, sensor)), ...sensor.blindZones]) {
      const allBut = onScreen(polygon);
      allBut.rect(0, 0, this.canvas.clientWidth, this.canvas.clientHeight);
      pen.clip(allBut, "evenodd");
    }
    pen.fill(outline);
    pen.restore();
  }

  drawSensor({ name, colour, place, heading, detections, estimates }, layers) {
    const pen = this.pen, [x, y] = this.toScreen(place);
    const corner = (turn) => [x + 10 * Math.cos(heading + turn), y - 10 * Math.sin(heading + turn)];
    pen.fillStyle = pen.strokeStyle = colour;
    pen.fill(polyline([0, 2.5, -2.5].map(corner)));
    pen.fillText(name, x + 11, y + 17);
    if (layers.detections) for (const point of detections) pen.fill(this.circle(point, 2.5));
    if (layers.estimates) for (const [left, top] of estimates.map(this.toScreen)) pen.strokeRect(left - 4, top - 4, 8, 8);
  }

  drawTrails(index) {
    const trails = new Map(packedFrames[index]?.[1].map(([id]) => [id, []]));
    for (const [, tracks] of packedFrames.slice(Math.max(index - TRAIL_FRAMES, 0), index + 1)) {
      for (const [id, x, y] of tracks) trails.get(id)?.push(this.toScreen([x, y]));
    }
    this.pen.strokeStyle = "#ffffff55";
    for (const trail of trails.values()) this.pen.stroke(polyline(trail));
  }

  drawTrack({ id, place, velocity, spread, votes, word, box }, frame, selected) {
    const pen = this.pen, [x, y] = this.toScreen(place), hidden = !votes.length;
    for (const [number, weight, vote] of selected ? votes : []) {
      const sensor = frame.sensors.find((candidate) => candidate.number === number);
      pen.strokeStyle = run.sensors[number].colour;
      pen.lineWidth = 1 + weight / 30;
      pen.setLineDash(vote < 50 ? [3, 5] : []);
      if (sensor) pen.stroke(polyline([[x, y], this.toScreen(sensor.place)]));
    }
    pen.lineWidth = 1;
    pen.setLineDash(hidden ? [2, 2] : []);
    pen.strokeStyle = pen.fillStyle = selected ? "#ffd666" : hidden ? "#98a1af" : "#ffffff";
    const [xx, yx, yy] = spread.map((value) => ELLIPSE_95 * value * this.scale), ellipse = new Path2D();
    const unitCircle = new Path2D("M1 0A1 1 0 0 0 -1 0A1 1 0 0 0 1 0");
    ellipse.addPath(unitCircle, new DOMMatrix([xx, -yx, 0, -yy, x, y]));
    pen.stroke(ellipse);
    if (box) pen.stroke(polyline(boxOutline(place, box).map(this.toScreen)));
    pen[hidden ? "stroke" : "fill"](this.circle(place, 4));
    pen.setLineDash([]);
    const stretch = 40 / Math.max(run.maxSpeed, Math.hypot(...velocity) / 2);
    pen.stroke(polyline([[x, y], [x + stretch * velocity[0], y - stretch * velocity[1]]]));
    pen.fillText(word ? `${id} ${word}` : id, x + 7, y - 7);
  }

  drawScaleBar() {
    const metres = 10 ** Math.floor(Math.log10((200 / this.scale) * (run.step || 1)));
    const bottom = this.canvas.clientHeight - 12;
    this.pen.fillStyle = "#98a1af";
    this.pen.fillRect(12, bottom, (metres / (run.step || 1)) * this.scale, 2);
    this.pen.fillText(`${metres} m`, 12, bottom - 5);
  }
}
