// Why a track is believed, or why there is none.
const NEARBY = 80; // steps: about two bodies
const share = (percent) => (percent / 100).toFixed(2);
const quiet = (text) => [element("td", { className: "quiet", colSpan: 2 }, text)];

function aboutTrack(track, frame, time) {
  const { id, place, velocity, existence, hidden, word, percentage, box, votes, name } = track;
  const lines = [`at ${inMetres(place)} m, ${Math.hypot(...velocity).toFixed(2)} m/s`, `existence ${share(existence)}`];
  if (name) lines.push(`its tag says ${name}`);
  if (word) lines.push(`${word}, with probability ${share(percentage)}`);
  if (box) lines.push(`${[box.length, box.width, box.height].filter(Boolean).join(" × ")} m, heading ${Math.round(degrees(box.yaw))}°`);
  lines.push(...aboutLinks(id, time));
  const opinion = (sensor) => {
    const vote = votes.find(([number]) => number === sensor.number), cause = (widths) => obstruction(sensor, place, frame, widths);
    return vote?.slice(1).map(share) ?? quiet(cause(1) ?? cause(2.5) ?? "cannot see it");
  };
  return { subject: `Track ${id}${hidden ? ", hidden from all" : ""}`, state: lines.join("\n"), header: ["weight", "vote"], opinion };
}

function aboutPlace(place, frame) {
  const opinion = (sensor) => {
    const cause = obstruction(sensor, place, frame);
    if (cause) return quiet(cause);
    const beliefs = sensor.beliefs.filter((_, index) => distance(sensor.estimates[index], place) < NEARBY);
    return ["can see it", beliefs.length ? share(Math.max(...beliefs)) : "finds nothing"];
  };
  return { subject: "No track here", state: `at ${inMetres(place)} m`, header: ["view", "its own belief"], opinion };
}

function about(selection, frame, time) {
  const track = frame.tracks.find(({ id }) => id === selection?.id);
  if (track) return aboutTrack(track, frame, time);
  if (selection?.place) return aboutPlace(selection.place, frame);
  const gap = gapsOf(selection?.id).find(({ from, since }) => from <= time && time <= since);
  if (gap) return { subject: `Track ${gap.id}`, state: aboutGap(gap) };
  if (selection) return { subject: `Track ${selection.id}`, state: "It is not shown at this time." };
  return { subject: "Why is a track believed?", state: "Click a track, or a place where you miss one." };
}

function showSelection(frame, selection, time) {
  const { subject, state, header, opinion } = about(selection, frame, time);
  byId("subject").textContent = subject;
  byId("state").textContent = state;
  byId("votes").hidden = !opinion;
  if (!opinion) return;
  const rows = run.sensors.map(({ name, colour }, number) => {
    const sensor = frame.sensors.find((candidate) => candidate.number === number), cell = element("td", {}, name);
    cell.style.color = colour;
    return [cell, ...(sensor ? opinion(sensor) : quiet("silent"))];
  });
  fillTable(byId("votes"), ["sensor", ...header], rows);
}
