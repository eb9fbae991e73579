// The map: three canvases, so that a playing replay repaints only what moves.
// A page gives it `paint()`, which fills the `work` and `marks` layers, and `describe(tower)` for the tooltip.
// It may give `pick(tower)`, for a press on one.

class SiteMap {
  constructor(site, lines, page) {
    Object.assign(this, { site, page, only: null });
    const box = byId("map");
    [this.ground, this.work, this.marks] = box.querySelectorAll("canvas");
    this.shade = site.shade && shadeImage(site.shade);
    this.redraw = oncePerFrame(() => this.draw());
    const moved = site.towerCount > 2000 ? oncePerFrame(() => this.slide()) : this.redraw;
    this.view = new View(box, site.places.concat(...lines), site.planar ? 1000 : 12, moved);
    for (const name of ["pointermove", "pointerdown"]) box.addEventListener(name, (event) => this.point(event));
    box.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && (byId("tip").hidden = true));
    for (const chip of document.querySelectorAll("[data-only]")) {
      chip.onclick = () => this.showOnly(this.only === +chip.dataset.only ? null : +chip.dataset.only);
    }
  }

  showOnly(uav) {
    this.only = uav;
    for (const chip of document.querySelectorAll("[data-only]")) {
      chip.setAttribute("aria-pressed", +chip.dataset.only === uav);
    }
    this.redraw();
  }

  isShown(uav) { return this.only === null || this.only === uav; }
  place(node) { return this.site.places.slice(2 * node, 2 * node + 2); }
  spot(node, places = this.site.places) {
    return [this.view.screenX(places[2 * node]), this.view.screenY(places[2 * node + 1])];
  }

  /** A large site is too slow to draw in every frame of a gesture: its last picture moves, until a pause. */
  slide() {
    const { view, drawn } = this;
    if (drawn?.width !== view.width || drawn?.height !== view.height) return this.draw();
    const [right, down] = [view.screenX(drawn.x) - view.width / 2, view.screenY(drawn.y) - view.height / 2];
    this.transform(`translate(${right}px, ${down}px) scale(${view.scale / drawn.scale})`);
    this.drawScale();
    this.sliding = setTimeout(this.redraw, 120);
  }

  transform(how) {
    clearTimeout(this.sliding);
    this.sliding = null;
    for (const canvas of [this.ground, this.work, this.marks]) canvas.style.transform = how;
  }

  /** Whether the canvases show the view as it is now, so that a page may add to them. */
  get ready() { return Boolean(this.drawn) && !this.sliding; }

  draw() {
    const { site, view } = this;
    this.drawn = { ...view };
    this.transform("");
    const zoom = view.scale / view.homeScale;
    this.dot = clamp((42 * Math.sqrt((zoom * view.width) / 900)) / Math.sqrt(site.towerCount), 1.2, 4.5);
    byId("tip").hidden = true;
    const context = blank(this.ground);
    this.drawGround(context);
    this.drawWires(context);
    this.drawTowers(context, Array(site.towerCount).keys(), "#9aa4af", 0.8);
    this.drawCrosses(context, site.asideNames.keys(), colour("muted"), site.asidePlaces);
    this.drawScale();
    this.page.paint();
  }

  drawGround(context) {
    const { view, site } = this;
    if (this.shade) {
      const { x, y, cell, columns, rows } = site.shade;
      const size = cell * view.scale;
      context.drawImage(this.shade, view.screenX(x), view.screenY(y + rows * cell), columns * size, rows * size);
    }
    Object.assign(context, { strokeStyle: BAD, fillStyle: "#b3261e22", lineWidth: 1.2 });
    for (const ring of [...site.zones, site.fence]) {
      context.beginPath();
      for (let i = 0; 2 * i < ring.length; i++) context.lineTo(...this.spot(i, ring));
      context.closePath();
      if (ring === site.fence) context.setLineDash([7, 5]);
      else context.fill();
      context.stroke();
    }
    context.setLineDash([]);
  }

  /** Spans, towers that only stand in the way and, from close by, the places of the shots. */
  drawWires(context) {
    const { site, view } = this;
    Object.assign(context, { strokeStyle: colour("wire"), lineWidth: clamp(this.dot * 0.9, 1, 4), globalAlpha: 0.4 });
    context.beginPath();
    site.spans.forEach((end, i) => context[i % 2 ? "lineTo" : "moveTo"](...this.spot(end, site.standing)));
    context.stroke();
    Object.assign(context, { strokeStyle: colour("muted"), lineWidth: 1, globalAlpha: 1 });
    const ring = (x, y, radius) => view.shows(x, y) && context.stroke(new Path2D(`M${x - radius} ${y}a${radius} ${radius} 0 1 1 0 0.01z`));
    for (let i = site.towerCount; 2 * i < site.standing.length; i++) ring(...this.spot(i, site.standing), 0.8 * this.dot);
    if (view.scale < 0.6) return;
    site.shots.forEach((marks, tower) => {
      const [x, y] = this.spot(tower);
      for (const [, east, north] of marks) ring(x + east * view.scale, y - north * view.scale, 5);
    });
  }

  /** A UAV's line through x, y, x, y, ..., less what is off the map or finer than a pixel. */
  drawLine(context, places, uav) {
    const { view } = this;
    const pen = this.site.pens[uav];
    Object.assign(context, { strokeStyle: pen.colour, lineWidth: clamp(this.dot * 0.55, 1, 2) });
    context.setLineDash(pen.dashes);
    context.beginPath();
    let [fromX, fromY] = this.spot(0, places);
    let drawing = false;
    for (let i = 2; i < places.length; i += 2) {
      const x = view.screenX(places[i]);
      const y = view.screenY(places[i + 1]);
      if (Math.abs(x - fromX) + Math.abs(y - fromY) < 1 && i + 2 < places.length) continue;
      const beside = Math.max(x, fromX) < 0 || Math.min(x, fromX) > view.width;
      const visible = !(beside || Math.max(y, fromY) < 0 || Math.min(y, fromY) > view.height);
      if (visible && !drawing) context.moveTo(fromX, fromY);
      if (visible) context.lineTo(x, y);
      [fromX, fromY, drawing] = [x, y, visible];
    }
    context.stroke();
    context.setLineDash([]);
  }

  drawTowers(context, towers, fill, size = 1) {
    const radius = this.dot * size;
    context.fillStyle = fill;
    for (const tower of towers) {
      const [x, y] = this.spot(tower);
      if (!this.view.shows(x, y)) continue;
      if (radius < 1.8) {
        context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius); // far quicker, and looks the same
      } else {
        context.beginPath();
        context.arc(x, y, radius, 0, 2 * Math.PI);
        context.fill();
      }
    }
  }

  /** Slanted for nodes of the site, upright for other places. */
  drawCrosses(context, indices, stroke, places = this.site.places) {
    const arm = Math.max(this.dot + 1, 3.5);
    const slant = places === this.site.places ? arm : 0;
    Object.assign(context, { strokeStyle: stroke, lineWidth: 1.8 });
    for (const index of indices) {
      const [x, y] = this.spot(index, places);
      if (!this.view.shows(x, y)) continue;
      context.beginPath();
      context.moveTo(x - arm, y - slant);
      context.lineTo(x + arm, y + slant);
      context.moveTo(x - slant, y + arm);
      context.lineTo(x + slant, y - arm);
      context.stroke();
    }
  }

  /** Pads, and as many names as fit without covering each other. */
  drawPads(context) {
    const { site, view } = this;
    const inView = (first, after) => {
      const nodes = [];
      for (let node = first; node < after; node++) if (view.shows(...this.spot(node))) nodes.push(node);
      return nodes;
    };
    const pads = inView(site.towerCount, site.names.length);
    const half = pads.length > 80 ? 1.5 : pads.length > 12 ? 2.5 : 7; // many would hide the routes
    this.labels = [];
    Object.assign(context, { textAlign: "center", font: `700 9px ${FONT}` });
    for (const pad of pads) {
      const [[x, y], service] = [this.spot(pad), site.services[site.padServices[pad - site.towerCount]]];
      context.fillStyle = "#fff";
      context.fillRect(x - half - 1, y - half - 1, 2 * half + 2, 2 * half + 2);
      context.fillStyle = service.colour;
      context.fillRect(x - half, y - half, 2 * half, 2 * half);
      context.fillStyle = "#fff";
      if (half > 4) context.fillText(service.letter, x, y + 0.5);
      this.labels.push([x - half, x + half, y]);
    }
    const towers = view.scale > 3 * view.homeScale || site.towerCount <= 25 ? inView(0, site.towerCount) : [];
    return [...(pads.length <= 30 ? pads : []), ...(towers.length <= 25 ? towers : [])];
  }

  /** Where each UAV's marker goes. Those on one pad would hide it and each other, so they line up just above it. */
  placeUavs(spots, isParked) {
    const { names, towerCount } = this.site;
    const padSpots = names.slice(towerCount).map((_, pad) => this.spot(towerCount + pad));
    const markers = [...spots];
    const rows = new Map();
    spots.forEach((spot, uav) => {
      const pad = spot && isParked(uav) && padSpots.find(([x, y]) => Math.hypot(x - spot[0], y - spot[1]) < 14);
      if (pad) rows.set(pad, [...(rows.get(pad) ?? []), uav]);
    });
    for (const [[x, y], uavs] of rows) {
      const across = Math.min(uavs.length, 6);
      uavs.forEach((uav, i) => (markers[uav] = [x + 17 * ((i % 6) - (across - 1) / 2), y - 18 - 17 * Math.floor(i / 6)]));
    }
    for (const [x, y] of markers.filter(Boolean)) this.labels.push([x - 10, x + 10, y]);
    return markers;
  }

  /** A UAV whose place is old is drawn hollow. */
  drawUavs(context, markers, isOld = () => false) {
    Object.assign(context, { textAlign: "center", font: `700 11px ${FONT}`, lineWidth: 2 });
    markers.forEach((spot, uav) => {
      if (!spot) return;
      [context.fillStyle, context.strokeStyle] = isOld(uav) ? ["#fff", BAD] : [this.site.pens[uav].colour, "#fff"];
      context.beginPath();
      context.arc(...spot, 9, 0, 2 * Math.PI);
      context.fill();
      context.stroke();
      context.fillStyle = context.strokeStyle;
      context.fillText(uav + 1, spot[0], spot[1] + 0.5);
    });
  }

  drawLabel(context, text, [x, y], fill = INK, weight = 500) {
    Object.assign(context, { textAlign: "left", font: `${weight} 12px ${FONT}` });
    Object.assign(context, { strokeStyle: "#ffffffe0", lineWidth: 3 });
    const width = context.measureText(text).width;
    const isFree = ([left, top]) => left > 0 && left + width < this.view.width &&
      !this.labels.some(([from, to, row]) => left < to && left + width > from && Math.abs(row - top) < 14);
    const place = [[x + 12, y], [x - 12 - width, y], [x - width / 2, y + 17], [x - width / 2, y - 17]].find(isFree);
    if (!place) return;
    this.labels.push([place[0], place[0] + width, place[1]]);
    context.fillStyle = fill;
    context.strokeText(text, ...place);
    context.fillText(text, ...place);
  }

  drawNames(context, nodes) {
    for (const [x, y] of nodes.map((node) => this.spot(node))) this.labels.push([x - 5, x + 5, y]);
    for (const node of nodes) this.drawLabel(context, this.site.names[node].slice(0, 24), this.spot(node));
  }

  drawScale() {
    const most = 130 / this.view.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = +([5, 2, 1].find((step) => step * power <= most) * power || power).toPrecision(1);
    const metres = length >= 1000 ? `${length / 1000} km` : `${length} m`;
    byId("scale").textContent = this.site.planar ? length : metres;
    byId("scale").style.width = `${length * this.view.scale}px`;
  }

  point(event) {
    const { site, view } = this;
    const [left, top] = view.local(event);
    let [nearest, text] = [12, null];
    const search = (places, describe) => {
      for (let i = places.length / 2 - 1; i >= 0; i--) {
        const apart = Math.hypot(view.screenX(places[2 * i]) - left, view.screenY(places[2 * i + 1]) - top);
        if (apart < nearest) [nearest, text] = [apart, describe(i)];
      }
    };
    let tower = null;
    search(site.places, (node) => {
      tower = node < site.towerCount ? node : null;
      const service = site.services[site.padServices[node - site.towerCount]];
      return `${site.names[node]}: ${service ? `${service.name}. ${service.meaning}` : this.page.describe(node)}`;
    });
    search(site.asidePlaces, (index) => site.asideNames[index]);
    if (event.type === "pointerdown" && tower !== null) this.page.pick?.(tower);
    const tip = Object.assign(byId("tip"), { hidden: text === null, textContent: text });
    tip.style.left = "0";
    tip.style.left = `${clamp(left - tip.offsetWidth / 2, 4, view.width - tip.offsetWidth - 4)}px`;
    tip.style.top = `${top > 70 ? top - tip.offsetHeight - 14 : top + 20}px`;
  }
}

function shadeImage({ columns, rows, dark }) {
  const pixels = new ImageData(columns, rows);
  const values = atob(dark);
  for (let i = 0; i < values.length; i++) {
    const northUp = (rows - 1 - Math.floor(i / columns)) * columns + (i % columns);
    pixels.data.set([60, 76, 70, values.charCodeAt(i) * 0.25], 4 * northUp);
  }
  const image = element("canvas", { width: columns, height: rows });
  image.getContext("2d").putImageData(pixels, 0, 0);
  return image;
}
