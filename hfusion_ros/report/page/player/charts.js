// What changes over time: the tracks, each sensor's health, and the error.
const LEVEL_COLOURS = { sound: "#3f9d63", minor: "#e3c75a", doubtful: "#f09a3e", bad: "#f0604f" };
const ERROR_PARTS = [["localisation", "#5aa9f0"], ["missed", "#f0b65a"], ["false", "#f0705a"]];
const AXIS = { left: 76, bottom: 16 }, ROW = 13, TRACKS_ROW = 34;

// What is drawn once is kept, since only the cursor moves.
class Chart {
  constructor(canvas) {
    this.canvas = canvas;
    [this.first, this.last] = [run.times[0] ?? 0, Math.max(run.times.at(-1) ?? 0, (run.times[0] ?? 0) + 0.1)];
  }

  x = (time) => AXIS.left + Math.max((time - this.first) / (this.last - this.first), 0) * (this.canvas.clientWidth - AXIS.left);
  timeAt = (x) => this.first + ((x - AXIS.left) / (this.canvas.clientWidth - AXIS.left)) * (this.last - this.first);

  draw() {
    const pen = cleared(this.canvas), bottom = this.canvas.clientHeight - AXIS.bottom;
    pen.font = "11px system-ui, sans-serif";
    this.drawContent(pen, bottom);
    const wanted = ((this.last - this.first) * 70) / (this.canvas.clientWidth - AXIS.left), power = 10 ** Math.floor(Math.log10(wanted));
    const tick = power * [1, 2, 5, 10].find((factor) => factor * power >= wanted);
    pen.fillStyle = COLOURS.quiet;
    for (let time = Math.ceil(this.first / tick) * tick; this.x(time) < this.canvas.clientWidth - 34; time += tick) {
      pen.fillRect(this.x(time), bottom, 1, 12);
      pen.fillText(`${+time.toFixed(3)} s`, this.x(time) + 3, bottom + 12);
    }
  }

  point(time) {
    this.canvas.nextElementSibling.style.left = `${this.x(time) - 1}px`;
  }

  fillUnder(pen, edge, bottom, colour) {
    pen.fillStyle = colour;
    if (edge.length) pen.fill(polyline([[edge[0][0], bottom], ...edge, [edge.at(-1)[0], bottom]]));
  }
}

class Timeline extends Chart {
  constructor(canvas) {
    super(canvas);
    this.rows = run.sensors.map(({ name, colour }, number) => ({ name, colour, number, concerns: concernsOf(name) }));
    if (concernsOf(null).some(({ spans }) => spans.length)) this.rows.push({ name: "fleet", colour: COLOURS.quiet, concerns: concernsOf(null) });
    canvas.style.height = `${TRACKS_ROW + ROW * this.rows.length + AXIS.bottom + 3}px`;
  }

  drawContent(pen) {
    const most = counts.reduce((best, { all }) => Math.max(best, all), 0);
    for (const [count, colour] of [["all", `${COLOURS.hidden}90`], ["seen", "#c4cad4"]]) {
      const edge = allFrames.map((index) => [this.x(run.times[index]), TRACKS_ROW - ((TRACKS_ROW - 2) * counts[index][count]) / (most || 1)]);
      this.fillUnder(pen, edge, TRACKS_ROW, colour);
    }
    pen.fillText(most ? "tracks," : "no tracks", 4, 14);
    if (most) pen.fillText(`up to ${most}`, 4, 27);
    this.rows.forEach((row, place) => this.drawRow(pen, row, TRACKS_ROW + 3 + place * ROW));
  }

  drawRow(pen, { name, colour, number, concerns }, top) {
    const bar = (from, until) => pen.fillRect(Math.floor(this.x(from)), top, Math.ceil(this.x(until) - this.x(from)) + 1, ROW - 3);
    pen.fillStyle = colour;
    pen.fillText(name.length > 13 ? `…${name.slice(-12)}` : name, 4, top + 9, AXIS.left - 8);
    pen.fillStyle = LEVEL_COLOURS.sound;
    for (const index of allFrames) {
      if (packedFrames[index][0].some(([own]) => own === number)) bar(run.times[index], run.times[index + 1] ?? this.last);
    }
    for (const { level, reason, spans } of [...concerns].reverse()) {
      for (const [from, until] of spans) {
        pen.fillStyle = LEVEL_COLOURS[level];
        bar(from, until);
        pen.fillStyle = "#0d0f13";
        if (this.x(until) - this.x(from) > pen.measureText(reason).width + 6) pen.fillText(reason, this.x(from) + 3, top + 9);
      }
    }
  }
}

// The worst first. `null` gives those of no sensor.
const concernsOf = (name) =>
  run.verdict.concerns.flatMap(({ level, reason, when }) => when.filter(([sensor]) => sensor === name).map(([, spans]) => ({ level, reason, spans })));

// GOSPA as the stack of its three parts.
class ErrorChart extends Chart {
  drawContent(pen, bottom) {
    const rows = run.errors.rows, stacked = (row, parts) => row.slice(1, 1 + parts).reduce((sum, value) => sum + value);
    const top = Math.max(...rows.map((row) => stacked(row, 3)), 1e-6), y = (metres) => bottom - (metres / top) * (bottom - 28);
    for (let parts = 3; parts > 0; parts--) {
      const [name, colour] = ERROR_PARTS[parts - 1];
      this.fillUnder(pen, rows.map((row) => [this.x(row[0]), y(stacked(row, parts))]), bottom, colour);
      pen.fillText(`■ ${name}`, AXIS.left + 90 * (parts - 1), 16);
    }
    pen.fillStyle = COLOURS.quiet;
    pen.fillText("GOSPA", 4, 16);
    for (const part of [0, 0.5, 1]) pen.fillText(`${+(part * top).toPrecision(2)} m`, 4, y(part * top) + 4);
  }
}
