// The live page. It asks for the fleet's state twice a second, and ages keep counting while no answer comes.

const site = data.map;
const PERIOD_MS = 500;
const PATIENCE_MS = 4000;
const TRAIL_POINTS = 120;

let state = null;
let askedAt = Date.now(); // for `state`. This clock runs on while a tablet sleeps.
let done = [];
let doneBits = "";
const trails = site.pens.map(() => []);

const map = new SiteMap(site, [], {
  describe: (tower) => (done.includes(tower) ? "done" : "to do"),
  paint() {
    paintDone();
    paintUavs();
  },
});
const cards = site.pens.map((_, index) => new UavCard(index, site, () => {
  if (state?.uavs[index].place) map.view.fit(state.uavs[index].place, 600);
}));
byId("uavs").append(...cards.map((card) => card.box));

async function poll() {
  const [asked, request] = [Date.now(), new AbortController()];
  const timer = setTimeout(() => request.abort(), PATIENCE_MS);
  const fresh = await fetch("state.json", { signal: request.signal }).then((reply) => reply.json()).catch(() => null);
  clearTimeout(timer);
  if (fresh && fresh.mission !== data.mission) return location.reload();
  setTimeout(poll, PERIOD_MS);
  if (fresh) take(fresh, asked);
}

function take(fresh, asked) {
  [state, askedAt] = [fresh, asked];
  state.uavs.forEach(({ place, armed, age_s }, index) => {
    const trail = trails[index];
    if (!armed || age_s > state.quiet_s) trail.length = 0;
    else if (place) trail.push(...place);
    trail.splice(0, trail.length - 2 * TRAIL_POINTS);
  });
  if (state.done !== doneBits) {
    const bytes = atob((doneBits = state.done));
    done = [...Array(site.towerCount).keys()].filter((tower) => (bytes.charCodeAt(tower >> 3) >> (tower & 7)) & 1);
    if (map.ready) paintDone();
  }
  show();
}

function show() {
  const lag = Math.max(Date.now() - askedAt, 0) / 1000;
  const cutOff = lag > PATIENCE_MS / 1000;
  if (cutOff) {
    headline("bad", `This page is cut off: no news for ${age(lag)}`, "All that it shows is old. Check that polehop watch runs, and this device's network.");
  }
  if (!state) return;
  for (const uav of state.uavs) uav.quiet = uav.age_s !== null && uav.age_s + lag > state.quiet_s;
  if (!cutOff) headline(...summary(lag));
  state.uavs.forEach((uav, index) => cards[index].show(uav, lag));
  showTiles(cutOff);
  showPads();
  byId("problems").hidden = !state.problems.length;
  byId("problems").replaceChildren(...state.problems.map((text) => element("li", {}, text)));
  if (map.ready) paintUavs();
}

/** The tone, the title and the text: the worst news comes first. */
function summary(lag) {
  const those = (test) => state.uavs.flatMap((uav, index) => (test(uav) ? [index + 1] : [])).join(", ");
  const text = `${done.length} of ${site.towerCount} towers are done.${state.simulated ? " This fleet is simulated." : ""}`;
  const heard = state.uavs.filter((uav) => uav.age_s !== null);
  if (!heard.length) return ["caution", "No UAV has been heard yet", "Check that they are switched on, and the link."];
  let who;
  if ((who = those((uav) => uav.quiet && uav.armed))) return ["bad", `Quiet in flight: UAV ${who}`, text];
  if ((who = those((uav) => uav.armed && uav.troubles.length))) return ["bad", `Needs attention: UAV ${who}`, text];
  if ((who = those((uav) => uav.off_pad))) return ["bad", `On the ground away from a pad: UAV ${who}`, text];
  if (done.length === site.towerCount && !those((uav) => uav.armed || uav.age_s === null)) {
    return ["good", "Finished: every UAV has landed", `${text} Audit the log to prove it.`];
  }
  if ((who = those((uav) => uav.quiet))) return ["caution", `Quiet on the ground: UAV ${who}`, text];
  const alerted = (uav) => uav.troubles.length || uav.alerts.some(([, seconds]) => seconds + lag < FRESH_ALERT_S);
  if ((who = those(alerted))) return ["caution", `Read the alerts of UAV ${who}`, text];
  if ((who = those((uav) => uav.age_s === null))) return ["caution", `Not heard yet: UAV ${who}`, text];
  return ["good", state.working ? "The fleet is at work" : "Every UAV is heard, and none is at work", text];
}

function headline(tone, title, text) {
  document.querySelector(".verdict").className = `card verdict ${tone}`;
  document.querySelector(".badge").textContent = { good: "✓", caution: "!", bad: "✕" }[tone];
  byId("verdict").textContent = title;
  byId("verdict").nextElementSibling.textContent = text;
}

function showTiles(cutOff) {
  const { finish, uavs, simulated } = state;
  const clockTime = new Date(askedAt + 1000 * finish.left_s).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit" });
  const when = finish.left_s === null ? "" : simulated ? "of simulated time, " : `about ${clockTime}, `;
  const [lowest] = uavs.filter((uav) => uav.battery !== null).sort((one, other) => one.battery - other.battery);
  const figures = [
    [done.length, `of ${site.towerCount}`],
    cutOff ? ["unknown", ""] : [finish.words, when + finish.note],
    [uavs.filter((uav) => uav.armed).length, `of ${uavs.length} UAV${uavs.length > 1 ? "s" : ""}`],
    lowest ? [`${lowest.battery}%`, `UAV ${uavs.indexOf(lowest) + 1}; reserve ${lowest.reserve}%`] : ["unknown", ""],
  ];
  document.querySelectorAll(".tiles dd").forEach((tile, index) => {
    [tile.children[0].textContent, tile.children[1].textContent] = figures[index];
  });
}

function showPads() {
  const named = (numbers) => numbers.map((number) => `UAV ${number}${state.uavs[number - 1].quiet ? " (quiet)" : ""}`);
  byId("pads").tBodies[0].replaceChildren(...state.pads.map(({ pad, dead, served, waiting, coming, parked }) => {
    const kind = element("span", { className: "muted" }, site.padServices[pad] === "plug" ? "" : ` ${site.services[site.padServices[pad]].name}`);
    const fault = element("span", { className: "broken" }, dead ? " gave no charge" : "");
    const cells = [served, waiting, coming, parked].map((numbers) => element("td", {}, named(numbers).join(", ") || "–"));
    return element("tr", {}, element("th", {}, site.names[site.towerCount + pad], kind, fault), ...cells);
  }));
}

function paintDone() {
  map.drawTowers(blank(map.work), done, colour("good"), 1.2);
}

function paintUavs() {
  const context = blank(map.marks);
  const uavs = state?.uavs ?? [];
  const spots = uavs.map((uav, index) => map.isShown(index) && uav.place && map.spot(0, uav.place));
  uavs.forEach((uav, index) => {
    if (!spots[index]) return;
    map.drawLine(context, trails[index], index);
    if (uav.target === null) return;
    context.setLineDash([2, 4]);
    line(context, spots[index], map.spot(uav.target), site.pens[index].colour, 1.5);
    context.setLineDash([]);
  });
  const named = map.drawPads(context);
  const markers = map.placeUavs(spots, (index) => !uavs[index].armed);
  const lag = (Date.now() - askedAt) / 1000;
  uavs.forEach((uav, index) => {
    if (uav.quiet && markers[index]) map.drawLabel(context, `? quiet ${age(uav.age_s + lag)}`, markers[index], BAD, 700);
  });
  map.drawNames(context, named);
  map.drawUavs(context, markers, (index) => uavs[index].quiet);
}

setInterval(show, 1000);
document.addEventListener("visibilitychange", show);
poll();
