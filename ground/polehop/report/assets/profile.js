// A lane for each UAV: its height between the ground, the wires beneath it and the ceiling.

class Profile extends Lanes {
  constructor(flights, ...rest) {
    super("profile", flights.length > 8 ? 70 : flights.length > 3 ? 110 : 150, 6, flights, ...rest);
    byId("datum")?.addEventListener("change", () => this.draw());
    this.frame();
  }

  words(flight, time) {
    const [, , z, ground] = flight.placeAt(time) ?? [];
    if (!["flying", "inspecting"].includes(flight.phaseAt(time)) || z === undefined) return [];
    return [`${Math.round(Math.abs(z - ground))} m ${z - ground < -0.5 ? "below" : "above"} the ground`];
  }

  drawLane(context, uav, x, top) {
    const { times, z, ground, wire } = this.flights[uav];
    const shown = [];
    const last = Math.min(countUpTo(times, this.to), times.length - 1);
    for (let i = Math.max(countUpTo(times, this.from) - 1, 0); i <= last; i++) shown.push(i);
    if (!shown.length) return;
    const overSea = byId("datum")?.value === "sea";
    const floor = (i) => (overSea ? ground[i] : 0);
    const flown = (i) => floor(i) + z[i] - ground[i];
    const low = shown.reduce((least, i) => Math.min(least, floor(i), flown(i)), Infinity);
    const high = shown.reduce((most, i) => Math.max(most, floor(i) + data.ceiling, flown(i)), -Infinity);
    const y = (height) => top + 4 + (this.chart - 10) * (1 - (height - low) / (high - low));
    for (const height of [low, (low + high) / 2, high]) context.fillText(`${Math.round(height) + 0} m`, this.left - 5, y(height));
    this.clip(context, top);
    const trace = (height) => {
      context.beginPath();
      for (const i of shown) context.lineTo(x(times[i]), y(height(i)));
    };
    trace(floor);
    context.lineTo(x(times[last]), top + this.chart);
    context.lineTo(x(times[shown[0]]), top + this.chart);
    context.fillStyle = colour("ground");
    context.fill();

    context.beginPath();
    for (const i of shown.filter((at) => wire[at] > 0)) {
      const next = wire[i + 1] > 0 ? i + 1 : i;
      context.moveTo(x(times[i]) - 1, y(floor(i) + wire[i]));
      context.lineTo(x(times[next]) + 1, y(floor(next) + wire[next]));
    }
    Object.assign(context, { strokeStyle: colour("wire"), lineWidth: 2.5 });
    context.stroke();

    trace((i) => floor(i) + data.ceiling);
    Object.assign(context, { strokeStyle: BAD, lineWidth: 1 });
    context.setLineDash([5, 3]);
    context.stroke();
    context.setLineDash([]);
    trace(flown);
    Object.assign(context, { strokeStyle: data.map.pens[uav].colour, lineWidth: 1.6 });
    context.stroke();
  }
}
