// The mouse and the fingers on the drawing.

/** In a notebook the page is a frame in a longer one, which the wheel and one finger must still scroll. */
const IS_EMBEDDED = window.self !== window.top;

/** Move the viewport. That ends the following of a node, unless it only zooms. */
function moveViewport(move, keepsFollowing = false) {
  if (viewer.now.follows && !keepsFollowing) viewer.update({ follows: false });
  move(viewer.view.viewport);
  viewer.paint();
  drawLegend(viewer.run, viewer.scene, viewer.view);
}

/** Show a tooltip for the thing under the pointer, on the side that has more room. */
function showTip(canvas, [x, y]) {
  const [thing, tip] = [viewer.view.thingAt([x, y]), byId("tip")];
  canvas.style.cursor = thing ? "pointer" : "";
  tip.hidden = !thing;
  if (!thing) return;
  const scene = thing.time === undefined ? viewer.scene : viewer.sceneAt(viewer.clock.placeOfTime(thing.time));
  tip.textContent = thingInWords(viewer.run, viewer.log, thing, scene);
  tip.style.left = `${clamp(x + 14, 0, canvas.clientWidth - tip.offsetWidth)}px`;
  tip.style.top = `${y > canvas.clientHeight / 2 ? y - 14 - tip.offsetHeight : y + 18}px`;
}

/** A drag pans the viewport, unless `viewer.grab` claims the thing under it. Two fingers zoom. */
function listenToPointer(canvas) {
  let dragged = null;
  const fingers = new Map();
  const at = (event) => [event.offsetX, event.offsetY];
  const spread = () => {
    const [one, other] = fingers.values();
    return { gap: distance(one, other) || 1, middle: one.map((value, axis) => (value + other[axis]) / 2) };
  };
  const cancel = () => {
    if (dragged?.grip) dragged.grip.cancel();
    dragged = null;
  };
  const pinch = (event) => {
    const before = spread();
    fingers.set(event.pointerId, at(event));
    const { gap, middle } = spread();
    moveViewport((viewport) => {
      viewport.magnify(gap / before.gap, before.middle);
      viewport.pan(...middle.map((value, axis) => value - before.middle[axis]));
    });
  };
  if (IS_EMBEDDED) canvas.style.touchAction = "pan-y";
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    byId("tip").hidden = true;
    if (fingers.set(event.pointerId, at(event)).size > 1) {
      cancel();
      return;
    }
    // Pick the thing now: a message may have moved by the time the button is released.
    dragged = { last: at(event), distance: 0, thing: viewer.view.thingAt(at(event)) };
    dragged.grip = viewer.grab?.(dragged.thing);
  };
  canvas.onpointermove = (event) => {
    if (fingers.size > 1) return fingers.has(event.pointerId) && pinch(event);
    if (!dragged) return fingers.size || showTip(canvas, at(event));
    fingers.set(event.pointerId, at(event));
    const [dx, dy] = at(event).map((value, axis) => value - dragged.last[axis]);
    Object.assign(dragged, { last: at(event), distance: dragged.distance + Math.hypot(dx, dy) });
    if (dragged.grip) return dragged.distance >= 5 && dragged.grip.move(dragged.last);
    return moveViewport((viewport) => viewport.pan(dx, dy), dragged.distance < 5);
  };
  canvas.onpointerup = (event) => {
    fingers.delete(event.pointerId);
    if (dragged?.distance < 5) viewer.choose(dragged.thing);
    else if (dragged?.grip) dragged.grip.drop(dragged.last);
    dragged = null;
  };
  canvas.onpointercancel = (event) => {
    fingers.delete(event.pointerId);
    cancel();
  };
  canvas.onpointerleave = () => (byId("tip").hidden = true);
  canvas.onwheel = (event) => {
    if (IS_EMBEDDED && !event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400));
    moveViewport((viewport) => viewport.magnify(factor, at(event)), true);
  };
}
