// A lane for each UAV: its battery against the reserve, what it was doing, and when it decided.

class Timeline extends Lanes {
  constructor(flights, decisions, ...rest) {
    super("timeline", flights.length > 8 ? 30 : 50, 25, flights, ...rest);
    this.decisions = decisions;
    this.frame();
  }

  pick(time, uav, onStrip) {
    return onStrip && this.decisions.selectNear(uav, time, (5 * (this.to - this.from)) / this.width);
  }

  words(flight, time) {
    const battery = flight.batteryAt(time);
    return [flight.phaseAt(time), battery !== undefined && `${Math.round(battery)}%`];
  }

  drawLane(context, uav, x, top) {
    const { reserve } = this.flights[uav];
    const y = (percent) => top + this.chart * (1 - percent / 100);
    context.fillText("100%", this.left - 5, y(100) + 3);
    context.fillStyle = BAD;
    context.fillText(`${Math.round(reserve)}%`, this.left - 5, y(reserve));
    this.clip(context, top);
    this.drawBattery(context, uav, x, y);
    this.drawPhases(context, uav, x, y(0) + 2);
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
