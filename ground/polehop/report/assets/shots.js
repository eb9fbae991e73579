// One tower's shots: where the site asks for them, and where each was taken and aimed.

class Shots {
  constructor(site, photos, jump) {
    Object.assign(this, { site, jump, photos: new Map() });
    for (const [tower, name, uav, time, east, north, up, yaw, pitch, error, index] of photos) {
      if (!this.photos.has(tower)) this.photos.set(tower, []);
      this.photos.get(tower).push({ name, uav, time, east, north, up, yaw, pitch, error, index });
    }
    this.list = byId("tower");
    for (let tower = 0; tower < site.towerCount; tower++) this.list.add(new Option(site.names[tower], tower));
    this.list.onchange = () => this.select(+this.list.value);
    this.tower = 0;
    new ResizeObserver(() => this.select(this.tower)).observe(byId("shot-plan"));
  }

  select(tower) {
    this.list.value = this.tower = tower;
    const [marks, photos] = [this.site.shots[tower], this.photos.get(tower) ?? []];
    this.drawPlan(marks, photos);
    this.drawSide(marks, photos);
    const degrees = (value) => (value === null ? "–" : `${Math.round(value) + 0}°`);
    byId("shot-rows").replaceChildren(...marks.flatMap(([name], number) => {
      const head = () => element("th", {}, `${number + 1}. ${this.site.shotNames[name]}`);
      const own = photos.filter((photo) => photo.name === name);
      if (!own.length) return [element("tr", {}, head(), element("td", { colSpan: 6, className: "broken" }, "not taken"))];
      return own.map(({ uav, time, yaw, pitch, error, index }) => {
        const when = element("button", { className: "link", onclick: () => this.jump(time, uav) }, clock(time));
        const cells = [uav + 1, when, ...[yaw, pitch, error].map(degrees), index ?? "–"];
        return element("tr", {}, head(), ...cells.map((cell) => element("td", {}, cell)));
      });
    }));
  }

  drawPlan(marks, photos) {
    const { site, tower } = this;
    const canvas = byId("shot-plan");
    const context = blank(canvas);
    const reach = 1.35 * Math.max(15, ...marks.map(([, east, north]) => Math.hypot(east, north)));
    const scale = Math.min(canvas.clientWidth, canvas.clientHeight) / 2 / reach;
    const at = (east, north) => [canvas.clientWidth / 2 + scale * east, canvas.clientHeight / 2 - scale * north];
    const [x, y] = site.places.slice(2 * tower, 2 * tower + 2);
    const ends = (end) => at(site.standing[2 * end] - x, site.standing[2 * end + 1] - y);
    for (let i = 0; i < site.spans.length; i += 2) line(context, ends(site.spans[i]), ends(site.spans[i + 1]), colour("wire"), 1.5);
    context.fillStyle = INK;
    context.fillRect(at(0, 0)[0] - 4, at(0, 0)[1] - 4, 8, 8);
    this.drawShots(context, marks.map(([, east, north]) => at(east, north)), marks, photos.map((photo) => {
      const { east, north, yaw, pitch } = photo;
      const [turn, out] = [(yaw * Math.PI) / 180, yaw === null || pitch < -85 ? 0 : Math.hypot(east, north)];
      return [photo, at(east, north), at(east + out * Math.sin(turn), north + out * Math.cos(turn))];
    }));
    this.caption(context, "From above, north up", scale, canvas);
  }

  /** Each shot at its true distance from the tower: those west of it on the left. */
  drawSide(marks, photos) {
    const canvas = byId("shot-side");
    const context = blank(canvas);
    const height = this.site.towerHeights[this.tower];
    const out = (east, north) => (east < 0 ? -1 : 1) * Math.hypot(east, north);
    const heights = [0, height, ...marks.map(([, , , up]) => up)];
    const [low, high] = [Math.min(...heights), Math.max(...heights)];
    const reach = 1.35 * Math.max(15, ...marks.map(([, east, north]) => Math.hypot(east, north)));
    const scale = Math.min(canvas.clientWidth / 2 / reach, (canvas.clientHeight - 80) / (high - low || 1));
    const at = (across, up) => [canvas.clientWidth / 2 + scale * across, canvas.clientHeight - 26 - scale * (up - low)];
    line(context, at(-8, 0), at(8, 0), colour("ground"), 5);
    line(context, at(0, 0), at(0, height), INK, 4);
    this.drawShots(context, marks.map(([, east, north, up]) => at(out(east, north), up)), marks, photos.map((photo) => {
      const { east, north, up, pitch } = photo;
      const [across, tilt] = [out(east, north), (pitch * Math.PI) / 180];
      const far = pitch === null ? 0 : pitch < -85 ? up - height : Math.abs(across) / Math.cos(tilt);
      return [photo, at(across, up), at(across - Math.sign(across) * far * Math.cos(tilt), up + far * Math.sin(tilt))];
    }));
    this.caption(context, `From the side; the tower is ${Math.round(height)} m tall`, scale, canvas);
  }

  drawShots(context, spots, marks, sights) {
    for (const [photo, from, to] of sights) {
      context.fillStyle = this.site.pens[photo.uav].colour;
      line(context, from, to, context.fillStyle, 1.5);
      context.beginPath();
      context.arc(...from, 4, 0, 2 * Math.PI);
      context.fill();
    }
    const numbers = new Map(); // shots that cover each other share a label
    spots.forEach((spot, number) => {
      const taken = sights.some(([photo]) => photo.name === marks[number][0]);
      Object.assign(context, { strokeStyle: taken ? colour("muted") : BAD, lineWidth: 1.5 });
      context.beginPath();
      context.arc(...spot, 8, 0, 2 * Math.PI);
      context.stroke();
      const shared = [...numbers.keys()].find(([x, y]) => Math.hypot(x - spot[0], y - spot[1]) < 14) ?? spot;
      numbers.set(shared, [...(numbers.get(shared) ?? []), number + 1]);
    });
    Object.assign(context, { fillStyle: INK, textAlign: "center", font: `600 12px ${FONT}` });
    for (const [[x, y], list] of numbers) context.fillText(list.join(", "), x, y - 17);
  }

  caption(context, text, scale, { clientHeight: bottom }) {
    Object.assign(context, { fillStyle: colour("muted"), textAlign: "left", font: `12px ${FONT}` });
    context.fillText(text, 10, 14);
    context.fillText("10 m", 16 + 10 * scale, bottom - 11);
    line(context, [10, bottom - 11], [10 + 10 * scale, bottom - 11], INK, 2);
  }
}
