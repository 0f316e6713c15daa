// The controls around the drawing: the heading, menus, counters, legend and bar of phases.

/** The heading and the notices. */
function drawHeading(run) {
  byId("title").textContent = `${run.protocol} on ${String(run.input).split(/[\\/]/).at(-1)}`;
  byId("about").textContent = settingInWords(run);
  byId("verdict").replaceChildren(
    ...endingInWords(run).map(([text, isBad]) => element("span", { className: isBad ? "bad" : "" }, text)),
  );
  const notices = [...run.warnings];
  if (run.isThinned) {
    notices.push(
      `Long phases are thinned out: the messages of ${format(run.lastIndex)} of ${format(run.lastFrame)} ` +
        `${run.hasRounds ? "rounds" : "slices of time"} are shown, and the counters stay exact. ` +
        (run.unmarked ? `Of those with a collision, ${format(run.unmarked)} are left out. ` : "") +
        "For a range in full, add --html-rounds FIRST-LAST to the run, or --rounds to linklab view.",
    );
  }
  Object.assign(byId("notice"), { textContent: notices.join(" "), hidden: !notices.length });
}

/** Fill in the heading and the menus, which change only when a run is loaded. */
function setUpToolbar(run, clocks) {
  drawHeading(run);
  const options = (names) => [...names].map((name) => new Option(name, name));
  byId("color").replaceChildren(new Option("automatic", ""), ...options(run.names));
  byId("arrows").replaceChildren(
    new Option("automatic", ""),
    new Option("none", "(none)"),
    ...options(run.pointers.keys()),
  );
  byId("arrows").parentElement.hidden = !run.pointers.size;
  byId("alarms").hidden = byId("alarm").hidden = !run.alarms.length;
  byId("by").replaceChildren(...options(clocks.keys()));
  const [devices, graph] = byId("views").children;
  devices.hidden = !run.devices;
  graph.textContent = run.devices ? "Conflict graph" : "Graph";
}

function drawPhases(run, clock) {
  const names = [...new Set(run.phases.map(([, , name]) => name))];
  const share = (place) => `${(100 * place) / (clock.last || 1)}%`;
  byId("phases").hidden = run.phases.length < 2;
  byId("phases").replaceChildren(
    ...run.phases.map(([first, last, name]) => {
      const [begin, end] = [first - 1, last].map((frame) => clock.placeOfIndex(run.indexOf(frame)));
      const button = element("button", { title: name }, (end - begin) / clock.last > 0.04 ? name : "");
      button.dataset.place = first && clock.placeOfIndex(run.indexOf(first - 1) + 1);
      const background = `color-mix(in srgb, ${categoryColor(names.indexOf(name) + 2)} 50%, var(--paper))`;
      Object.assign(button.style, { left: share(begin), width: share(end - begin), background });
      return button;
    }),
  );
}

function drawMoment(run, log, clock, place, { moment, messages }) {
  const counts = log.countsAt(moment);
  const { drop: dropped, late, collide: collided } = COLUMNS;
  const columns = { messages: 0, bits: 1, "air bits": AIR, dropped, late, collided };
  byId("counters").replaceChildren(
    ...Object.entries(columns)
      .filter(([, column]) => column < 2 || log.totals.at(-1)[column])
      .map(([name, column]) => element("div", {}, element("dt", {}, name), element("dd", {}, format(counts[column])))),
  );

  const inDigits = (number) => format(Number(number.toFixed(clock.tick < 0.1 ? 4 : 2)));
  const [position, end] = [place, clock.last].map((at) => inDigits(clock.position(at)));
  // The last frame may hold the messages of a round that no node closes. The table does not count that round.
  // Nor does it count the time after the last node's last step, in which messages may still come.
  const total = run.narrowed ? undefined : run.end?.[moment.byTime ? "time" : "rounds"];
  const isOpen = clock.position(place) > total + 1e-3;
  const known = total === undefined ? (run.unfinished ? "" : end) : inDigits(total);
  const parts = [`${moment.byTime ? "Time" : "Round"} ${isOpen ? known : position}${known && ` of ${known}`}`];
  if (isOpen) parts.push(moment.byTime ? `messages still come at ${position}` : `round ${position} never closes`);
  const latest = (name) => run.nodes.reduce((most, node) => Math.max(most, run.value(node, name, moment) ?? 0), 0);
  if (run.isPolicy) parts.push(`${counted(latest("slot"), "slot")} done`);
  if (run.given?.airtime) parts.push(`${format(Number(latest("elapsed_ms").toFixed(2)))} ms`);
  const flying = messages.filter(({ round, outcome }) => round && outcome.time > moment.time);
  const rounds = [...new Set(flying.map(({ round }) => round))].sort(ascending);
  if (moment.byTime && rounds.length)
    parts.push(`${rounds.length > 1 ? `rounds ${rounds[0]} to` : "round"} ${rounds.at(-1)} in flight`);
  if (run.phases.length > 1) parts.push(phaseInWords(run, moment));
  const alarm = alarmsOf(run, clock).find((it) => Math.abs(it.place - place) < 1e-9);
  if (alarm) parts.push(alarm.what);
  byId("moment").textContent = parts.join(" · ");
  Object.assign(byId("slider"), { max: clock.last, step: moment.byTime ? "any" : 1, value: place });
  byId("slider").setAttribute("aria-valuetext", byId("moment").textContent);
}

/** The phase of the moment's messages, and the next if most nodes have just gone on to it. */
function phaseInWords(run, moment) {
  const [[, last, name], votes] = [run.phaseAt(moment.index), new Map()];
  for (const node of run.nodes.filter((it) => run.value(it, STATUS, moment) === "running")) {
    const phase = run.value(node, PHASE, moment);
    votes.set(phase, (votes.get(phase) ?? 0) + 1);
  }
  const usual = [...votes].sort((a, b) => b[1] - a[1])[0]?.[0];
  if (name.split(" / ").includes(usual)) return usual;
  const next = run.phases.find(([first]) => first > last)?.[2];
  return next?.split(" / ").includes(usual) ? `${name} → ${usual}` : name;
}

/** Draw the legend, with an entry for each kind of mark now in the drawing. */
function drawLegend(run, scene, view) {
  const { name, values, scale, written, messages } = scene;
  const item = (...parts) => element("span", {}, ...parts);
  const sign = (mark, color, text) => item(element("b", { className: "sign", style: `color: ${color}` }, mark), text);
  const items = [element("b", {}, name)];
  if (scale.continuous) {
    const ramp = swatch(`linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(rampColor)})`, "ramp");
    items.push(item(briefly(scale.low), ramp, briefly(scale.high)));
  } else {
    const present = [...new Set(values)].sort((a, b) => (scale.ranks.get(a) ?? 1e9) - (scale.ranks.get(b) ?? 1e9));
    items.push(
      ...present
        .slice(0, 4)
        .map((value) => item(swatch(scale.color(value)), shortened(format(value ?? "no value"), 18))),
    );
    if (present.length > 4) items.push(item(`and ${format(present.length - 4)} more`));
  }
  const isGraph = view instanceof GraphView;
  const types = isGraph ? new Set(view.letters.map(({ message }) => message.type)) : view.types;
  items.push(
    ...[...types]
      .sort(ascending)
      .slice(0, 6)
      .map((type) => item(swatch(typeColor(type), "marker"), run.types[type] || "message")),
  );
  const hasFailures = isGraph
    ? messages.some(({ drops, outcome }) => drops || FAILURES.has(outcome.kind))
    : view.arrows.some(({ leg }) => FAILURES.has(leg.kind));
  const signs = [
    [hasFailures, "✕", RED, "lost, late or collided"],
    ...(isGraph
      ? [
          [written !== name, "#", INK, `on nodes: ${written}`],
          [scene.arrows.length, "→", INK, scene.pointer],
          [scene.waits.length, "⇢", AMBER, "waits for"],
          [scene.transmits.includes("true"), "◯", GREEN, "transmits"],
          [scene.jammed.size, "✹", RED, "collision"],
          [scene.clashes.length && !run.isPolicy, "━", RED, "both selected"],
          [scene.cuts.length, "//", RED, "cut"],
          [scene.statuses.includes("crashed"), "⊗", RED, "crashed"],
          [run.traitors.size, "■", VIOLET, "traitor"],
          [view.outside, "▸", SOFT, `${format(view.outside)} outside the picture`],
        ]
      : [
          [
            scene.chosen && scene.chosen.kind !== "edge",
            "■",
            YELLOW,
            view.isPastWhole === false ? "a part of the causal past: the page is thinned" : "causal past",
          ],
          [view.isCrowded, "+", INK, "zoom in for arrows"],
        ]),
  ];
  byId("legend").replaceChildren(...items, ...signs.filter(([isThere]) => isThere).map(([, ...rest]) => sign(...rest)));
}
