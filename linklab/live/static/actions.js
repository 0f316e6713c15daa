// The actions on the chosen message, node or edge. An action is [button name, request], where the request
// is a function that builds it, or a string that says why the action is unavailable.

function actionsOfMessage({ log }, chosen) {
  const message = log.find(chosen);
  if (!message) return [];
  // If the chosen attempt is already lost, act on the attempt that decides the message's fate.
  const own = message.legs.find(({ kind, attempt }) => attempt === chosen.attempt && kind !== "duplicate");
  const { kind, attempt, left, time } = own && own.kind !== "drop" ? own : message.outcome;
  const { from, to, round, number } = chosen;
  const takes = Number((time < Infinity ? time - left : log.usualDelay).toFixed(4));
  const whyNot = { drop: "It is lost already.", unsent: "It was not sent." }[kind];
  const action = (name, more) => whyNot ?? (() => ({ do: name, from, to, round, number, attempt, ...more?.() }));
  return [
    ["Drop", action("drop")],
    ["Copy", action("copy", () => ({ takes: takes + 1 }))],
    ["Delay", action("delay", () => ({ takes: takes + Math.max(0, extraTime.valueAsNumber || 0) }))],
  ];
}

/**
 * The page's moment for a fault at these nodes: its `time`, and the `count` of rounds or slots that have ended.
 * By rounds, each node is shown at a time of its own, which is when it sends its next round.
 */
function momentOf({ run, log, scene: { moment } }, ...nodes) {
  const { index, time, byTime } = moment;
  if (run.isPolicy) return { time, count: Math.max(...run.nodes.map((node) => run.value(node, "slot", moment) ?? 0)) };
  if (!run.hasRounds) return { time };
  if (byTime) {
    const closed = (node) => (log.sends.findLast((it) => it.from === node && it.round && it.sent <= time)?.round ?? 1) - 1;
    const ofAll = Math.max(0, run.frames[index] - (run.times[index] > time));
    return { time, count: Math.max(ofAll, nodes.length ? Math.min(...nodes.map(closed)) : 0) };
  }
  const sends = log.byFrame[index + 1] ?? [];
  const own = nodes.map((node) => sends.find(({ from, round }) => from === node && round)?.sent ?? time);
  return { time: own.length ? Math.max(...own) : time, count: run.frames[index] };
}

function actionsOfNode(viewer, { node }) {
  const status = viewer.scene.statuses[node];
  if (status === "crashed") return [["Restart", () => ({ do: "restart", node, ...momentOf(viewer) })]];
  if (status !== undefined && status !== "running") return [["Crash", "It has ended, so go back first."]];
  return [["Crash", () => ({ do: "crash", node, ...momentOf(viewer, node) })]];
}

function actionsOfEdge(viewer, { u, v }) {
  const isCut = viewer.run.marked("cuts", viewer.scene.moment).some((ends) => edgeKey(...ends) === edgeKey(u, v));
  return isCut
    ? [["Heal", () => ({ do: "heal", from: u, to: v, ...momentOf(viewer) })]]
    : [["Cut", () => ({ do: "cut", from: u, to: v, ...momentOf(viewer, u, v) })]];
}

const extraTime = element("input", { type: "number", min: 0, step: "any", value: 2, ariaLabel: "Extra time" });
const actionButtons = [0, 1, 2].map(() => element("button"));
const actionNote = element("span");

/** Update the action buttons in place, so that a click or the focus survives new frames. */
function drawActions(viewer, act) {
  const { run, log, now, scene } = viewer;
  const { chosen } = now;
  const find = { message: actionsOfMessage, node: actionsOfNode, edge: actionsOfEdge }[chosen?.kind];
  const actions = find?.(viewer, chosen) ?? [];
  if (!byId("action-buttons").children.length) byId("action-buttons").append(...actionButtons, actionNote, extraTime);
  actionButtons.forEach((button, k) => {
    const [name = "", action] = actions[k] ?? [];
    Object.assign(button, { textContent: name, hidden: !name, disabled: typeof action !== "function" });
    // The second click of a double click would hit the opposite action.
    button.onclick = ({ detail }) => detail > 1 || act(action());
  });
  const whyNot = actions.map(([, action]) => action).find((action) => typeof action === "string");
  extraTime.hidden = actions.length < 3 || !!whyNot;
  actionNote.textContent = whyNot ?? (extraTime.hidden ? "" : "by");
  byId("actions").className = byId("side").className = chosen ? "chosen" : "";
  byId("subject").textContent = chosen
    ? chosenInWords(run, log, chosen)
    : scene.messages.length || scene.moment.index
      ? `Click a message, a node or an edge to break it${run.radius ? ", or drag a node" : ""}.`
      : "Press Next for the first messages. Click one, a node or an edge to break it.";
}

function chosenInWords(run, log, chosen) {
  const { labels } = run;
  if (chosen.kind === "node") return `Node ${labels[chosen.node]}`;
  if (chosen.kind === "edge") return `Edge ${labels[chosen.u]} — ${labels[chosen.v]}`;
  const message = log.find(chosen);
  const says = message ? `, carries ${shortened(payloadInWords(run, message), 40)}` : "";
  return `${labels[chosen.from]} → ${labels[chosen.to]}, ${whichInWords(run, chosen)}${says}`;
}

/** Mark an attempt as dropped at once, while the server is still computing the new run. */
function crossOut(log, chosen, attempt) {
  const message = log.find(chosen);
  const leg = message?.legs.find((it) => it.attempt === attempt && it.kind !== "duplicate");
  if (!leg) return;
  Object.assign(leg, { kind: "drop", time: leg.left });
  message.drops += 1;
}
