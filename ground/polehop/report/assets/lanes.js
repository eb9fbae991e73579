// A chart with a lane for each UAV along the time of the flight. All such charts show the same stretch of it.
// A kind of chart gives `drawLane(context, uav, x, top)` and `words(flight, time)`.

class Lanes {
  constructor(id, chart, below, flights, [first, last], moments, seek) {
    Object.assign(this, { flights, first, last, moments, chart, from: first, to: last, time: last });
    this.box = byId(id);
    this.lane = chart + below + 21;
    this.box.style.height = `${flights.length * this.lane + 22}px`;
    this.status = flights.map((_, uav) => {
      const text = element("span", { className: "muted" });
      const label = element("div", { className: "lane" }, element("b", {}, `UAV ${uav + 1}`), text);
      label.style.top = `${uav * this.lane}px`;
      this.box.append(label);
      return text;
    });
    this.left = 46; // for the scale
    new ResizeObserver(() => this.frame()).observe(this.box);
    this.box.onpointerdown = (event) => {
      this.box.setPointerCapture(event.pointerId);
      if (!this.pick(...this.under(event))) seek(this.under(event)[0]);
    };
    this.box.onpointermove = (event) => event.buttons && seek(this.under(event)[0]);
  }

  /** Whether a press selected something, in place of moving the time. */
  pick() { return false; }

  under(event) {
    const edges = this.box.getBoundingClientRect();
    const share = clamp((event.clientX - edges.left - this.left) / this.width, 0, 1);
    const down = event.clientY - edges.top;
    const belowChart = down % this.lane > this.chart + 20;
    return [this.from + share * (this.to - this.from), Math.floor(down / this.lane), belowChart];
  }

  /** Puts the chosen length of time around the present moment. */
  frame() {
    this.width = this.box.clientWidth - this.left - 2;
    const span = Math.min(+byId("window").value, this.last - this.first);
    this.from = clamp(this.time - span / 4, this.first, this.last - span);
    this.to = this.from + span;
    this.draw();
    this.mark();
  }

  show(time) {
    this.time = time;
    if (time < this.from || time > this.to) this.frame();
    else this.mark();
  }

  mark() {
    const left = this.left + (this.width * (this.time - this.from)) / (this.to - this.from);
    this.box.querySelector(".cursor").style.transform = `translateX(${left}px)`;
  }

  describe(time) {
    this.flights.forEach((flight, uav) => {
      this.status[uav].textContent = this.words(flight, time).filter(Boolean).join(" · ");
    });
  }

  draw() {
    const context = blank(this.box.querySelector("canvas"));
    const x = (time) => this.left + (this.width * (time - this.from)) / (this.to - this.from);
    this.drawAxis(context, x);
    this.flights.forEach((_, uav) => {
      const top = uav * this.lane + 21;
      context.save();
      Object.assign(context, { textAlign: "right", font: `10px ${FONT}`, fillStyle: colour("muted") });
      this.drawLane(context, uav, x, top);
      for (const moment of this.moments.filter((found) => found.uav === uav).reverse()) {
        context.fillStyle = moment.violation ? BAD : colour("caution");
        context.fill(new Path2D(`M${x(moment.time)} ${top + 8}l-6 -10h12z`));
      }
      context.restore();
    });
  }

  /** After the scale is written: nothing more is drawn outside the lane. */
  clip(context, top) {
    context.beginPath();
    context.rect(this.left, top - 2, this.width, this.lane - 19);
    context.clip();
  }

  drawAxis(context, x) {
    const steps = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400];
    const least = ((this.to - this.from) * 70) / this.width;
    const step = steps.find((seconds) => seconds >= least) ?? 86400 * Math.ceil(least / 86400);
    const bottom = this.flights.length * this.lane;
    Object.assign(context, { textAlign: "center", font: `11px ${FONT}` });
    for (let time = Math.ceil(this.from / step) * step; time <= this.to; time += step) {
      context.fillStyle = "#eceff2";
      this.flights.forEach((_, uav) => context.fillRect(Math.round(x(time)), uav * this.lane + 21, 1, this.chart));
      context.fillStyle = colour("muted");
      const hours = step < 3600 ? clock(time).slice(0, -3) : time / 3600;
      const label = step < 60 ? clock(time) : this.last < 5400 ? `${time / 60} min` : `${hours} h`;
      context.fillText(label, Math.min(x(time), this.left + this.width - 22), bottom + 11);
    }
  }
}
