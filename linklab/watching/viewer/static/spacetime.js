// The space-time diagram: a line for each node, time to the right, and an arrow for each message.

const MOST_ARROWS = 4000;
const MOST_ARROW_LABELS = 300;

/** The diagram's viewport, at first the whole run. `zoom` stretches time, and rows until they are legible. */
class SpaceTimeViewport {
  zoom = 1;
  shift = [0, 0];

  fit() {
    Object.assign(this, { zoom: 1, shift: [0, 0] });
  }

  aim(corner, size, rows) {
    Object.assign(this, { corner, size, rows });
    this.shift = this.shift.map((value, axis) => clamp(value, size[axis] - this.extent()[axis], 0));
  }

  extent() {
    return [this.size[0] * this.zoom, clamp(26 * this.rows, this.size[1], this.size[1] * this.zoom)];
  }

  /** Zoom around the point `at`, by default the current moment. */
  magnify(factor, at = this.focus) {
    const before = this.extent();
    this.zoom = clamp(this.zoom * factor, 1, 1e6);
    const anchor = at.map((value, axis) => clamp(value - this.corner[axis], 0, this.size[axis]));
    this.shift = this.shift.map(
      (value, axis) => anchor[axis] + ((value - anchor[axis]) * this.extent()[axis]) / before[axis],
    );
  }

  pan(dx, dy) {
    this.shift = [this.shift[0] + dx, this.shift[1] + dy];
  }
}

class SpaceTimeView {
  constructor(canvas) {
    this.canvas = canvas;
    this.viewport = new SpaceTimeViewport();
  }

  show(run, log) {
    Object.assign(this, { run, log, pastKey: null });
  }

  /** Zoom in until the nodes' lines have their labels. */
  approach() {
    if (this.gap < 13) this.viewport.magnify(14 / this.gap);
  }

  /** The thing under a point. A point on a node's line also gives its `time`. */
  thingAt(point) {
    const node = nearest(this.run.nodes, (it) => Math.abs(this.y(it) - point[1]), 14);
    const isOnLine =
      node !== undefined && (Math.abs(this.y(node) - point[1]) < 5 || point[0] < this.viewport.corner[0]);
    const measure = ({ start, stop, label }) =>
      label && distance(label, point) < 10 ? 0 : distanceToLine(point, start, stop);
    const hit = !isOnLine && nearest(this.arrows, measure, 6);
    if (hit) return messageThing(hit.message, hit.leg);
    if (node === undefined) return null;
    return point[0] < this.viewport.corner[0] ? nodeThing(node) : { ...nodeThing(node), time: this.timeAt(point[0]) };
  }

  /** The causal past of the chosen node at this moment, or of the chosen message's send. */
  pastOf({ chosen, moment }) {
    const message = chosen?.kind === "message" && this.log.find(chosen);
    if (!message && chosen?.kind !== "node") return null;
    const event = message
      ? [message.from, message.sent, message.round ? message.round - 1 : Infinity]
      : [chosen.node, moment.time, moment.byTime ? Infinity : this.run.frames[moment.index]];
    if (this.pastKey !== String(event)) [this.pastKey, this.past] = [String(event), causalPast(this.run, this.log, ...event)];
    return this.past;
  }

  draw(scene, { withMessages, follows }) {
    const { ctx, width, height } = prepare(this.canvas);
    const { run, viewport } = this;
    ctx.font = font(run.nodes.length <= 12 && width > 600 ? 16 : 12);
    const captions = run.nodes.map((node) => shortened(run.caption(node), width > 600 ? 22 : 10));
    const left = 20 + captions.slice(0, 500).reduce((most, text) => Math.max(most, ctx.measureText(text).width), 16);
    const [right, bottom, end] = [width - 16, height - 26, run.duration || 1];
    viewport.aim([left, 6], [right - left, bottom - 6], run.nodes.length);
    const [across, down] = viewport.extent();
    const now = left + viewport.shift[0] + (scene.moment.time / end) * across;
    if (scene.moment.time !== this.followed && (now < left || now > right))
      viewport.shift[0] = clamp(viewport.shift[0] + (left + right) / 2 - now, right - left - across, 0);
    this.followed = scene.moment.time;
    if (follows && scene.chosen?.kind === "node") {
      const middle = ((scene.chosen.node + 0.5) * down) / run.nodes.length;
      viewport.shift[1] = clamp((bottom - 6) / 2 - middle, bottom - 6 - down, 0);
    }
    this.gap = down / Math.max(1, run.nodes.length);
    this.x = (time) => left + viewport.shift[0] + (time / end) * across;
    this.y = (node) => 6 + viewport.shift[1] + (node + 0.5) * this.gap;
    this.timeAt = (x) => clamp(((x - left - viewport.shift[0]) / across) * end, 0, end);
    viewport.focus = [
      this.x(scene.moment.time),
      scene.chosen?.kind === "node" ? this.y(scene.chosen.node) : height / 2,
    ];

    const rows = run.nodes.filter((node) => this.y(node) > 0 && this.y(node) < bottom);
    const [first, last, past] = [this.timeAt(left), this.timeAt(right), this.pastOf(scene)];
    this.isPastWhole = past?.isWhole;
    Object.assign(ctx, { textAlign: "right", fillStyle: INK });
    for (const node of rows)
      if (node % Math.ceil(13 / this.gap) === 0) ctx.fillText(captions[node], left - 10, this.y(node));
    this.drawTicks(ctx, first, last, bottom, width > 600 ? 10 : 5);
    ctx.save();
    shape(ctx, () => ctx.rect(left - 6, 0, right - left + 14, bottom));
    ctx.clip();
    const lineRows = rows.filter((node) => node % Math.ceil(1 / this.gap) === 0);
    for (const node of lineRows) this.drawLifeline(ctx, scene, node, past);
    const sends = withMessages ? this.log.sends.filter((send) => send.sent <= last && send.last >= first) : [];
    this.isCrowded = sends.reduce((sum, { receivers }) => sum + receivers.length, 0) > MOST_ARROWS;
    this.arrows = this.isCrowded
      ? []
      : sends
          .flatMap((send) => this.log.messages(send))
          .flatMap((message) => this.arrowsOf(message, past, scene.chosen));
    this.types = new Set(sends.map(({ type }) => type));
    if (this.isCrowded) this.drawSendMarks(ctx, sends);
    else this.drawArrows(ctx, new Room(right, bottom), left);
    strokeLines(
      ctx,
      [
        [
          [viewport.focus[0], 0],
          [viewport.focus[0], bottom],
        ],
      ],
      INK,
      1.5,
      [5, 4],
    );
    if (scene.chosen?.kind === "node") disc(ctx, viewport.focus, 7, YELLOW, INK, 2);
    ctx.restore();
  }

  drawTicks(ctx, first, last, bottom, most) {
    const power = 10 ** Math.floor(Math.log10((last - first) / most));
    const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => (last - first) / size <= most);
    Object.assign(ctx, { textAlign: "center", font: font(13) });
    for (let tick = Math.ceil(first / step); tick * step <= last; tick++) {
      strokeLines(
        ctx,
        [
          [
            [this.x(tick * step), 4],
            [this.x(tick * step), bottom],
          ],
        ],
        GRID,
        1,
      );
      caption(ctx, (tick ? "" : "time ") + format(tick * step), [this.x(tick * step), bottom + 13], SOFT);
    }
  }

  /** Draw a node's line in the colors of its values, with a cross at a crash and a bar at its end. */
  drawLifeline(ctx, { name, scale }, node, past) {
    const { run } = this;
    const [y, thick] = [this.y(node), clamp(0.4 * this.gap, 1, 9)];
    const bar = (from, to, height, color) =>
      Object.assign(ctx, { fillStyle: color }).fillRect(from, y - height / 2, to - from, height);
    const spans = (key) =>
      [...entriesOf(run.states[node].get(key))].map((entry, k, all) => ({
        ...entry,
        from: this.x(entry.time),
        to: this.x(all[k + 1]?.time ?? run.duration),
      }));
    if (past?.horizons[node].time >= 0)
      bar(this.x(0) - 6, this.x(past.horizons[node].time) + 3, Math.min(this.gap + 0.5, 26), PAST);
    bar(this.x(0), this.x(run.duration), thick, LIFELINE);
    let reached = -Infinity;
    for (const { from, to, value } of spans(name)) {
      if (value === null || to - reached < 1) continue;
      bar(from, (reached = Math.max(to, from + 3)), thick, scale.color(run.written(value)));
    }
    for (const { from, to, value } of spans(STATUS).filter((span) => span.value !== "running")) {
      if (value === "crashed") bar(from, to + 3, thick + 1, PAPER);
      if (value === "crashed") strokeLines(ctx, cross([from, y], 3 + thick / 2), RED, 3);
      else bar(from - 1, from + 1, 2 * thick, INK);
    }
  }

  arrowsOf(message, past, chosen) {
    return message.legs.map((leg) => {
      const start = [this.x(leg.left), this.y(message.from)];
      const isCut = leg.kind === "drop" || leg.kind === "flying";
      const whole = segment(start, [this.x(isCut ? leg.left + this.log.usualDelay : leg.time), this.y(message.to)]);
      const isChosen = chosen?.kind === "message" && keyOf(chosen) === keyOf(messageThing(message, leg));
      const isLit = !past || isChosen || past.holds(message, leg);
      return { message, leg, start, stop: whole.at(whole.length * (isCut ? LOST_AT : 1)), isChosen, isLit };
    });
  }

  /** A dashed arrow is a later attempt or a copy. One that fails ends in a cross. */
  drawArrows(ctx, room, left) {
    const width = this.arrows.length > 600 ? 0.7 : this.arrows.length > 150 ? 1.2 : 1.8;
    this.arrows.sort((a, b) => a.isLit - b.isLit);
    for (const { message, leg, start, stop, isChosen, isLit } of this.arrows) {
      const color = FAILURES.has(leg.kind) ? RED : typeColor(message.type);
      const dashes = leg.attempt > 1 || leg.kind === "duplicate" ? [5, 5] : [];
      ctx.globalAlpha = isLit ? 1 : 0.14;
      if (isChosen) strokeLines(ctx, [[start, stop]], YELLOW, 9);
      if (FAILURES.has(leg.kind)) strokeLines(ctx, cross(stop, 2 + 1.5 * width), RED, 1.3 * width);
      if (FAILURES.has(leg.kind) || leg.kind === "flying") strokeLines(ctx, [[start, stop]], color, width, dashes);
      else arrow(ctx, start, stop, { color, width, head: 1.5 + 2 * width, dashes });
    }
    ctx.globalAlpha = 1;
    const lit = this.arrows.filter(({ isLit }) => isLit);
    ctx.font = font(lit.length > 60 ? 11 : 14, 600);
    for (const it of lit.length <= MOST_ARROW_LABELS ? lit : []) {
      const [text, { length, at }] = [labelText(this.run, it.message, 20), segment(it.start, it.stop)];
      const across = ctx.measureText(text).width + 8;
      const spots = [0.3, 0.5, 0.7].map((share) => at(share * length)).filter(([x]) => x - across / 2 > left - 6);
      it.label = length > 24 && room.take(spots, across, 16);
      if (it.label) caption(ctx, text, it.label, FAILURES.has(it.leg.kind) ? RED : typeColor(it.message.type));
    }
  }

  /** Draw a tick under a node's line at each send, for when there are too many arrows. */
  drawSendMarks(ctx, sends) {
    const [reached, thick] = [new Map(), clamp(0.4 * this.gap, 1, 9)];
    for (const { from, sent, type } of sends) {
      const x = Math.round(this.x(sent));
      if (reached.get(from) === x) continue;
      reached.set(from, x);
      Object.assign(ctx, { fillStyle: typeColor(type) }).fillRect(x, this.y(from) + thick / 2, 1, thick / 2);
    }
  }
}
