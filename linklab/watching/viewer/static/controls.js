// The buttons and the keys.

const viewer = new Viewer(byId("canvas"));

const ACTIONS = {
  first: () => viewer.go(0),
  back: () => viewer.step(-1),
  play: () => viewer.togglePlay(),
  next: () => viewer.step(1),
  last: () => viewer.goToEnd(),
  verdict: () => viewer.goToEnd(),
  alarm: () => viewer.goToAlarm(1),
  follow: () => (viewer.now.follows ? viewer.update({ follows: false }) : viewer.goToNode(viewer.now.chosen.node)),
  "zoom-in": () => moveViewport((viewport) => viewport.magnify(1.5), true),
  "zoom-out": () => moveViewport((viewport) => viewport.magnify(1 / 1.5), true),
  "zoom-fit": () => moveViewport((viewport) => viewport.fit()),
  hops: () => {
    viewer.graphView.viewport.fit();
    viewer.update({ byHops: !viewer.now.byHops });
  },
};

function goToFound(node) {
  byId("find").value = "";
  byId("find").blur();
  viewer.goToNode(node);
}

function listenToButtons() {
  for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = action;
  byId("slider").oninput = ({ target }) =>
    viewer.go(viewer.clock.last - target.value < 1e-6 ? viewer.clock.last : Number(target.value));
  byId("chart").onclick = ({ offsetX, target }) =>
    viewer.go(((offsetX - THUMB) / (target.clientWidth - 2 * THUMB)) * viewer.clock.last);
  for (const key of ["color", "arrows"]) byId(key).onchange = ({ target }) => viewer.update({ [key]: target.value });
  byId("by").onchange = ({ target }) => viewer.stepBy(target.value);
  byId("traffic").onchange = () => viewer.update({});
  byId("views").onclick = ({ target: { dataset } }) => dataset.view && viewer.update({ view: dataset.view });
  byId("phases").onclick = ({ target: { dataset } }) => dataset.place && viewer.go(Number(dataset.place));
  byId("alarms").onclick = ({ offsetX, target }) => {
    const place = ((offsetX - THUMB) / (target.clientWidth - 2 * THUMB)) * viewer.clock.last;
    viewer.go(nearest(alarmsOf(viewer.run, viewer.clock), (it) => Math.abs(it.place - place), Infinity).place);
  };
  byId("panel").onclick = ({ target: { dataset } }) => {
    const thing = thingOf(dataset.thing ?? "");
    if (dataset.table && wholeTables.add(dataset.table)) viewer.render();
    else if (thing?.kind === "node" && byId("find").value) goToFound(thing.node);
    else if ("thing" in dataset) viewer.choose(thing);
  };
  byId("find").oninput = () => viewer.choose(null);
  byId("find").onkeydown = ({ key, target }) => {
    const [node] = key === "Enter" && target.value ? nodesNamed(viewer.run, target.value) : [];
    if (node !== undefined) goToFound(node);
  };
  DARK_THEME.onchange = () => {
    readTheme();
    viewer.render();
  };
  window.onhashchange = () => viewer.update(readAddress(viewer));
  new ResizeObserver(() => viewer.render()).observe(byId("drawing"));
}

function listenToKeys() {
  const cycle = (kind, direction) => () => {
    viewer.cycle(kind, direction);
    const { run, log, now, scene } = viewer;
    byId("spoken").textContent = now.chosen ? thingInWords(run, log, now.chosen, scene) : "";
    if (now.chosen) document.dispatchEvent(new CustomEvent("viewer:cycle"));
  };
  const keys = {
    Home: ACTIONS.first,
    ArrowLeft: ACTIONS.back,
    " ": ACTIONS.play,
    ArrowRight: ACTIONS.next,
    End: ACTIONS.last,
    PageUp: () => viewer.step(-10),
    PageDown: () => viewer.step(10),
    Escape: () => viewer.choose(null),
    "+": ACTIONS["zoom-in"],
    "=": ACTIONS["zoom-in"],
    "-": ACTIONS["zoom-out"],
    0: ACTIONS["zoom-fit"],
    "/": () => byId("find").focus(),
    x: () => viewer.goToAlarm(1),
    X: () => viewer.goToAlarm(-1),
    n: cycle("node", 1),
    N: cycle("node", -1),
    m: cycle("message", 1),
    M: cycle("message", -1),
    e: cycle("edge", 1),
    E: cycle("edge", -1),
  };
  const pans = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
  document.onkeydown = (event) => {
    const { key, target, shiftKey } = event;
    const isTyping = target.matches("select, textarea, input:not(#slider, #traffic)");
    if (isTyping && key === "Escape") target.blur();
    const isPressing = key === " " && target.matches("button:focus-visible, #traffic");
    const action =
      shiftKey && Object.hasOwn(pans, key)
        ? () => moveViewport((viewport) => viewport.pan(...pans[key]))
        : Object.hasOwn(keys, key) && keys[key];
    if (!action || isTyping || isPressing || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    byId("tip").hidden = true;
    action();
  };
}

viewer.load(JSON.parse(byId("data").textContent));
listenToButtons();
listenToKeys();
listenToPointer(byId("canvas"));
