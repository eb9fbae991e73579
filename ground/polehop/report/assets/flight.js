// One UAV's flight, to be asked about any moment. Times are seconds from the fleet's first arming.

const PHASES = ["waiting", "charging", "flying", "inspecting", "unseen"]; // a later one covers an earlier

/** Columns come in tenths, each value as its difference from the one before. */
function unpack(differences) {
  let sum = 0;
  return Float64Array.from(differences, (difference) => (sum += difference) / 10);
}

class Flight {
  constructor({ reserve, path, battery, phases }) {
    this.reserve = reserve;
    [this.times, this.x, this.y, this.z, this.ground, this.wire] = path.map(unpack); // wire: above the ground
    [this.readingTimes, this.readings] = battery.map(unpack);
    this.spans = Object.fromEntries(PHASES.map((name) => [name, unpack(phases[name] ?? [])])); // start, end, ...
  }

  /** x, y, its altitude and the ground's; null before its first position. */
  placeAt(time) {
    const next = countUpTo(this.times, time);
    if (next === 0) return null;
    const [a, b] = [next - 1, Math.min(next, this.times.length - 1)];
    const share = a === b ? 0 : (time - this.times[a]) / (this.times[b] - this.times[a]);
    return [this.x, this.y, this.z, this.ground].map((axis) => axis[a] + share * (axis[b] - axis[a]));
  }

  /** x, y, x, y, ... from one moment to another. */
  lineBetween(start, end) {
    const line = this.placeAt(start)?.slice(0, 2) ?? [];
    const after = countUpTo(this.times, end);
    for (let i = countUpTo(this.times, start); i < after; i++) line.push(this.x[i], this.y[i]);
    return line.concat(this.placeAt(end)?.slice(0, 2) ?? []);
  }

  phaseAt(time) {
    const phase = PHASES.findLast((name) => countUpTo(this.spans[name], time) % 2 === 1);
    if (phase) return phase === "unseen" ? "not in the log" : phase;
    return time >= this.spans.waiting[1] ? "log ended" : "no log";
  }

  batteryAt(time) {
    return this.readings[countUpTo(this.readingTimes, time) - 1];
  }
}
