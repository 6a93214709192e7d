// The verdict and the tables. Text only ever enters the page as text nodes.
const MARKS = { sound: "✓", minor: "✓", doubtful: "!", bad: "✕" };

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A cell is text, or an element to put in it, or one to use as it.
function fillTable(table, header, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => (cell.tagName === "TD" ? cell : element(tag, {}, cell))));
  table.replaceChildren(line("th", header), ...rows.map((cells) => line("td", cells)));
}

// Sentences mark what is to be typed with backticks. One inside a shell's quotes is a user's own.
const withCode = (text) => text.split(/`((?:'[^']*'|[^`'])*)`/).map((part, place) => (place % 2 ? element("code", {}, part) : part));

function showVerdict(jump) {
  const { level, headline, facts, concerns, remarks } = run.verdict;
  byId("verdict").className = level;
  byId("mark").textContent = MARKS[level];
  byId("headline").textContent = document.title = headline;
  byId("facts").textContent = facts.join(" ");
  byId("concerns").replaceChildren(...concerns.map(({ level, title, text, time }) => {
    const button = time === null ? [] : [element("button", { onclick: () => jump(frameOf(time)) }, "Show")];
    return element("li", { className: level }, ...button, element("b", {}, title), " ", ...withCode(text));
  }));
  byId("remarks").replaceChildren(...remarks.map((text) => element("li", {}, ...withCode(text))));
}

function showTrackList(choose) {
  const [first, last] = [run.times[0], run.times.at(-1)], percent = (seconds) => `${(100 * seconds) / (last - first || 1)}%`;
  const rows = run.tracks.map(([id, word, from, until, reach, hidden]) => {
    const bar = element("i", { title: `${from.toFixed(1)} to ${until.toFixed(1)} s` });
    Object.assign(bar.style, { marginLeft: percent(from - first), width: percent(until - from), background: pathColour(id) });
    const button = element("button", { disabled: !paths.has(id) }, `${id} ${word}`.trim());
    return [button, element("td", { className: "life" }, bar), `${(until - from).toFixed(1)} s`, `${reach.toFixed(1)} m`, `${hidden}%`];
  });
  fillTable(byId("tracks"), ["track", "when", "lasted", "moved", "hidden"], rows);
  byId("tracks").onclick = (event) => {
    const path = paths.get(run.tracks[event.target.closest("tr")?.rowIndex - 1]?.[0]);
    const seen = path?.filter(({ hidden }) => !hidden), points = seen?.length ? seen : path;
    if (points) choose(points[points.length >> 1]);
  };
  byId("unlisted").textContent = run.unlisted ? `${run.unlisted} shorter tracks are only in tracks.csv.` : "";
}

function showCounts() {
  const inWords = (figures) => Object.entries(figures).map((entry) => entry.join(" ")).join(", ");
  fillTable(byId("health"), ["part", "counts"], run.health.map(([name, figures]) => [name, inWords(figures)]));
  byId("calibration").hidden = !run.estimates.length;
  const estimates = run.estimates.map(([name, figures]) => [name, ...Object.values(figures)]);
  fillTable(byId("estimates"), ["", ...Object.keys(run.estimates[0]?.[1] ?? {})], estimates);
}
