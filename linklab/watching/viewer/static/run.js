// A run's nodes and edges at any moment. The data is described in frames.py, and is never changed here.
// `index` counts the kept frames, and `frame` all of them.

const PHASE = "(phase)";
const STATUS = "(status)";
const OUTPUT = "(output)";
const WEIGHT = "(weight)";
const ID = "(id)";

const edgeKey = (u, v) => (u < v ? `${u}-${v}` : `${v}-${u}`);

/** A fault added at a moment starts 0.001 later. Faults within this much time are drawn at once. */
const SOON = 0.0025;
const isSoon = (at, { time }) => at > time && at <= time + SOON;

class Run {
  constructor(data) {
    Object.assign(this, data, { data });
    this.labels = data.graph.labels;
    this.nodes = this.labels.map((_, node) => node);
    this.ids = new Map(this.labels.map((label, node) => [label, node]));
    this.hasRounds = data.tick === null;
    this.lastIndex = data.frames.length - 1;
    this.lastFrame = data.frames[this.lastIndex];
    this.isThinned = !data.window && this.lastIndex < this.lastFrame;
    this.traitors = new Set(data.traitors.map((label) => this.ids.get(label)));
    this.readEdges(data.graph);
    this.states = data.states.map(
      (state, node) =>
        new Map([...Object.entries(state), [WEIGHT, [0, 0, data.graph.weights[node]]], [ID, [0, 0, node]]]),
    );

    // `changes`: for each name, the frames in which some node changed its value.
    // `pointers`: for each name that holds node ids, how many there are and how many are neighbors.
    this.changes = new Map();
    this.pointers = new Map();
    this.states.forEach((state, node) => {
      for (const [name, history] of state) {
        const frames = remembered(this.changes, name, () => new Set());
        for (let k = 0; k < history.length; k += 3) {
          frames.add(history[k]);
          if (!Array.isArray(history[k + 2])) continue;
          const tally = remembered(this.pointers, name, () => ({ near: 0, all: 0 }));
          for (const other of history[k + 2].flat()) {
            tally.all += other !== node;
            tally.near += this.everEdges.has(edgeKey(node, other));
          }
        }
      }
    });
    this.names = [...this.changes.keys()].sort((a, b) => a.startsWith("(") - b.startsWith("("));
    this.hasSchedule = this.states.some((state) => state.get("schedule")?.some((value) => value?.spans?.length));
    this.isPolicy = ["slot", "queue", "transmit"].every((name) => this.changes.has(name));
  }

  readEdges({ edges, edge_weights: weights, arcs = [] }) {
    this.firstNeighbors = this.labels.map(() => []);
    this.everEdges = new Map();
    edges.forEach(([u, v], k) => {
      this.firstNeighbors[u].push(v);
      this.firstNeighbors[v].push(u);
      this.everEdges.set(edgeKey(u, v), { u, v, weight: weights?.[k], arcs: [], atFirst: true });
    });
    for (const neighbors of this.firstNeighbors) neighbors.sort(ascending);
    for (const [from, to, weight] of arcs) this.everEdges.get(edgeKey(from, to))?.arcs.push({ from, to, weight });
    for (const [u, v, history] of this.rewired) {
      remembered(this.everEdges, edgeKey(u, v), () => ({
        u,
        v,
        weight: weights && 1,
        arcs: [],
        atFirst: false,
      })).history = history;
    }
    this.allEdges = [...this.everEdges.values()];
  }

  /** A number, a text, or undefined if the node has not shown that name. */
  value(node, name, moment) {
    return this.written(valueIn(this.states[node].get(name) ?? [], moment));
  }

  written(value) {
    if (value?.n || value?.spans) return dataInWords(value);
    if (!Array.isArray(value)) return value ?? undefined;
    const labels = value
      .flat()
      .map((node) => this.labels[node])
      .join(", ");
    return Array.isArray(value[0]) ? `[${shortened(labels, 200)}]` : labels;
  }

  /** A node's stretches of time in the schedule, as [start, end, ...]. */
  spans(node, moment) {
    return valueIn(this.states[node].get("schedule") ?? [], moment)?.spans ?? [];
  }

  /** The nodes that a shown value names. */
  targets(node, name, moment) {
    const value = valueIn(this.states[node].get(name) ?? [], moment);
    return Array.isArray(value) ? value.flat() : [];
  }

  /** The targets of the faults of a kind that are active at a moment, or by rounds during its round. */
  marked(kind, { index, time, byTime }) {
    const since = byTime || !index ? time : this.times[index - 1];
    const hasEnded = (until) => until !== null && (until <= since || (until > time && until <= time + SOON));
    return this.marks[kind].filter(([, at, until]) => at <= time + SOON && !hasEnded(until)).map(([what]) => what);
  }

  /** The edges that a cut or a partition silences. */
  cutsAt(moment, edges) {
    const cuts = new Set(this.marked("cuts", moment).map((ends) => edgeKey(...ends)));
    const sides = this.marked("partitions", moment).map((nodes) => new Set(nodes));
    if (!cuts.size && !sides.length) return [];
    return edges.filter(({ u, v }) => cuts.has(edgeKey(u, v)) || sides.some((side) => side.has(u) !== side.has(v)));
  }

  statusesAt(moment) {
    const statuses = this.nodes.map((node) => this.value(node, STATUS, moment));
    for (const [node, at, restart] of this.marks.crashes) {
      if (isSoon(at, moment) && statuses[node] === "running") statuses[node] = "crashed";
      if (isSoon(restart, moment) && statuses[node] === "crashed") statuses[node] = "running";
    }
    return statuses;
  }

  edgesAt(moment) {
    if (!this.rewired.length) return this.allEdges;
    const [parts, joins] = [this.marks.parts, this.marks.joins].map(
      (marks) => new Set(marks.filter(([, at]) => isSoon(at, moment)).map(([ends]) => edgeKey(...ends))),
    );
    const isThere = ({ u, v, history = [], atFirst }) =>
      joins.has(edgeKey(u, v)) || (!parts.has(edgeKey(u, v)) && (valueIn(history, moment) ?? atFirst));
    return this.allEdges.filter(isThere);
  }

  /** Node positions at a moment. Nodes move only in the first layout, interpolated between steps. */
  pointsAt(layout, moment) {
    if (layout !== this.layouts[0]) return layout.nodes;
    const points = [...layout.nodes];
    for (const [node, at, point] of this.marks.moves ?? []) {
      if (at <= moment.time + SOON) points[node] = point.map((x, axis) => (x - layout.corner[axis]) / layout.side);
    }
    for (const [node, history] of this.walks) {
      const scaled = (point) =>
        point?.map((value, axis) => (value - layout.corner[axis]) / layout.side) ?? points[node];
      const [here, next] = [moment, { ...moment, time: Math.ceil(moment.time) }].map((when) =>
        scaled(valueIn(history, when)),
      );
      points[node] = here.map((value, axis) => value + (next[axis] - value) * (moment.time % 1));
    }
    return points;
  }

  /** A node's label, with its id if ids are shuffled, and a note if it is a traitor. */
  caption(node) {
    return (
      this.labels[node] + (this.given?.shuffle ? ` (id ${node})` : "") + (this.traitors.has(node) ? " (traitor)" : "")
    );
  }

  /** The last kept frame at or before a frame. */
  indexOf(frame) {
    return Math.max(0, search(this.frames.length, (index) => this.frames[index] > frame) - 1);
  }

  phaseAt(index) {
    return this.phases.find(([, last]) => this.frames[index] <= last) ?? this.phases.at(-1);
  }
}
