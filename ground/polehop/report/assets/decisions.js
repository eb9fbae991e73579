// The decisions around the present moment, and for one of them the candidates and what the guard removed.

class Decisions {
  constructor({ rows, texts }, names, chosen) {
    this.all = rows.map(([time, uav, node, why, battery, candidates, removed]) => ({
      time, uav, node, battery, candidates,
      why: texts[why],
      removed: removed.map(([other, reason]) => [other, texts[reason]]),
    }));
    Object.assign(this, { names, chosen, selected: null, only: undefined });
    if (!rows.length) return;
    const step = (by) => () => this.select(this.listed[clamp(this.index + by, 0, this.listed.length - 1)]);
    byId("earlier").onclick = step(-1);
    byId("later").onclick = step(1);
  }

  of(uav) { return this.all.filter((decision) => uav === null || decision.uav === uav); }

  select(decision) {
    if (decision) this.chosen((this.selected = decision));
  }

  selectNear(uav, time, reach) {
    const apart = (decision) => Math.abs(decision.time - time);
    const [nearest] = this.of(uav).filter((decision) => apart(decision) <= reach).sort((a, b) => apart(a) - apart(b));
    this.select(nearest);
    return Boolean(nearest);
  }

  /** A selection lasts until the player leaves its moment, or its UAV is hidden. */
  keepSelectedAt(time, only) {
    if (this.selected?.time !== time || (only !== null && only !== this.selected.uav)) this.selected = null;
  }

  show(time, only) {
    if (!this.all.length) return;
    if (only !== this.only) {
      this.listed = this.of(only);
      this.times = this.listed.map((decision) => decision.time);
    }
    const index = this.selected ? this.listed.indexOf(this.selected) : Math.max(countUpTo(this.times, time) - 1, 0);
    if (index === this.index && only === this.only) return;
    Object.assign(this, { index, only });
    const first = clamp(index - 2, 0, Math.max(this.listed.length - 5, 0));
    const hadFocus = byId("decisions").contains(document.activeElement);
    byId("decisions").replaceChildren(...this.listed.slice(first, first + 5).map((entry) => this.line(entry)));
    if (hadFocus) byId("decisions").querySelector("[aria-current=true]")?.focus({ preventScroll: true });
    byId("decision").replaceChildren(...(this.listed[index] ? this.detail(this.listed[index]) : []));
  }

  outcome({ uav, node }) {
    return `UAV ${uav + 1} ${node === null ? "stayed" : `chose ${this.names[node]}`}`;
  }

  line(decision) {
    const dot = element("i", { className: "dot" });
    dot.style.background = data.map.pens[decision.uav].colour;
    const button = element(
      "button", { onclick: () => this.select(decision) },
      element("time", {}, clock(decision.time)), dot, element("span", {}, this.outcome(decision)),
    );
    button.setAttribute("aria-current", decision === this.listed[this.index]);
    return element("li", {}, button);
  }

  detail(decision) {
    const table = (className, heads, entries) => element(
      "table", { className },
      element("thead", {}, element("tr", {}, ...heads.map((head) => element("th", {}, head)))),
      element("tbody", {}, ...entries.map(([node, text]) => element(
        "tr", { className: node === decision.node ? "own" : "" },
        element("th", {}, this.names[node]), element("td", {}, text),
      ))),
    );
    const { removed } = decision;
    const note = (text) => element("p", { className: "muted" }, text);
    const battery = decision.battery === null ? "" : `Battery ${Math.round(100 * decision.battery)}%. `;
    const scores = decision.candidates.map(([node, score]) => [node, score === null ? "no number" : String(score)]);
    return [
      element("h3", {}, this.outcome(decision)),
      note(`${battery}Decided by: ${decision.why}.`),
      scores.length ? table("", ["Candidate", "Score"], scores) : note("The rule had no candidate to score."),
      removed.length ? table("reasons", ["Guard removed", "Because"], removed) : note("The guard removed none."),
    ];
  }
}
