// A lane for each UAV: its battery against the reserve, what it was doing, and when it decided.

class Timeline {
  constructor(flights, [first, last], decisions, moments, seek) {
    Object.assign(this, { flights, first, last, decisions, moments, from: first, to: last, time: last });
    this.box = byId("timeline");
    this.chart = flights.length > 8 ? 30 : 50;
    this.lane = this.chart + 46;
    this.box.style.height = `${flights.length * this.lane + 22}px`;
    this.status = flights.map((_, uav) => {
      const text = element("span", { className: "muted" });
      const label = element("div", { className: "lane" }, element("b", {}, `UAV ${uav + 1}`), text);
      label.style.top = `${uav * this.lane}px`;
      this.box.append(label);
      return text;
    });
    this.measure();
    new ResizeObserver(() => this.measure()).observe(this.box);
    byId("window").onchange = () => this.frame();
    this.box.onpointerdown = (event) => {
      this.box.setPointerCapture(event.pointerId);
      const [time, uav, onStrip] = this.under(event);
      const reach = (5 * (this.to - this.from)) / this.width;
      if (!(onStrip && decisions.selectNear(uav, time, reach))) seek(time);
    };
    this.box.onpointermove = (event) => event.buttons && seek(this.under(event)[0]);
  }

  measure() {
    this.left = 36; // for the percentages
    this.width = this.box.clientWidth - this.left - 2;
    this.frame();
  }

  under(event) {
    const edges = this.box.getBoundingClientRect();
    const share = clamp((event.clientX - edges.left - this.left) / this.width, 0, 1);
    const down = event.clientY - edges.top;
    const onStrip = down % this.lane > this.chart + 20;
    return [this.from + share * (this.to - this.from), Math.floor(down / this.lane), onStrip];
  }

  /** Puts the chosen length of time around the present moment. */
  frame() {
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
      const [battery, place, phase] = [flight.batteryAt(time), flight.placeAt(time), flight.phaseAt(time)];
      const airborne = place && ["flying", "inspecting"].includes(phase);
      const height = airborne && `${Math.round(Math.abs(place[2]))} m ${place[2] < -0.5 ? "below" : "above"} the start`;
      const parts = [phase, battery !== undefined && `${Math.round(battery)}%`, height];
      this.status[uav].textContent = parts.filter(Boolean).join(" · ");
    });
  }

  draw() {
    const context = blank(this.box.querySelector("canvas"));
    const { left, width, from, to } = this;
    const x = (time) => left + (width * (time - from)) / (to - from);
    this.drawAxis(context, x);
    this.flights.forEach((flight, uav) => {
      const top = uav * this.lane + 21;
      const y = (percent) => top + this.chart * (1 - percent / 100);
      Object.assign(context, { textAlign: "right", font: `10px ${FONT}`, fillStyle: colour("muted") });
      context.fillText("100%", left - 5, y(100) + 3);
      context.fillStyle = BAD;
      context.fillText(`${Math.round(flight.reserve)}%`, left - 5, y(flight.reserve));
      context.save();
      context.beginPath();
      context.rect(left, top - 2, width, this.lane);
      context.clip();
      this.drawBattery(context, uav, x, y);
      this.drawPhases(context, uav, x, y(0) + 2);
      context.restore();
    });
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

  drawBattery(context, uav, x, y) {
    const { readingTimes: times, readings, reserve } = this.flights[uav];
    const first = Math.max(countUpTo(times, this.from) - 1, 0);
    const last = Math.min(countUpTo(times, this.to), times.length - 1);
    const pen = data.map.pens[uav].colour;
    context.beginPath();
    for (let i = first; i <= last; i++) {
      const heldStill = i > first && (times[i] - times[i - 1] > 90 || Math.abs(readings[i] - readings[i - 1]) > 10);
      if (heldStill) context.lineTo(x(times[i]), y(readings[i - 1]));
      context.lineTo(x(times[i]), y(readings[i]));
    }
    Object.assign(context, { strokeStyle: pen, fillStyle: `${pen}22`, lineWidth: 1.5 });
    context.stroke();
    context.lineTo(x(times[last]), y(0));
    context.lineTo(x(times[first]), y(0));
    context.fill();
    context.fillStyle = BAD;
    for (let dash = 0; dash < this.width; dash += 8) context.fillRect(this.left + dash, Math.round(y(reserve)), 5, 1);
    for (const moment of this.moments.filter((found) => found.uav === uav).reverse()) {
      context.fillStyle = moment.violation ? BAD : colour("caution");
      const [tip, top] = [x(moment.time), y(100) - 2];
      context.fill(new Path2D(`M${tip} ${top + 10}l-6 -10h12z`));
    }
  }

  drawPhases(context, uav, x, top) {
    for (const name of PHASES) {
      const spans = this.flights[uav].spans[name];
      context.fillStyle = colour(name);
      for (let i = 0; i < spans.length; i += 2) {
        if (spans[i + 1] < this.from || spans[i] > this.to) continue;
        const start = x(Math.max(spans[i], this.from));
        context.fillRect(start, top, x(Math.min(spans[i + 1], this.to)) - start, 12);
      }
    }
    context.fillStyle = "#7d8894";
    for (const { time } of this.decisions.of(uav)) context.fillRect(x(time) - 0.4, top + 14, 0.8, 5);
  }
}
