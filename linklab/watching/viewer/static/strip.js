// The schedule as a strip of time. Each node shows as `schedule` when it transmits, and the strip joins those.

/** The schedule's sets in order of time, each with its `start`, `end`, `nodes` and a `key` that names it. */
function setsAt(run, moment) {
  const changes = run.nodes.flatMap((node) =>
    run.spans(node, moment).map((time, k) => ({ time, node, by: k % 2 ? -1 : 1 })),
  );
  changes.sort((a, b) => a.time - b.time);
  const [sets, counts, least] = [[], run.nodes.map(() => 0), 2e-5 * changes.at(-1)?.time];
  changes.forEach(({ time: start, node, by }, k) => {
    counts[node] += by;
    const end = changes[k + 1]?.time;
    if (!(end - start > least)) return; // times are rounded to six digits
    const nodes = run.nodes.filter((it) => counts[it] > 0);
    const key = String(nodes);
    if (sets.at(-1)?.key === key && start - sets.at(-1).end <= least) sets.at(-1).end = end;
    else if (nodes.length) sets.push({ start, end, nodes, key });
  });
  return sets;
}

class Strip {
  /** `light` is called with the nodes of the set that the user points at, or with null. */
  constructor(light) {
    this.light = light;
  }

  show(run) {
    Object.assign(this, { run, shown: null });
    byId("schedule").hidden = !run.hasSchedule;
  }

  /** Draw the schedule of a moment, and tell how it differs from the one before. */
  draw(moment) {
    const { run } = this;
    if (!run.hasSchedule) return;
    const sets = setsAt(run, moment);
    const changed = [...run.changes.get("schedule")].filter((index) => index <= moment.index);
    const earlier = setsAt(run, { index: Math.max(0, ...changed) - 1 });
    const before = earlier.length ? earlier : sets;
    const shown = JSON.stringify([sets, before]);
    if (shown === this.shown) return;
    this.shown = shown;
    const absent = (some, others) => some.filter(({ key }) => !others.some((it) => it.key === key));
    const [entered, left] = [absent(sets, before), absent(before, sets)];
    const load = sets.at(-1)?.end ?? 0;
    const length = Math.max(load, before.at(-1)?.end ?? 0);
    const named = (some, verb) =>
      some.length && `${some.length > 2 ? counted(some.length, "set") : some.map((set) => this.inWords(set)).join(" and ")} ${verb}`;
    const size = counted(new Set(sets.map(({ key }) => key)).size, "set");
    const parts = [`Schedule: ${size}, load ${format(load)}, γ ${format(Math.max(0, 1 - 1 / load))}`];
    parts.push(named(entered, "came in"), named(left, "went out"));
    this.summary = sets.length ? parts.filter(Boolean).join(" · ") : "No schedule yet";
    this.point(null);
    this.rank = null;
    byId("sets").replaceChildren(...sets.map((set) => this.block(set, length, entered.includes(set))));
  }

  inWords = ({ nodes }, most = 40) => `{${shortened(nodes.map((node) => this.run.labels[node]).join(", "), most)}}`;

  block(set, length, isNew) {
    const button = element("button", { className: isNew ? "new" : "", ariaLabel: this.inWords(set) });
    const hash = [...set.key].reduce((sum, char) => (31 * sum + char.charCodeAt(0)) % 9973, 7) % PALETTE.length;
    this.rank = (hash + (hash === this.rank)) % PALETTE.length; // unlike the block before
    const [left, width] = [set.start, set.end - set.start].map((time) => `${(100 * time) / length}%`);
    Object.assign(button.style, { left, width, background: categoryColor(this.rank) });
    if (set.end - set.start > 0.05 * length) button.textContent = this.inWords(set).slice(1, -1);
    button.onpointerenter = button.onfocus = () => this.point(set);
    button.onpointerleave = button.onblur = () => document.activeElement !== button && this.point(null);
    return button;
  }

  point(set) {
    byId("schedule-text").textContent = set
      ? `${counted(set.nodes.length, "node")} from ${format(set.start)} to ${format(set.end)}: ${this.inWords(set, 160)}`
      : this.summary;
    this.light(set && new Set(set.nodes));
  }
}
