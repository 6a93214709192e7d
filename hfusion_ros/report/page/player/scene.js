// The picture of one frame.
const ELLIPSE_95 = 2.448;
const TRAIL_FRAMES = 25;
const trackColour = (hidden, selected) => COLOURS[selected ? "chosen" : hidden ? "hidden" : "seen"];

class Scene extends Plan {
  anchor = [0, 0];

  // In pixels: about a person's, unless the scene is far larger or smaller than those of people.
  get ringRadius() {
    return Math.max(6, Math.min(0.3 / run.step, 40) * this.scale);
  }

  fitAll() {
    this.fit(followsFleet ? ownExtent : withMap(wholeExtent, allFrames.at(-1)));
    this.anchor = [0, 0];
  }

  // Keeps the world point `held` under the screen point `pointer`.
  hold(held, pointer) {
    this.centre = plus(this.centre, minus(held, this.toWorld(pointer)));
  }

  zoom(factor, pointer = this.middle) {
    const held = this.toWorld(pointer);
    this.scale *= factor;
    this.hold(held, pointer);
  }

  draw(index, layers, selection) {
    if (followsFleet) [this.centre, this.anchor] = [plus(this.centre, minus(anchors[index], this.anchor)), anchors[index]];
    const pen = this.clear(), frame = frameAt(index, layers.corrected), outlook = outlookAt(run.times[index]);
    this.drawMap(run.mapOfFrame[index]);
    if (layers.risk && outlook) drawRisk(this, outlook, () => show());
    if (layers.views) for (const sensor of frame.sensors) this.drawView(sensor);
    for (const sensor of frame.sensors) this.drawScan(sensor, layers);
    for (const sensor of frame.sensors) this.drawSensor(sensor);
    if (layers.tracks) {
      this.drawTrails(index, selection?.id);
      for (const track of frame.tracks) this.drawTrack(track, frame, track.id === selection?.id);
      for (const track of frame.tracks) this.labelTrack(track, track.id === selection?.id);
    }
    if (layers.forecasts && outlook) drawForecasts(this, outlook, frame.tracks, selection?.id);
    if (layers.truth && run.truth?.[index]) this.drawTruth(...run.truth[index].map(pairs));
    pen.strokeStyle = COLOURS.chosen;
    if (selection?.place) pen.stroke(this.circle(selection.place, 10));
    this.drawScaleBar();
  }

  // The outline is filled but for the shadows and the blind zones. A lidar's is marked by its returns.
  drawView(sensor) {
    const pen = this.pen, outline = this.line(sensor.outline, true);
    const isLidar = sensor.returns().length > 50;
    pen.fillStyle = `${sensor.colour}${isLidar ? "10" : "1c"}`;
    pen.strokeStyle = `${sensor.colour}38`;
    if (!isLidar) pen.stroke(outline);
    pen.save();
    for (const polygon of [...sensor.bodies.map((body) => shadowOf(body, sensor)), ...sensor.blindZones]) {
      const allBut = this.line(polygon, true);
      allBut.rect(0, 0, 2 * this.middle[0], 2 * this.middle[1]);
      pen.clip(allBut, "evenodd");
    }
    pen.fill(outline);
    pen.restore();
  }

  drawScan({ colour, returns, detections, boxes, estimates, isCamera, eye }, layers) {
    const pen = this.pen;
    pen.fillStyle = pen.strokeStyle = colour;
    if (layers.scans) this.dots(returns(), 2);
    if (layers.detections) {
      for (const point of detections) pen.stroke(this.circle(point, 3));
      for (const box of boxes) pen.stroke(this.box(box));
    }
    pen.strokeStyle = `${colour}70`;
    if (layers.scans && isCamera) for (const point of detections) pen.stroke(this.line([eye, point]));
    pen.strokeStyle = colour;
    if (layers.estimates) for (const [x, y] of estimates.map(this.toScreen)) pen.strokeRect(x - 4, y - 4, 8, 8);
  }

  drawSensor(sensor) {
    const pen = this.pen;
    pen.fillStyle = pen.strokeStyle = sensor.colour;
    pen.stroke(this.arrowhead(sensor.said));
    pen.stroke(this.line([sensor.said.place, sensor.place]));
    pen.fill(this.arrowhead(sensor));
    this.label(sensor.name, sensor.place, 7);
  }

  // The chosen track's is all of its path.
  drawTrails(index, chosen) {
    const trails = new Map(packedFrames[index]?.[1].map(([id]) => [id, []]));
    for (const [, tracks] of packedFrames.slice(Math.max(index - TRAIL_FRAMES, 0), index + 1)) {
      for (const [id, x, y] of tracks) trails.get(id)?.push([x, y]);
    }
    this.pen.strokeStyle = `${COLOURS.seen}70`;
    for (const trail of trails.values()) this.pen.stroke(this.line(trail));
    this.pen.strokeStyle = `${COLOURS.chosen}90`;
    for (const piece of piecesOf(paths.get(chosen) ?? [])) this.pen.stroke(this.line(piece.map(({ place }) => place)));
    this.drawGaps(gapsOf(chosen));
  }

  drawVotes({ place, votes }, frame) {
    const pen = this.pen;
    pen.save();
    for (const [number, weight, vote] of votes) {
      const sensor = frame.sensors.find((candidate) => candidate.number === number);
      Object.assign(pen, { strokeStyle: run.sensors[number].colour, lineWidth: 1 + weight / 30 });
      pen.setLineDash(vote < 50 ? [3, 5] : []);
      if (sensor) pen.stroke(this.line([place, sensor.place]));
    }
    pen.restore();
  }

  // A ring, so that what the sensors found there shows through.
  drawTrack(track, frame, selected) {
    const { place, velocity, spread, hidden, box } = track, pen = this.pen, [x, y] = this.toScreen(place);
    if (selected) this.drawVotes(track, frame);
    const colour = trackColour(hidden, selected);
    pen.fillStyle = `${colour}28`;
    pen.fill(this.ellipse(place, spread, ELLIPSE_95));
    pen.save();
    Object.assign(pen, { strokeStyle: colour, lineWidth: 1.6 });
    pen.setLineDash(hidden ? [3, 3] : []);
    pen.stroke(box ? this.box(box) : this.circle(place, this.ringRadius));
    const stretch = 30 / Math.max(run.maxSpeed, Math.hypot(...velocity) / 2);
    pen.stroke(polyline([[x, y], [x + stretch * velocity[0], y - stretch * velocity[1]]]));
    pen.restore();
  }

  labelTrack({ id, place, hidden, word, name }, selected) {
    this.pen.fillStyle = trackColour(hidden, selected);
    this.label(`${id}${hidden ? "?" : ""} ${name ?? word ?? ""}`.trim(), place, 0.7 * this.ringRadius + 2);
  }

  drawTruth(scored, unscored) {
    const cross = (place, heading) => {
      const arm = (turn) => carried({ place, heading: heading + (turn * Math.PI) / 2 }, [4 / this.scale, 0]);
      this.pen.stroke(this.line([arm(0), arm(2), place, arm(1), arm(3)]));
    };
    this.pen.save();
    Object.assign(this.pen, { strokeStyle: COLOURS.truth, lineWidth: 1.6 });
    for (const place of scored) cross(place, 0);
    this.pen.strokeStyle = COLOURS.quiet;
    for (const place of unscored) cross(place, Math.PI / 4);
    this.pen.restore();
  }
}
