// Which part of the site the map shows, and the gestures and keys that move it.

class View {
  constructor(box, home, closest, changed) {
    Object.assign(this, { box, home, closest, changed, atHome: true, pointers: new Map() });
    this.measure();
    new ResizeObserver(() => this.measure()).observe(box);
    this.listen();
  }

  screenX(x) { return (x - this.x) * this.scale + this.width / 2; }
  screenY(y) { return (this.y - y) * this.scale + this.height / 2; }
  shows(left, top, margin = 20) {
    return left > -margin && top > -margin && left < this.width + margin && top < this.height + margin;
  }

  measure() {
    this.width = this.box.clientWidth;
    this.height = this.box.clientHeight;
    if (this.atHome) this.fit(this.home);
    else this.changed();
  }

  /** Shows all of x, y, x, y, ..., and no less than `least` across. */
  fit(places, least = 0) {
    const low = [Infinity, Infinity];
    const high = [-Infinity, -Infinity];
    places.forEach((value, i) => {
      low[i % 2] = Math.min(low[i % 2], value);
      high[i % 2] = Math.max(high[i % 2], value);
    });
    const span = (axis) => Math.max(high[axis] - low[axis], least, 10 / this.closest);
    this.scale = Math.min(Math.max(this.width - 100, 50) / span(0), Math.max(this.height - 70, 50) / span(1));
    this.x = (low[0] + high[0]) / 2;
    this.y = (low[1] + high[1]) / 2;
    this.atHome = places === this.home;
    if (this.atHome) this.homeScale = this.scale;
    else if (this.scale < this.homeScale) return this.fit(this.home);
    this.scale = Math.min(this.scale, this.closest);
    this.changed();
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
    this.atHome = false;
    this.changed();
  }

  /** The place under (left, top) stays there. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const [right, down] = [left - this.width / 2, top - this.height / 2];
    this.pan(-right, -down);
    this.scale = clamp(this.scale * factor, this.homeScale / 8, this.closest);
    this.pan(right, down);
  }

  local(event) {
    const edges = this.box.getBoundingClientRect();
    return [event.clientX - edges.left, event.clientY - edges.top];
  }

  listen() {
    const { box, pointers } = this;
    const onMap = (handle) => (event) => event.target.closest("button") || handle(event);
    box.onpointerdown = onMap((event) => {
      box.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, this.local(event));
    });
    box.onpointerup = box.onpointercancel = (event) => pointers.delete(event.pointerId);
    box.onpointermove = (event) => {
      const before = pointers.get(event.pointerId);
      if (!before) return;
      const now = this.local(event);
      const other = [...pointers.values()].find((place) => place !== before);
      pointers.set(event.pointerId, now);
      this.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
      if (other) {
        const apart = ([left, top]) => Math.hypot(left - other[0], top - other[1]) || 1;
        this.zoom(apart(now) / apart(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
      }
    };
    box.addEventListener("dblclick", onMap((event) => this.zoom(2, ...this.local(event))));
    box.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-clamp(pixels, -300, 300) / 400), ...this.local(event));
    }, { passive: false });

    const keys = {
      "+": () => this.zoom(2),
      "=": () => this.zoom(2),
      "-": () => this.zoom(0.5),
      0: () => this.fit(this.home),
      ArrowLeft: () => this.pan(80, 0),
      ArrowRight: () => this.pan(-80, 0),
      ArrowUp: () => this.pan(0, 80),
      ArrowDown: () => this.pan(0, -80),
    };
    box.onkeydown = (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    };
    byId("zoom-in").onclick = keys["+"];
    byId("zoom-out").onclick = keys["-"];
    byId("zoom-fit").onclick = keys[0];
  }
}
