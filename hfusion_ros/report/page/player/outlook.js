// What comes next: the forecasts, the risk, and the flow that was learnt. A run has them only if they were asked for.
const foresight = JSON.parse(byId("outlook-data").textContent);
const FORECAST_COLOUR = "#59f2d9", FORECAST_STEP = 0.5;
const riskImages = new Map();

// The latest one, unless it is too old to belong to the tracks of that time.
function outlookAt(time) {
  const [made, [ways, risk] = []] = foresight?.outlooks.findLast(([own]) => own <= time + 1e-3) ?? [];
  if (!(time - made < Math.min(FORECAST_STEP * (foresight?.stride + 2), run.horizon))) return undefined;
  return { risk, ways: ways.map(([id, percent, points, spread]) => ({ id, percent, spread, points: pairs(points) })), age: time - made };
}

// Its image is decoded when it is first needed, and `redraw` is called once that is done.
function drawRisk(plan, { risk }, redraw) {
  if (!riskImages.has(risk)) riskImages.set(risk, Object.assign(new Image(), { onload: redraw, src: risk.image }));
  plan.drawPicture(risk, riskImages.get(risk));
}

// Each way is as bold as it is likely. The chosen track's have their weights, and one standard deviation at their ends.
function drawForecasts(plan, { ways, age }, tracks, chosen) {
  const pen = plan.pen, places = new Map(tracks.map(({ id, place }) => [id, place]));
  pen.save();
  pen.fillStyle = pen.strokeStyle = FORECAST_COLOUR;
  for (const { id, percent, points, spread } of ways.filter(({ id }) => places.has(id))) {
    const end = points.at(-1);
    Object.assign(pen, { globalAlpha: 0.3 + percent / 150, lineWidth: 0.8 + percent / 60 });
    pen.stroke(plan.line([places.get(id), ...points.slice(Math.ceil(age / FORECAST_STEP))]));
    pen.fill(plan.circle(end, 1.5 + percent / 50));
    if (id !== chosen) continue;
    Object.assign(pen, { globalAlpha: 1, lineWidth: 1 });
    pen.stroke(plan.ellipse(end, spread, 1));
    plan.label(`${percent}%`, end, 5);
  }
  pen.restore();
}

class Flow extends Plan {
  draw() {
    this.fit(withMap(bounds(foresight.flow.map(([place]) => place)), allFrames.at(-1)));
    const pen = this.clear(), most = Math.max(...foresight.flow.map(([, , count]) => count));
    this.drawMap(run.mapOfFrame.at(-1));
    for (const [place, [vx, vy], count] of foresight.flow) {
      const heading = Math.atan2(vy, vx), half = 0.4 / run.step, at = (ahead, left) => carried({ place, heading }, [ahead * half, left * half]);
      Object.assign(pen, { strokeStyle: `hsl(${degrees(heading) + 180} 85% 68%)`, globalAlpha: 0.25 + (0.75 * count) / most });
      pen.stroke(this.line([at(-1, 0), at(1, 0), at(0.5, 0.25), at(0.5, -0.25), at(1, 0)]));
    }
    pen.globalAlpha = 1;
    this.drawScaleBar();
  }
}

// Returns the pictures that it has made.
function showForesight() {
  for (const part of document.querySelectorAll(".foresight")) part.hidden = !foresight;
  if (!foresight) return [];
  byId("horizon").textContent = run.horizon;
  byId("risk-scale").append(...run.riskScale.map(([percent, colour]) => element("i", { style: `background: ${colour}` }, `${percent}%`)));
  fillTable(byId("accuracy"), ["ahead", "checked", "error", "straight line", "nll", "in 90% region"], run.accuracy.map((row) => [
    `${row.ahead} s`, row.outcomes.toLocaleString("en"), `${row.error.toFixed(2)} m`, `${row.straight_error.toFixed(2)} m`,
    row.nll.toFixed(2), `${Math.round(100 * row.within_90)}%`,
  ]));
  return [new Flow(byId("flow"))];
}
