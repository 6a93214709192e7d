// Where tracks were unseen, and why they were joined.
const CUES = { path: "its path", attributes: "its class and size", looks: "its looks", tag: "its tag" };
const SHORTEST_GAP = 0.5; // s

// A link that a later one takes back is left out.
const takenBack = new Map(run.links.filter(({ id, former }) => id !== former).map((link) => [`${link.former} ${link.since}`, link.time]));
const gaps = run.links.filter((link) =>
  link.way && link.since - link.from > SHORTEST_GAP && !(takenBack.get(`${link.id} ${link.since}`) > link.time));
const gapsOf = (id) => gaps.filter((gap) => gap.id === id);

function inOdds(logRatio) {
  const odds = Math.exp(Math.abs(logRatio)), number = odds > 1000 ? "over 1000" : +odds.toPrecision(odds < 10 ? 2 : 1);
  return `${number} to 1 ${logRatio > 0 ? "for" : "against"}`;
}

function aboutGap({ id, former, from, since, percent, evidence }) {
  const reasons = Object.entries(evidence).map(([cue, logRatio]) => `${CUES[cue]} ${inOdds(logRatio)}`).join(", ");
  const meanwhile = former === id ? "" : `, and then at first track ${former}`;
  return `unseen from ${from.toFixed(1)} to ${since.toFixed(1)} s${meanwhile}; ${percent}% the same: ${reasons}`;
}

// The last gap before a time, and what its own id becomes.
function aboutLinks(id, time) {
  const gap = gapsOf(id).findLast(({ since }) => since <= time);
  const next = run.links.find((link) => link.former === id && link.id !== id && link.since <= time && time < link.time);
  return [...(gap ? [aboutGap(gap)] : []), ...(next ? [`from ${next.time.toFixed(1)} s on, it is track ${next.id}`] : [])];
}
