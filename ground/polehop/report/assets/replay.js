// The player: one moment in time, shown on the map, the timeline and the decisions.

const flights = data.uavs.map((uav) => new Flight(uav));
const inspectionTimes = data.inspections.map(([time]) => time);
const inspectedBy = new Map(data.inspections.toReversed().map(([time, tower, uav]) => [tower, { time, uav }]));
const missed = [...Array(data.map.towerCount).keys()].filter((tower) => !inspectedBy.has(tower));
const moments = [...document.querySelectorAll("#findings button")].map((button) => ({
  button,
  time: +button.dataset.time,
  uav: +(button.dataset.uav ?? -1),
  violation: button.parentElement.className === "violation",
}));
const first = Math.min(0, ...moments.map(({ time }) => time));
const last = Math.max(data.duration, 1, ...moments.map(({ time }) => time));

let now = last;
let paintedTo = -Infinity; // the work layer holds all that happened until then
let playing = null; // the pending animation frame
let writtenAt = 0;
const TEXT_PERIOD_MS = 150; // while playing: nobody reads faster, and text costs more than the map

const map = new SiteMap(data.map, flights.map((flight) => flight.lineBetween(-Infinity, Infinity)), {
  describe(tower) {
    const done = inspectedBy.get(tower);
    return done ? `inspected by UAV ${done.uav + 1} at ${clock(done.time)}` : "not inspected";
  },
  pick(tower) { shots?.select(tower); },
  paint() {
    paintedTo = Infinity;
    show();
  },
});
const decisions = new Decisions(data.decisions, data.map.names, (decision) => {
  if (!map.isShown(decision.uav)) map.showOnly(null);
  const nodes = [...decision.candidates, ...decision.removed].map(([node]) => node);
  jump(decision.time, decision.uav, nodes.flatMap((node) => map.place(node)));
});
const timeline = new Timeline(flights, decisions, [first, last], moments, seek);
const charts = [timeline, new Profile(flights, [first, last], moments, seek)];
byId("window").onchange = () => charts.forEach((chart) => chart.frame());
const shots = byId("tower") && new Shots(data.map, data.photos, showMoment);
shots?.select(missed[0] ?? 0);
const showSoon = oncePerFrame(show);

function seek(time) {
  now = clamp(time, first, last);
  showSoon();
}

/** Stops at a moment, with the map on a UAV and some other places. */
function jump(time, uav, places = []) {
  pause();
  seek(time);
  const all = places.concat(flights[uav]?.placeAt(time)?.slice(0, 2) ?? []);
  if (all.length) map.view.fit(all, 600);
}

function showMoment(time, uav, places = []) {
  map.showOnly(null);
  jump(time, uav, places);
  byId("flight").scrollIntoView({ block: "start" });
}

function show() {
  decisions.keepSelectedAt(now, map.only);
  if (map.ready) { // or else it will ask when it is
    paintWork();
    paintMarks();
  }
  for (const chart of charts) chart.show(now);
  if (playing !== null && performance.now() - writtenAt < TEXT_PERIOD_MS) return;
  writtenAt = performance.now();
  decisions.show(now, map.only);
  for (const chart of charts) chart.describe(now);
  byId("scrub").value = now;
  byId("scrub").setAttribute("aria-valuetext", clock(now));
  byId("now").textContent = clock(now);
}

function paintWork() {
  const afresh = now < paintedTo;
  const context = afresh ? blank(map.work) : map.work.getContext("2d");
  const from = afresh ? -Infinity : paintedTo;
  const done = data.inspections.slice(countUpTo(inspectionTimes, from), countUpTo(inspectionTimes, now));
  const shown = [...flights.keys()].filter((uav) => map.isShown(uav));
  for (const uav of shown) map.drawLine(context, flights[uav].lineBetween(from, now), uav);
  for (const uav of shown) {
    const towers = done.filter((inspection) => inspection[2] === uav).map(([, tower]) => tower);
    map.drawTowers(context, towers, data.map.pens[uav].colour);
  }
  if (afresh) map.drawCrosses(context, missed, BAD);
  paintedTo = now;
}

function paintMarks() {
  const context = blank(map.marks);
  const named = map.drawPads(context);
  const spots = flights.map((flight, uav) => {
    const place = map.isShown(uav) && flight.placeAt(now);
    return place && map.spot(0, place);
  });
  const markers = map.placeUavs(spots, (uav) => ["waiting", "charging", "log ended"].includes(flights[uav].phaseAt(now)));
  const judged = decisions.selected ? paintDecision(context, decisions.selected, spots[decisions.selected.uav]) : [];
  map.drawNames(context, named.filter((node) => !judged.includes(node)));
  map.drawUavs(context, markers);
}

/** Gives the nodes that it has labelled. */
function paintDecision(context, { node: chosen, candidates, removed }, from) {
  context.strokeStyle = INK;
  for (const [node] of candidates) {
    const [x, y] = map.spot(node);
    context.lineWidth = node === chosen ? 2.5 : 1;
    context.beginPath();
    context.arc(x, y, 8, 0, 2 * Math.PI);
    if (node === chosen && from) {
      context.moveTo(x, y);
      context.lineTo(...from);
    }
    context.stroke();
  }
  const refused = removed.map(([node]) => node);
  map.drawCrosses(context, refused, BAD);
  const label = (node, fill, weight) => map.drawLabel(context, data.map.names[node], map.spot(node), fill, weight);
  for (const [node] of candidates) label(node, INK, node === chosen ? 700 : 500);
  for (const node of refused) label(node, BAD);
  return [...candidates.map(([node]) => node), ...refused];
}

function play() {
  if (now >= last) now = first;
  let before = null;
  const advance = (stamp) => {
    now = Math.min(now + (Math.min(stamp - (before ?? stamp), 250) / 1000) * byId("speed").value, last);
    before = stamp;
    show();
    if (now < last) playing = requestAnimationFrame(advance);
    else pause();
  };
  playing = requestAnimationFrame(advance);
  byId("play").textContent = "Pause";
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
  showSoon();
}

byId("play").onclick = () => (playing === null ? play() : pause());
Object.assign(byId("scrub"), { min: first, max: last, oninput: (event) => seek(+event.target.value) });
// The slowest speed that shows it all within three minutes.
const speeds = [...byId("speed").options].map((option) => +option.value);
byId("speed").value = speeds.find((speed) => last / speed <= 180) ?? speeds.at(-1);
for (const { button, time, uav } of moments) {
  const places = button.dataset.kind === "towers-missed" ? missed.flatMap((tower) => map.place(tower)) : [];
  button.onclick = () => showMoment(time, uav, places);
}
for (const button of document.querySelectorAll("#stops button, #staged button")) {
  button.onclick = () => showMoment(+button.dataset.time, +(button.dataset.uav ?? -1));
}
