// Moving a node, where nodes are adjacent within a radius: by the pointer, or by Alt with an arrow key.

function listenToDrags(viewer, act) {
  const view = viewer.graphView;
  const isMovable = (thing) => thing?.kind === "node" && viewer.run.radius && viewer.view === view && !viewer.now.byHops;
  const place = (node, point) => {
    const { corner, side } = viewer.run.layouts[0];
    const [x, y] = view.viewport.unproject(point).map((value, axis) => corner[axis] + value * side);
    return act({ do: "drag", node, x, y, ...momentOf(viewer) });
  };
  const hold = (held) => {
    view.held = held;
    viewer.paint();
  };
  viewer.grab = (thing) =>
    isMovable(thing) && {
      move: (point) => hold({ node: thing.node, point }),
      drop: (point) => place(thing.node, point).then(() => hold(null)),
      cancel: () => hold(null),
    };
  document.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const { run, now } = viewer;
    if (!way || !event.altKey || event.target.matches("input[type=text]") || !isMovable(now.chosen)) return;
    event.preventDefault();
    const step = (axis) => (way[axis] * view.viewport.scales[axis] * run.radius) / run.layouts[0].side / 4;
    place(
      now.chosen.node,
      view.points[now.chosen.node].map((value, axis) => value + step(axis)),
    );
  });
}
