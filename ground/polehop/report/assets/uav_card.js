// One UAV on the live page, in words.

function age(seconds) {
  const whole = Math.floor(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

const FRESH_ALERT_S = 120;

class UavCard {
  constructor(index, site, find) {
    this.site = site;
    const dot = element("i", { className: "dot" });
    dot.style.background = site.pens[index].colour;
    this.phase = element("span", { className: "phase" });
    this.battery = element("b", {});
    this.meter = element("meter", { max: 100, optimum: 100, ariaLabel: "Battery" });
    this.lines = element("div", {});
    const name = element("button", { title: "Find it on the map", onclick: find }, dot, `UAV ${index + 1}`);
    const head = element("div", { className: "head" }, name, this.phase, this.meter, this.battery);
    this.box = element("li", { id: `uav-${index + 1}` }, head, this.lines);
  }

  /** `lag` is the age of the whole state, in seconds. */
  show(uav, lag) {
    const say = (className, text) => element("p", { className }, text);
    const told = ([text, seconds], className) => say(className, `“${text}” ${age(seconds + lag)} ago`);
    const heard = uav.age_s !== null;
    this.box.className = uav.quiet ? "quiet" : uav.troubles.length ? "troubled" : heard ? "" : "unheard";
    this.phase.textContent = uav.quiet ? `Quiet for ${age(uav.age_s + lag)}` : heard ? uav.phase : "Not heard yet";
    this.battery.textContent = uav.battery === null ? "" : `${uav.battery}%`;
    Object.assign(this.meter, { hidden: uav.battery === null, value: uav.battery ?? 0, low: uav.reserve, high: uav.reserve + 10 });
    const { site } = this;
    const facts = [
      uav.quiet && `Last heard: ${uav.phase}`,
      uav.target !== null && `Target: ${uav.target < site.towerCount ? "tower" : "pad"} ${site.names[uav.target]}`,
      uav.height_m !== null && `${uav.height_m} m above the ground`,
    ];
    this.lines.replaceChildren(
      say("facts", facts.filter(Boolean).join(" · ")),
      ...uav.troubles.map((text) => say("broken", text)),
      ...uav.alerts.map((alert) => told(alert, alert[1] + lag < FRESH_ALERT_S ? "alert" : "muted")),
      ...(uav.notice ? [told(uav.notice, "muted")] : []),
    );
  }
}
