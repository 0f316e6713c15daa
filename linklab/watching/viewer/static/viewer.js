// The viewer: the loaded run, the current moment and display options (`now`), and playback.
// After each change it sends the document an event "viewer:update", whose detail is `now`.

class Viewer {
  constructor(canvas) {
    this.graphView = new GraphView(canvas);
    this.spaceTimeView = new SpaceTimeView(canvas);
    this.panel = new Panel();
    this.strip = new Strip((nodes) => {
      const [was, now] = [this.lit, (this.lit = nodes)];
      if (was || now) this.paint();
    });
    this.now = {};
    /** A requested position, whose frames may not have arrived yet. Infinity means the run's end. */
    this.goal = null;
    /** How often the moment has been moved. */
    this.moves = 0;
  }

  get clock() {
    return this.clocks.get(this.now.by);
  }

  get view() {
    return this.now.view === "spacetime" ? this.spaceTimeView : this.graphView;
  }

  /** Show a run's data. When it replaces another run, the moment, viewport and selection are kept. */
  load(data) {
    if (this.run) this.goal ??= { unit: this.clock.unit, position: this.clock.position(this.now.place) };
    const run = (this.run = new Run(data));
    const log = (this.log = new MessageLog(run));
    Object.assign(this, {
      clocks: clocksOf(run, log),
      sceneBuilder: new SceneBuilder(run, log),
      rows: chartRows(run),
    });
    for (const view of [this.graphView, this.spaceTimeView, this.panel, this.strip]) view.show(run, log);
    setUpToolbar(run, this.clocks);
    this.update(this.goal ? this.approach() : readAddress(this), !!this.goal);
  }

  /** The clock and place nearest to `goal` within the loaded frames. */
  approach() {
    const { unit, position } = this.goal;
    const names = [this.now.by, ...this.clocks.keys()].filter((name) => this.clocks.has(name));
    const by = names.find((name) => position === Infinity || this.clocks.get(name).unit === unit) ?? names[0];
    const clock = this.clocks.get(by);
    return { by, place: position === Infinity ? clock.last : clock.placeAt(position) };
  }

  seek(unit, position) {
    this.goal = { unit, position };
    this.moves += 1;
    this.update({ ...this.approach(), playing: false }, true);
  }

  goToEnd() {
    this.seek(this.clock.unit, Infinity);
  }

  /** Change any of `by`, `place`, `playing`, `chosen`, `follows`, `view`, `byHops`, `color` and `arrows`. */
  update(changes, keepsGoal = false) {
    if ("place" in changes && !keepsGoal) [this.goal, this.moves] = [null, this.moves + 1];
    cancelAnimationFrame(this.travel);
    const { run, now } = this;
    Object.assign(now, changes);
    now.place = clamp(this.clock.unit === "round" ? Math.round(now.place) : now.place, 0, this.clock.last);
    now.playing &&= now.place < this.clock.last;
    now.byHops &&= run.layouts.length > 1;
    if (now.view !== "spacetime" && !(now.view === "devices" && run.devices)) now.view = "conflicts";
    if (!run.changes.has(now.color)) now.color = "";
    if (!run.pointers.has(now.arrows) && now.arrows !== "(none)") now.arrows = "";
    if (now.chosen && !this.holds(now.chosen)) now.chosen = null;
    now.follows &&= now.chosen?.kind === "node";
    this.render();
    writeAddress(this);
    document.dispatchEvent(new CustomEvent("viewer:update", { detail: now }));
    if (now.playing) this.playOn();
  }

  holds({ kind, node, u, v, from, to }) {
    if (kind === "node") return node < this.run.nodes.length;
    return this.run.everEdges.has(kind === "edge" ? edgeKey(u, v) : edgeKey(from, to));
  }

  sceneAt(place) {
    return this.sceneBuilder.scene(this.clock.moment(place), this.now);
  }

  paint(scene = this.scene, progress = null) {
    const { now, run } = this;
    this.view.draw(scene, {
      layout: run.layouts[+now.byHops],
      asDevices: now.view === "devices",
      withMessages: byId("traffic").checked,
      follows: now.follows,
      lit: this.lit,
      progress,
    });
  }

  render() {
    const { run, now, clock } = this;
    const scene = (this.scene = this.sceneAt(now.place));
    if (this.phasesOf !== clock) drawPhases(run, (this.phasesOf = clock));
    for (const key of ["color", "arrows", "by"]) byId(key).value = now[key];
    byId("play").textContent = now.playing ? "Pause" : "Play";
    Object.assign(byId("hops"), {
      hidden: run.layouts.length < 2 || now.view === "spacetime",
      ariaPressed: now.byHops,
    });
    for (const button of byId("views").children) button.ariaPressed = button.dataset.view === now.view;
    Object.assign(byId("follow"), { hidden: now.chosen?.kind !== "node", ariaPressed: !!now.follows });
    drawMoment(run, this.log, clock, now.place, scene);
    this.strip.draw(scene.moment);
    this.paint();
    drawLegend(run, scene, this.view);
    this.panel.draw(byId("panel"), scene);
    drawChart(byId("chart"), run, this.rows, clock, now.place);
    drawAlarms(byId("alarms"), run, clock);
  }

  go(place) {
    this.update({ place, playing: false });
  }

  /** Move by some steps. The state changes at once, and only the drawing is animated. */
  step(steps) {
    const from = this.now.place;
    this.go(this.clock.step(from, steps));
    if (steps === 1 && this.now.place > from && !matchMedia("(prefers-reduced-motion)").matches) {
      this.animate(from, this.now.place, 350, () => this.paint());
    }
  }

  stepBy(by) {
    const [old, clock] = [this.clock, this.clocks.get(by)];
    const { time, isEnd } = old.moment(this.now.place);
    this.update({ by, place: isEnd ? clock.last : old.unit === clock.unit ? this.now.place : clock.placeOfTime(time) });
  }

  togglePlay() {
    const { playing, place } = this.now;
    this.update({ playing: !playing, place: place === this.clock.last ? 0 : place });
  }

  /** Play the next step. When stepping by event, time still passes evenly, so that delays are visible. */
  playOn() {
    const from = this.now.place;
    const to = this.now.by === "event" ? Math.min(this.clock.last, Math.floor(from) + 1) : this.clock.step(from, 1);
    const steps = this.clock.unit === "time" && this.now.by !== "slot" ? to - from : 1;
    this.animate(from, to, (1000 * steps) / byId("speed").value, () => this.update({ place: to }));
  }

  /** Animate between two places. By rounds, the round's messages travel over the previous round's state. */
  animate(from, to, duration, then) {
    const start = performance.now();
    const byRounds = this.clock.unit === "round" && {
      ...this.sceneAt(from),
      messages: this.log.at(this.clock.moment(to)),
    };
    const tick = () => {
      const progress = (performance.now() - start) / duration;
      if (progress >= 1) return then();
      if (byRounds) {
        if (this.now.view !== "spacetime") this.paint(byRounds, progress);
      } else if (this.now.playing) {
        this.goal = null;
        this.scene = this.sceneAt((this.now.place = from + progress * (to - from)));
        drawMoment(this.run, this.log, this.clock, this.now.place, this.scene);
        this.paint();
      } else {
        this.paint(this.sceneAt(from + progress * (to - from)));
      }
      return (this.travel = requestAnimationFrame(tick));
    };
    this.travel = requestAnimationFrame(tick);
  }

  /** Select a thing. A point on a line of the space-time diagram also moves to that point's time. */
  choose(thing) {
    const { time, ...chosen } = thing ?? {};
    this.update({
      chosen: thing && chosen,
      ...(time === undefined ? {} : { place: this.clock.placeOfTime(time), playing: false }),
    });
  }

  /** Choose a node, zoom in on it, and keep it in the middle. */
  goToNode(node) {
    this.update({ chosen: nodeThing(node), follows: true });
    this.view.approach(() => this.paint());
    this.render();
  }

  /** Go to the next collision or violation, or with -1 to the one before. After the last comes the first. */
  goToAlarm(direction) {
    const places = alarmsOf(this.run, this.clock).map(({ place }) => place);
    if (direction < 0) places.reverse();
    if (places.length) this.go(places.find((place) => direction * (place - this.now.place) > 1e-9) ?? places[0]);
  }

  /** Choose the next node, edge or message of this moment, or with -1 the one before. */
  cycle(kind, direction) {
    const { scene, run, log, now } = this;
    const things = {
      node: () => run.nodes.map(nodeThing),
      edge: () => scene.edges.map(edgeThing),
      message: () => markersOf(log, scene, null).map(({ message, leg }) => messageThing(message, leg)),
    }[kind]();
    const keys = [...new Set(things.map(keyOf))];
    const at = keys.indexOf(keyOf(now.chosen));
    if (keys.length) this.choose(thingOf(keys.at(at < 0 ? Math.min(0, direction) : (at + direction) % keys.length)));
  }
}
