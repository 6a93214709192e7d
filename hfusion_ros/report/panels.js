// The tables and the chart. Text only ever enters the page through textContent.
const ERROR_PARTS = [["localisation", "#5aa9f0"], ["missed", "#f0b65a"], ["false", "#f0705a"]];
const CHART_LEFT = 56;
const NEARBY = 80; // steps: about two bodies

function fillTable(table, header, rows) {
  const line = (tag, cells) => {
    const row = document.createElement("tr");
    for (const cell of cells) {
      const { text, colour = "", className = "", span = 1 } = cell.text === undefined ? { text: cell } : cell;
      const element = Object.assign(document.createElement(tag), { textContent: text, className, colSpan: span });
      element.style.color = colour;
      row.append(element);
    }
    return row;
  };
  table.replaceChildren(line("th", header), ...rows.map((cells) => line("td", cells)));
}

const share = (percent) => (percent / 100).toFixed(2);
const inMetres = (place) => place.map((value, axis) => (run.origin[axis] + value * run.step).toFixed(2)).join(", ");

const inWords = ({ length, width, height, yaw }) =>
  `${[length, width, height].filter(Boolean).join(" × ")} m, heading ${Math.round((yaw * 180) / Math.PI)}°`;

function showSelection(frame, selection) {
  const track = frame.tracks.find(({ id }) => id === selection?.id);
  const quiet = (text) => [{ text, className: "quiet", span: 2 }];
  let subject = "Why is a track believed?", state = "Click a track, or a place where you miss one.";
  let header = ["", ""], opinion = () => quiet("reporting");
  if (track) {
    subject = `Track ${track.id}${track.votes.length ? "" : ", hidden from all"}`;
    state = `at ${inMetres(track.place)} m, ${Math.hypot(...track.velocity).toFixed(2)} m/s\nexistence ${share(track.existence)}`;
    if (track.word) state += `\n${track.word}, with probability ${share(track.percentage)}`;
    if (track.box) state += `\n${inWords(track.box)}`;
    header = ["weight", "vote"];
    opinion = (sensor) => {
      const vote = track.votes.find(([number]) => number === sensor.number);
      const cause = (widths) => obstruction(sensor, track.place, frame, widths);
      return vote?.slice(1).map(share) ?? quiet(cause(1) ?? cause(2.5) ?? "cannot see it");
    };
  } else if (selection?.place) {
    [subject, state, header] = ["No track here", `at ${inMetres(selection.place)} m`, ["view", "its own belief"]];
    opinion = (sensor) => {
      const cause = obstruction(sensor, selection.place, frame);
      if (cause) return quiet(cause);
      const beliefs = sensor.beliefs.filter((_, index) => distance(sensor.estimates[index], selection.place) < NEARBY);
      return ["can see it", beliefs.length ? share(Math.max(...beliefs)) : "finds nothing"];
    };
  } else if (selection) {
    [subject, state] = [`Track ${selection.id}`, "It is not shown at this time."];
  }
  byId("subject").textContent = subject;
  byId("state").textContent = state;
  const rows = run.sensors.map(({ name, colour }, number) => {
    const sensor = frame.sensors.find((candidate) => candidate.number === number);
    return [{ text: name, colour }, ...(sensor ? opinion(sensor) : quiet("silent"))];
  });
  fillTable(byId("votes"), ["sensor", ...header], rows);
}

function showHealth() {
  const rows = run.health.map(([name, figures, advice]) => [
    name,
    Object.entries(figures).map((entry) => entry.join(" ")).join(", "),
    { text: Object.entries(advice).map((entry) => entry.join(": ")).join("\n"), className: "advice" },
  ]);
  fillTable(byId("health"), ["part", "counts", "what to do"], rows);
  byId("calibration").hidden = !run.estimates.length;
  const estimates = run.estimates.map(([name, figures]) => [name, ...Object.values(figures)]);
  fillTable(byId("estimates"), ["", ...Object.keys(run.estimates[0]?.[1] ?? {})], estimates);
}

// GOSPA as the stack of its three parts, with a cursor at `time`.
function drawChart(canvas, time) {
  const pen = cleared(canvas), rows = run.errors.rows, bottom = canvas.clientHeight - 20;
  const stacked = (row, parts) => row.slice(1, 1 + parts).reduce((sum, value) => sum + value);
  const top = Math.max(...rows.map((row) => stacked(row, 3)), 1e-6), end = run.times.at(-1) || 1;
  const x = (seconds) => CHART_LEFT + (seconds / end) * (canvas.clientWidth - CHART_LEFT);
  const y = (metres) => bottom - (metres / top) * (bottom - 28);
  for (let parts = 3; parts > 0; parts--) {
    const [name, colour] = ERROR_PARTS[parts - 1], edge = rows.map((row) => [x(row[0]), y(stacked(row, parts))]);
    pen.fillStyle = colour;
    pen.fill(polyline([[edge[0][0], bottom], ...edge, [edge.at(-1)[0], bottom]]));
    pen.fillText(`■ ${name}`, CHART_LEFT + 100 * (parts - 1), 16);
  }
  pen.fillStyle = "#98a1af";
  pen.fillText("GOSPA", 6, 16);
  for (const part of [0, 0.5, 1]) pen.fillText(`${+(part * top).toPrecision(2)} m`, 6, y(part * top) + 4);
  const tick = Number((end / 8).toPrecision(1));
  for (let time = 0; time < 0.97 * end; time += tick) pen.fillText(`${+time.toFixed(3)} s`, x(time), bottom + 15);
  pen.fillStyle = "#ffffff";
  pen.fillRect(x(time), 24, 1, bottom - 24);
}
