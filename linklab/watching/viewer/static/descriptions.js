// Text that describes messages, nodes, edges and the run's result.

function payloadInWords(run, { payload, type }) {
  const [text, name] = [format(payload), run.types[type]];
  return !name || text === name || text.startsWith(`[${name}`) ? text : `${name}(${text})`;
}

/** A message's fate in words, or "" if its first attempt arrived. */
function fateInWords({ outcome: { kind, time }, drops }) {
  const lost = `lost ${drops === 1 ? "once" : `${drops} times`}`;
  if (kind === "flying") return drops ? `${lost}, and has not arrived` : "has not arrived";
  if (kind === "deliver") return drops ? `${lost}, then sent again` : "";
  return {
    drop: "lost",
    late: `late, at ${format(time)}`,
    collide: "collided",
    unsent: "not sent: the receiver had ended",
  }[kind];
}

function legInWords({ kind, left, time, read }) {
  const reading = read === undefined ? "" : read === Infinity ? ", and is not read" : `, and is read at ${format(read)}`;
  const end = { deliver: "arrives", late: "arrives too late", duplicate: "its copy arrives", collide: "has collided" }[
    kind
  ];
  return `leaves at ${format(left)}, ${end ? `${end} at ${format(time)}` : kind === "drop" ? "and is lost" : "and has not arrived"}${reading}`;
}

/** A message's round, or its number on its edge. A filtered trace has no reliable numbers. */
function whichInWords(run, { round, number, attempt }) {
  return (
    (round ? `round ${format(round)}` : run.narrowed ? "outside rounds" : `message ${format(number)}`) +
    (attempt > 1 ? `, attempt ${attempt}` : "")
  );
}

function thingInWords(run, log, thing, { name, values }) {
  if (thing.kind === "node") return `${run.caption(thing.node)}\n${name}: ${format(values[thing.node] ?? "no value")}`;
  if (thing.kind === "edge") {
    const weight = run.everEdges.get(edgeKey(thing.u, thing.v))?.weight;
    return `${run.labels[thing.u]} — ${run.labels[thing.v]}${weight === undefined ? "" : `\nweight ${format(weight)}`}`;
  }
  const message = log.find(thing);
  const route = `${run.labels[thing.from]} → ${run.labels[thing.to]}, ${whichInWords(run, thing)}`;
  return [message && payloadInWords(run, message), route, message && fateInWords(message)].filter(Boolean).join("\n");
}

function settingInWords(run) {
  const options = (given) =>
    Object.entries(given ?? {}).map(([key, value]) =>
      value === true
        ? key
        : key === "fault"
          ? [value].flat().join(", ")
          : `${key.replace("_", " ")} ${[value].flat().join(", ")}`,
    );
  const size = counted(run.nodes.length, run.devices ? "link" : "node");
  return [size, options(run.network).join(", ") || "perfect network", options(run.given).join(", ")]
    .filter(Boolean)
    .join(" · ");
}

/** The run's result, as a list of [text, whether it is bad]. */
function endingInWords({ end }) {
  if (!end) return [];
  const neverReturns = end.status === "limit" && end.promised?.includes("stabilizes") && !end.limit;
  const status = neverReturns ? "stopped" : end.status === "limit" ? "limit reached" : end.status;
  const parts = [[status, end.status !== "finished" && !neverReturns]];
  if (end.selected) parts.push([`${format(end.selected.length)} selected, of weight ${format(end.weight)}`, false]);
  if (end.schedule) parts.push([`load ${format(end.load)}, γ ${format(end.gamma)}`, false]);
  if (end.independent === false) parts.push(["NOT independent", true]);
  if (end.flaw) parts.push([end.flaw, true]);
  if (end.growing) parts.push(["the queues are still growing", true]);
  if (typeof end.goodput === "number") {
    const control = `control ${briefly(end.control_us)} µs a slot (${(100 * end.overhead).toFixed(1)}%)`;
    parts.push([control + (end.free_barrier ? " and a free barrier" : ""), false], [`goodput ${briefly(end.goodput)}`, false]);
  }
  if (typeof end.collisions === "number") parts.push([counted(end.collisions, "collision"), end.collisions > 0]);
  const holds = end.traitors?.length ? "holds, apart from the traitors" : "holds";
  for (const name of end.promised ?? []) {
    parts.push(
      Object.hasOwn(end.broken, name) ? [`${name} is BROKEN: ${end.broken[name]}`, true] : [`${name} ${holds}`, false],
    );
  }
  return parts;
}
