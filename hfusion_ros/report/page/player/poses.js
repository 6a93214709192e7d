// Where each sensor was said to be, and where it was found to be, close up.
const MOST_CARDS = 24;
const CARD_REACH = 25; // steps, at least

class PoseCard extends Plan {
  constructor(number) {
    super(element("canvas", { ariaLabel: "The two poses" }));
    const { name, colour } = run.sensors[number], title = element("b", {}, name);
    [this.number, this.text, title.style.color] = [number, element("span"), colour];
    byId("poses").append(element("figure", {}, this.canvas, element("figcaption", {}, title, this.text)));
  }

  draw(sensors) {
    const found = sensors.find(({ number }) => number === this.number), pen = this.clear();
    this.text.textContent = "\nsilent";
    if (!found) return;
    const said = found.said, gap = distance(said.place, found.place), reach = Math.max(CARD_REACH, gap);
    this.fit([-reach, reach].map((side) => plus(meanOf([said.place, found.place]), [side, side])), 6);
    pen.strokeStyle = pen.fillStyle = found.colour;
    for (const pose of [said, found]) {
      pen.setLineDash(pose === said ? [3, 3] : []);
      pen.stroke(this.line([pose.place, carried(pose, [10 * reach, 0])]));
      pen.setLineDash([]);
      pen[pose === said ? "stroke" : "fill"](this.arrowhead(pose));
    }
    this.drawScaleBar();
    const inWords = ({ place, heading }) => `${inMetres(place)} m, ${degrees(heading).toFixed(1)}°`;
    const apart = `${(gap * run.step).toFixed(2)} m and ${Math.abs(degrees(said.heading - found.heading)).toFixed(1)}°`;
    this.text.textContent = `: ${apart} apart\n△ said ${inWords(said)}\n▲ found ${inWords(found)}`;
  }
}

// Of a large fleet, those with a fault come first.
function makePoseCards() {
  const faults = run.sensors.map(({ name }) => concernsOf(name).length);
  const chosen = [...faults.keys()].sort((one, other) => faults[other] - faults[one]).slice(0, MOST_CARDS);
  return chosen.sort((one, other) => one - other).map((number) => new PoseCard(number));
}
