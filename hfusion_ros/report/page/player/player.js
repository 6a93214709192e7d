// The controls.
const canvas = byId("scene"), slider = byId("slider");
const pointerOf = (event) => [event.offsetX, event.offsetY];
let selection = null, playing = null, drag = null;

byId("title").textContent = `${run.title} · method ${run.method}${run.stride > 1 ? ` · 1 output in ${run.stride}` : ""}`;
byId("errors").hidden = !run.errors;
byId("error-summary").textContent = run.errors?.summary ?? "";
document.querySelector("[name=truth]").parentElement.hidden = !run.truth;
slider.max = Math.max(run.times.length - 1, 0);
showVerdict(jump);
showTrackList(choose);
showCounts();
const scene = new Scene(canvas), overviews = makeOverviews(), cards = makePoseCards(), flows = showForesight();
const charts = [new Timeline(byId("timeline")), ...(run.errors ? [new ErrorChart(byId("chart"))] : [])];

function show(index = slider.valueAsNumber) {
  const boxes = [...document.querySelectorAll("#layers input")], time = run.times[index] ?? 0, frame = frameAt(index);
  slider.value = index;
  byId("time").textContent = `${Math.max(time, 0).toFixed(1)} s`;
  byId("time").title = `stamp ${run.stamps[index] ?? "none"}`;
  scene.draw(index, Object.fromEntries(boxes.map((box) => [box.name, box.checked])), selection);
  showSelection(frame, selection, time);
  for (const card of cards) card.draw(frame.sensors);
  for (const chart of charts) chart.point(time);
}

function drawAll() {
  for (const picture of [...charts, ...overviews, ...flows]) picture.draw();
  show();
}

function jump(index) {
  setPlaying(false);
  show(index);
  canvas.scrollIntoView({ block: "nearest" });
}

// A point of a path.
function choose({ id, index, place }) {
  selection = { id };
  jump(index);
  if (!scene.shows(place)) scene.centre = place;
  show();
  byId("selection").scrollIntoView({ block: "nearest" });
}

function setPlaying(on) {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  let time = run.times[slider.value === slider.max ? 0 : slider.valueAsNumber], last = performance.now();
  const advance = () => {
    const now = performance.now();
    time += ((now - last) / 1000) * byId("speed").value;
    last = now;
    playing = requestAnimationFrame(advance);
    if (frameOf(time) !== slider.valueAsNumber) show(frameOf(time));
    if (slider.value === slider.max) setPlaying(false);
  };
  advance();
}

function select(pointer) {
  const tracks = tracksAt(slider.valueAsNumber), gaps = tracks.map(({ place }) => distance(scene.toScreen(place), pointer));
  const nearest = indexOfLeast(gaps);
  selection = gaps[nearest] < 14 ? { id: tracks[nearest].id } : { place: scene.toWorld(pointer) };
}

// Wraps a handler so that the page is drawn again after it.
const drawing = (handler) => (event) => {
  handler(event);
  show();
};

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  drag = { from: pointerOf(event), held: scene.toWorld(pointerOf(event)), moved: false };
};
canvas.onpointermove = (event) => {
  if (!drag || !(drag.moved ||= distance(drag.from, pointerOf(event)) > 4)) return;
  scene.hold(drag.held, pointerOf(event));
  show();
};
canvas.onpointerup = (event) => {
  if (drag && !drag.moved) {
    select(pointerOf(event));
    show();
    if (matchMedia("(min-width: 801px)").matches) byId("selection").scrollIntoView({ block: "nearest" });
  }
  drag = null;
};
canvas.onpointercancel = () => (drag = null);
canvas.onwheel = drawing((event) => {
  event.preventDefault();
  scene.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, pointerOf(event));
});
byId("closer").onclick = drawing(() => scene.zoom(1.5));
byId("farther").onclick = drawing(() => scene.zoom(1 / 1.5));
canvas.ondblclick = byId("fit").onclick = drawing(() => scene.fitAll());
slider.oninput = drawing(() => setPlaying(false));
byId("layers").onchange = () => show();
byId("play").onclick = () => setPlaying(!playing);
for (const chart of charts) {
  chart.canvas.onclick = (event) => {
    setPlaying(false);
    show(frameOf(chart.timeAt(event.offsetX)));
  };
}
for (const overview of overviews) {
  overview.canvas.onclick = (event) => {
    const point = overview.pointAt(pointerOf(event));
    if (point) choose(point);
  };
}

let width = innerWidth;
window.onresize = () => {
  if (width !== (width = innerWidth)) scene.fitAll(); // a phone's height changes as it scrolls
  drawAll();
};
slider.value = busiestFrame();
scene.fitAll();
drawAll();
Promise.all(mapImages.map((image) => image?.decode())).then(drawAll);
