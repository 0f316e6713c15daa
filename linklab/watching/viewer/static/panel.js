// The side panel: all nodes, or the chosen thing.

const ONLY_NEAR = "The lab plots only the steps around this moment. Export the offline page for the whole run.";
const heading = (text) => element("h3", {}, text);

/** The nodes whose labels hold a text, with an exact match first. */
function nodesNamed({ nodes, labels }, text) {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return nodes;
  const rank = (node) => (labels[node] === text.trim()) + (labels[node].toLowerCase() === wanted);
  return nodes.filter((node) => labels[node].toLowerCase().includes(wanted)).sort((a, b) => rank(b) - rank(a));
}

class Panel {
  show(run, log) {
    Object.assign(this, { run, log });
  }

  /** Redraw the panel, and restore the focus to the button that had it. */
  draw(panel, scene) {
    const { chosen } = scene;
    const hadFocus = panel.contains(document.activeElement) && document.activeElement.dataset.thing;
    this.plots = [];
    panel.replaceChildren(
      ...(chosen ? [link(null, "All nodes", "close"), ...this[chosen.kind](scene)] : this.overview(scene)),
    );
    for (const { canvas, lines } of this.plots) drawLines(canvas, this.run, lines, scene.moment);
    if (hadFocus === false) return;
    const buttons = [...panel.querySelectorAll("button")];
    (buttons.find(({ dataset }) => dataset.thing === hadFocus) ?? buttons[0])?.focus({ preventScroll: true });
  }

  nodeLink = (node) => link(nodeThing(node), this.run.labels[node]);

  payloadCell(message) {
    const fate = fateInWords(message);
    const text = link(messageThing(message), payloadInWords(this.run, message) || '""', "payload");
    return [
      swatch(typeColor(message.type), "marker"),
      text,
      element("span", { className: "lost" }, fate && ` ${fate}`),
    ];
  }

  waiting(waits) {
    const needs = ({ round, on }) =>
      `${round ? `round ${round} from ` : ""}${on.map((node) => this.run.labels[node]).join(round ? " and " : " or ") || "nobody"}`;
    return waits.length
      ? [heading("Who waits for whom"), table("waiting", waits, (wait) => [this.nodeLink(wait.node), needs(wait)])]
      : [];
  }

  /** The list of current messages. At round 0 it shows those of round 1, which are already in flight. */
  traffic({ messages, moment }) {
    const { run, log } = this;
    const listed = moment.byTime || moment.index || !run.lastIndex ? messages : log.at({ index: 1 });
    const route = (message) => link(messageThing(message), `${run.labels[message.from]} → ${run.labels[message.to]}`);
    return [heading("Messages"), table("mail", listed, (message) => [route(message), this.payloadCell(message)], 24)];
  }

  overview(scene) {
    const { name, values, colors, waits } = scene;
    const nodes = nodesNamed(this.run, byId("find").value);
    return [
      element("p", { className: "hint" }, "Click a node, a message or an edge, or press N, M or E."),
      ...this.waiting(waits),
      heading(name),
      table("nodes", nodes, (node) => [[swatch(colors[node]), this.nodeLink(node)], format(values[node])]),
      ...(this.listsMessages ? this.traffic(scene) : []),
    ];
  }

  node({ moment, name, messages, statuses, edges, waits, chosen: { node } }) {
    const { run } = this;
    const state = run.names
      .map((key) => [key, key === STATUS ? statuses[node] : run.value(node, key, moment)])
      .filter(([, value]) => value !== undefined);
    const messageTable = (id, end, peer) =>
      table(
        id,
        messages.filter((message) => message[end] === node),
        (message) => [this.nodeLink(message[peer]), this.payloadCell(message)],
      );
    this.plots = [...run.states[node]]
      .filter(([key]) => key !== "slot" && !isCategory(run, key))
      .map(([key, history]) => ({ key, history, lines: linesOf(history), canvas: element("canvas") }))
      .filter(({ lines }) => [...lines.values()].some((steps) => steps.length > 1))
      .sort((a, b) => (b.key === name) - (a.key === name) || b.history.length - a.history.length);
    const plots = this.plots.map((it) => [heading(it.key), it.canvas, plotKeys(it.lines, it.history, moment)].flat());
    const edgeRow = (edge) => [
      this.nodeLink(edge.u + edge.v - node),
      link(edgeThing(edge), edge.weight === undefined ? "edge" : `weight ${format(edge.weight)}`),
    ];
    return [
      element("h2", {}, run.caption(node)),
      ...this.waiting(waits.filter((wait) => wait.node === node)),
      ...plots.slice(0, 2).flat(),
      ...(run.unfinished || run.window?.round[0] ? [element("p", {}, ONLY_NEAR)] : []),
      heading("State"),
      table("state", state, ([key, value]) => [key, format(value)]),
      heading(moment.byTime ? "On the way from" : "From"),
      messageTable("inbox", "to", "from"),
      heading(moment.byTime ? "On the way to" : "To"),
      messageTable("outbox", "from", "to"),
      heading("Neighbors"),
      table(
        "neighbors",
        edges.filter(({ u, v }) => u === node || v === node),
        edgeRow,
      ),
      ...plots.slice(2).flat(),
    ];
  }

  edge({ messages, edges, cuts, chosen: { u, v } }) {
    const { labels, everEdges } = this.run;
    const edge = everEdges.get(edgeKey(u, v));
    const route = ({ from, to }) => `${labels[from]} → ${labels[to]}`;
    const facts = [
      ["between", [this.nodeLink(u), " and ", this.nodeLink(v)]],
      ["now", cuts.includes(edge) ? "cut" : edges.includes(edge) ? "there" : "not there"],
    ];
    if (edge.weight !== undefined && !edge.arcs.length) facts.push(["weight", format(edge.weight)]);
    facts.push(...edge.arcs.map((arc) => [route(arc), `an arc of weight ${format(arc.weight)}`]));
    facts.push(
      ...[...entriesOf(edge.history)].map(({ time, value }) => [value ? "comes" : "goes", `at time ${format(time)}`]),
    );
    const carried = messages.filter(({ from, to }) => edgeKey(from, to) === edgeKey(u, v));
    return [
      element("h2", {}, "Edge"),
      table("facts", facts),
      heading("Messages"),
      table("carried", carried, (message) => [route(message), this.payloadCell(message)]),
    ];
  }

  message({ chosen }) {
    const message = this.log.find(chosen);
    const facts = [
      ["from", this.nodeLink(chosen.from)],
      ["to", this.nodeLink(chosen.to)],
      ["which", whichInWords(this.run, chosen)],
    ];
    if (!message)
      return [
        element("h2", {}, "Message"),
        table("facts", facts),
        element("p", {}, "This page holds no such message."),
      ];
    facts.push(["payload", payloadInWords(this.run, message)], ["bits", format(message.bits)]);
    if (fateInWords(message)) facts.push(["fate", element("span", { className: "lost" }, fateInWords(message))]);
    return [
      element("h2", {}, this.run.types[message.type] || "Message"),
      table("facts", facts),
      heading("Its way"),
      table("legs", message.legs, (leg) => [
        link(messageThing(message, leg), `attempt ${leg.attempt}`),
        legInWords(leg),
      ]),
    ];
  }
}
