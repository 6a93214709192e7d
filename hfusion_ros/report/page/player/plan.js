// A canvas that shows the ground from above, and what every such picture draws.
const COLOURS = { seen: "#ffffff", hidden: "#ffd900", quiet: "#98a1af", chosen: "#ff8ae2", truth: "#7ee787" };
const mapImages = maps.map((map) => map && Object.assign(new Image(), { src: map.image }));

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

class Plan {
  centre = [0, 0];
  scale = 1; // pixels a step

  constructor(canvas) {
    this.canvas = canvas;
  }

  fit(corners, margin = 22) {
    const [low, high] = corners.length ? corners : [[-200, -200], [200, 200]];
    const room = [this.canvas.clientWidth, this.canvas.clientHeight].map((pixels) => Math.max(pixels - 2 * margin, 20));
    this.centre = meanOf([low, high]);
    this.scale = Math.min(...room.map((pixels, axis) => pixels / Math.max(high[axis] - low[axis], 10)));
  }

  clear() {
    [this.pen, this.labels] = [cleared(this.canvas), []];
    this.middle = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
    return this.pen;
  }

  toScreen = ([x, y]) => plus(this.middle, [(x - this.centre[0]) * this.scale, (this.centre[1] - y) * this.scale]);
  toWorld = ([x, y]) => plus(this.centre, [(x - this.middle[0]) / this.scale, (this.middle[1] - y) / this.scale]);
  shows = (place) => this.toScreen(place).every((pixel, axis) => Math.abs(pixel - this.middle[axis]) < this.middle[axis]);
  line = (points, closed) => polyline(points.map(this.toScreen), closed);

  circle(place, radius) {
    const path = new Path2D();
    path.arc(...this.toScreen(place), radius, 0, 2 * Math.PI);
    return path;
  }

  // `spread` is the lower triangle of the covariance's root.
  ellipse(place, spread, stds) {
    const [xx, yx, yy] = spread.map((value) => stds * value * this.scale), path = new Path2D();
    path.addPath(new Path2D("M1 0A1 1 0 0 0 -1 0A1 1 0 0 0 1 0"), new DOMMatrix([xx, -yx, 0, -yy, ...this.toScreen(place)]));
    return path;
  }

  // From the centre to the front, and once round.
  box({ place, length, width, yaw }) {
    const corners = [[0, 0], [1, 0], [1, 1], [-1, 1], [-1, -1], [1, -1], [1, 0]];
    return this.line(corners.map(([ahead, left]) =>
      carried({ place, heading: yaw }, [(ahead * length) / run.step / 2, (left * width) / run.step / 2])));
  }

  arrowhead({ place, heading }, size = 10) {
    const corner = (turn) => carried({ place, heading: heading + turn }, [size / this.scale, 0]);
    return this.line([0, 2.5, -2.5].map(corner), true);
  }

  dots(points, size) {
    for (const [x, y] of points.map(this.toScreen)) this.pen.fillRect(x - size / 2, y - size / 2, size, size);
  }

  // At a corner of a place that is inside the picture and has no other label, if there is one.
  label(text, place, gap) {
    const pen = this.pen, [x, y] = this.toScreen(place), width = pen.measureText(text).width, height = 11;
    const corners = [y - gap, y + gap + height].flatMap((base) => [[x + gap, base], [x - gap - width, base]]);
    const inside = ([left, base]) => left >= 0 && left + width <= 2 * this.middle[0] && base >= height && base <= 2 * this.middle[1];
    const free = ([left, base]) =>
      this.labels.every(([start, end, other]) => left > end || left + width < start || Math.abs(base - other) > height);
    const at = corners.find((corner) => inside(corner) && free(corner));
    if (!at) return;
    this.labels.push([at[0] - 2, at[0] + width + 2, at[1]]);
    pen.save();
    Object.assign(pen, { strokeStyle: "#0d0f13c0", lineWidth: 3, lineJoin: "round" });
    pen.strokeText(text, ...at);
    pen.restore();
    pen.fillText(text, ...at);
  }

  // Straight from where each was last seen to where it came back, whichever way it went.
  drawGaps(gaps) {
    this.pen.setLineDash([2, 5]);
    for (const { way } of gaps) this.pen.stroke(this.line(pairs(way)));
    this.pen.setLineDash([]);
  }

  drawMap(number) {
    if (maps[number]) this.drawPicture(maps[number], mapImages[number]);
  }

  drawPicture({ corners, cell, yaw }, image) {
    const pen = this.pen;
    if (!image.complete) return;
    pen.save();
    pen.translate(...this.toScreen(corners[0]));
    pen.scale(cell * this.scale, -cell * this.scale);
    pen.rotate(yaw);
    pen.imageSmoothingEnabled = cell * this.scale < 1;
    pen.drawImage(image, 0, 0);
    pen.restore();
  }

  drawScaleBar() {
    const pixelsPerMetre = this.scale / (run.step || 1), longest = Math.min(160, this.middle[0]) / pixelsPerMetre;
    const power = 10 ** Math.floor(Math.log10(longest)), metres = power * [5, 2, 1].find((factor) => factor * power <= longest);
    const bottom = 2 * this.middle[1] - 8;
    this.pen.fillStyle = COLOURS.quiet;
    this.pen.fillRect(8, bottom, metres * pixelsPerMetre, 2);
    this.pen.fillText(`${+metres.toPrecision(1)} m`, 8, bottom - 5);
  }
}
