// A scene is the data that one moment shows, whichever view draws it.

const PREFERRED_NAMES = ["state", "selected", "x", "color", "root", "leader"];

class SceneBuilder {
  constructor(run, log) {
    this.run = run;
    this.log = log;
    this.scales = new Map();
    this.picks = new Map();
  }

  scale(name) {
    return remembered(this.scales, name, () => new Scale(this.run, name));
  }

  /** The scene at a moment. `color` and `arrows` are shown names, or "" to choose automatically. */
  scene(moment, { color, arrows, chosen }) {
    const { run, log } = this;
    const picked = remembered(this.picks, moment.isEnd || run.phaseAt(moment.index), () => this.pick(moment));
    const column = (key) => run.nodes.map((node) => run.value(node, key, moment));
    const early = run.changes.has("input") && column(picked.color).every((value) => value === undefined) && "input";
    const [name, written] = [color || early || picked.color, color || early || picked.written];
    const pointer = arrows || picked.arrows;
    const [scale, messages, edges] = [this.scale(name), log.at(moment), run.edgesAt(moment)];
    const [statuses, outputs, shown] = [run.statusesAt(moment), column(OUTPUT), column("selected")];
    const values = name === STATUS ? statuses : column(name);
    const unlessDown = (value, node) => (statuses[node] === "crashed" ? "false" : value);
    const transmits = run.isPolicy ? column("transmit").map(unlessDown) : [];
    const selected = new Set(
      run.nodes.filter((node) => (transmits[node] ?? outputs[node] ?? shown[node]) === "true" || values[node] === "in"),
    );
    const hasCollided = ({ outcome }) => outcome.kind === "collide" && (!moment.byTime || outcome.time <= moment.time);
    return {
      moment,
      chosen,
      name,
      values,
      scale,
      written,
      pointer,
      messages,
      edges,
      transmits,
      colors: values.map((value) => scale.color(value)),
      texts: written === STATUS ? [] : written === name ? values : column(written),
      statuses,
      selected,
      cuts: run.cutsAt(moment, edges),
      arrows: run.nodes.flatMap((from) =>
        run
          .targets(from, pointer, moment)
          .filter((to) => to !== from)
          .map((to) => ({ from, to })),
      ),
      jammed: new Set([
        ...messages.filter(hasCollided).map(({ to }) => to),
        ...run.nodes.filter((node) => transmits[node] === "collided"),
      ]),
      clashes: run.isPolicy
        ? edges.filter(({ u, v }) => transmits[u] === "collided" && transmits[v] === "collided")
        : this.clashes(moment, selected),
      waits: Object.entries((moment.isEnd && run.end?.waiting) || {}).map(([label, { round, on }]) => ({
        node: run.ids.get(label),
        round,
        on: on.map((other) => run.ids.get(other)),
      })),
    };
  }

  /** The neighbors that are both selected at the end, from the moment at which both are. */
  clashes({ isEnd }, selected) {
    const { end, ids } = this.run;
    return (Array.isArray(end?.collisions) ? end.collisions : [])
      .map(([u, v]) => ({ u: ids.get(u), v: ids.get(v) }))
      .filter(({ u, v }) => isEnd || (selected.has(u) && selected.has(v)));
  }

  /** Choose, from the names that change in a moment's phase, those for colors, node text and arrows. */
  pick(moment) {
    const { run } = this;
    if (run.isPolicy) return { color: "queue", written: "queue" };
    const [begin, end] = run
      .phaseAt(moment.index)
      .slice(0, 2)
      .map((frame) => run.indexOf(frame));
    const column = (name, index) =>
      run.nodes.map((node) => run.value(node, name, { index })).filter((value) => value !== undefined);
    const isDrawnApart = (name) => run.hasSchedule && ["schedule", "load", "gamma"].includes(name);
    const changing = run.names.filter(
      (name) =>
        !name.startsWith("(") && !isDrawnApart(name) && [...run.changes.get(name)].some((at) => at >= begin && at <= end),
    );
    const isLocal = (name) =>
      run.pointers.has(name) &&
      !PREFERRED_NAMES.includes(name) &&
      run.pointers.get(name).near >= 0.9 * run.pointers.get(name).all;
    const late = run.phases.length > 1 ? Math.max(begin, end - 1) : end;
    const active = changing.filter((name) => !isLocal(name) && 2 * column(name, late).length >= run.nodes.length);
    active.sort((a, b) => (a === "input") - (b === "input"));
    const known = PREFERRED_NAMES.filter((name) => active.includes(name));
    const varies = (name) => name === "root" || new Set(column(name, late)).size > 1;
    const outputs = column(OUTPUT, moment.index);
    const tree = changing.find(isLocal);
    // When a tree is drawn, a text output usually just repeats the parent.
    const isShort = (value) => typeof value === "number" || MEANINGS.has(value) || (!tree && value.length <= 8);
    const areShort = outputs.some((value) => value !== "none") && outputs.every(isShort);
    let color = known.find(varies) ?? known[0] ?? active[0] ?? (this.scale(WEIGHT).isNumeric ? WEIGHT : STATUS);
    if (moment.isEnd && areShort) color = OUTPUT;
    // A color alone identifies a state or a node id, so the node's text can show a number.
    const isWord = run.pointers.has(color) || [...this.scale(color).ranks.keys()].every((value) => MEANINGS.has(value));
    const numbers = [...(color === OUTPUT ? [] : active), ...(run.end?.selected ? [WEIGHT] : [])];
    const written =
      (isWord && numbers.find((name) => !["input", "since"].includes(name) && this.scale(name).isNumeric)) || color;
    const hasVerdict = moment.isEnd && (run.end?.selected || run.end?.waiting);
    return { color, written, arrows: hasVerdict ? undefined : tree };
  }
}
