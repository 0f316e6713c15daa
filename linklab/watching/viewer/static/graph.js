// The drawing of the graph at one moment, and what lies under a point of it.

const MOST_CAPTIONS = 80;

class GraphView {
  constructor(canvas) {
    this.canvas = canvas;
    this.viewport = new Viewport(canvas);
  }

  show(run, log) {
    Object.assign(this, { run, log, framings: new Map() });
  }

  /** The box to fit on the canvas, and the typical distance from a node to the nearest other. */
  framing(layout, asDevices) {
    const points = asDevices ? layout.devices : layout.nodes;
    return remembered(this.framings, points, () => {
      const walks = layout === this.run.layouts[0] ? this.run.walks : [];
      const walked = walks.flatMap(([, history]) =>
        [...entriesOf(history)].map(({ value }) => value.map((x, axis) => (x - layout.corner[axis]) / layout.side)),
      );
      const moves = layout === this.run.layouts[0] && !this.run.window ? (this.run.marks.moves ?? []) : [];
      walked.push(...moves.map(([, , point]) => point.map((x, axis) => (x - layout.corner[axis]) / layout.side)));
      const box = boxOf(walked.length ? [...points, ...walked] : bulkOf(points));
      const sample = layout.nodes.filter((_, node) => node % Math.ceil(layout.nodes.length / 100) === 0);
      const gaps = sample.map((point) =>
        layout.nodes.reduce((least, other) => Math.min(least, distance(point, other) || Infinity), 1),
      );
      return { box, spacing: quantile(gaps, 0.4) ?? 1 };
    });
  }

  /** Zoom in until a node can be told from its neighbors. `paint` draws again. */
  approach(paint) {
    for (let times = 0; times < 12 && this.radius < 11; times++) {
      this.viewport.magnify(1.5);
      paint();
    }
  }

  thingAt(point) {
    const { points, radius, letters: markers, edges } = this;
    const away = (node) => distance(points[node], point);
    const node = nearest(this.order.toReversed(), away, radius + 8);
    if (node !== undefined && away(node) <= radius) return nodeThing(node);
    const marker = nearest(markers, (it) => distance(it.point, point) / it.reach, 1);
    if (marker) return messageThing(marker.message, marker.leg);
    if (node !== undefined) return nodeThing(node);
    const edge = nearest(edges, ({ u, v }) => distanceToLine(point, points[u], points[v]), 6);
    return edge ? edgeThing(edge) : null;
  }

  draw(scene, { layout, asDevices, withMessages, follows, lit, progress = null }) {
    const { ctx, width, height } = prepare(this.canvas);
    const { run, viewport } = this;
    const { box, spacing } = this.framing(layout, asDevices);
    const longest = run.labels.slice(0, MOST_CAPTIONS).reduce((most, label) => Math.max(most, label.length), 0);
    const isMap = layout === run.layouts[0] && (asDevices || run.walks.length);
    const margin = [Math.min(Math.max(4.5 * longest, 46), width / 9), Math.min(48, height / 9)];
    const places = run.pointsAt(layout, scene.moment);
    viewport.aim(box, margin, isMap ? 1 : 1.7);
    if (follows && scene.chosen?.kind === "node") viewport.centerOn(places[scene.chosen.node]);
    const points = (this.points = places.map(viewport.project));
    if (this.held) points[this.held.node] = this.held.point;
    const size = clamp(
      0.3 * spacing * Math.sqrt(-viewport.scales[0] * viewport.scales[1]),
      clamp(0.13 * Math.sqrt((width * height) / (run.nodes.length + 1)), 2.2, run.walks.length ? 9 : 13),
      26,
    );
    const radius = (this.radius = asDevices ? Math.max(2, 0.75 * size) : size);
    const room = new Room(width, height);
    const visible = run.nodes.filter((node) => room.holds(points[node]));
    this.outside = run.nodes.length - visible.length;
    this.edges = asDevices ? [] : scene.edges;

    const named = asDevices
      ? this.drawDevices(ctx, scene, layout)
      : visible.map((node) => [shortened(run.caption(node), 28), points[node], node]);
    if (this.held) this.drawReach(ctx, layout);
    this.drawEdges(ctx, scene);
    const rank = (node) => 4 * (node === scene.chosen?.node) + 2 * !!lit?.has(node) + scene.selected.has(node);
    this.order = visible.toSorted((a, b) => rank(a) - rank(b));
    const unfitting = this.order
      .map((node) => {
        ctx.globalAlpha = !lit || lit.has(node) ? 1 : 0.25;
        if (lit?.has(node)) disc(ctx, points[node], radius + 5, GREEN);
        return this.drawNode(ctx, scene, node);
      })
      .filter(Boolean);
    ctx.globalAlpha = 1;
    this.drawOutsiders(ctx, room, width, height);
    if (visible.length <= 4 * MOST_CAPTIONS)
      for (const node of visible) room.occupy(points[node], 1.7 * radius, 1.7 * radius);
    const forMarkers = Object.assign(new Room(width, height), { boxes: [...room.boxes] });
    // The message markers. Browser tests and docs/animate.py read them under this name.
    this.letters = withMessages ? markersOf(this.log, scene, progress) : [];
    placeMarkers(ctx, run, this.letters, { points, radius, room: forMarkers, chosen: scene.chosen });
    drawMarkers(ctx, this.letters, radius, !scene.moment.byTime);
    if (visible.length <= MOST_CAPTIONS) this.drawCaptions(ctx, room, unfitting, 1, 700);
    const captions = named.filter(([, point]) => room.holds(point));
    if (captions.length <= MOST_CAPTIONS) this.drawCaptions(ctx, room, captions, -1, 400);
    if (visible.length <= 4 * MOST_CAPTIONS) this.drawWeights(ctx, room);
    for (const marker of this.letters) if (marker.label) drawLabel(ctx, marker);
  }

  /** Draw the radius within which the dragged node would have neighbors. */
  drawReach(ctx, { side }) {
    const reach = this.viewport.scales.map((scale) => Math.abs((scale * this.run.radius) / side));
    shape(ctx, () => ctx.ellipse(...this.held.point, ...reach, 0, 0, 2 * Math.PI), `${BLUE}18`, BLUE);
  }

  /** A cut edge is broken, with two bars across its middle. */
  drawCuts(ctx, cuts, width) {
    const lines = cuts.map(({ u, v }) => [this.points[u], this.points[v]]);
    const size = clamp(this.radius / 2, 3, 11);
    const bars = lines.flatMap((ends) => {
      const { length, at } = segment(...ends);
      return [-0.4, 0.4].map((off) => [-1, 1].map((end) => at(length / 2 + (off + 0.3 * end) * size, end * size)));
    });
    strokeLines(ctx, lines, PAPER, width + 1);
    strokeLines(ctx, lines, RED, 0.6 * width, [width, 2.2 * width]);
    strokeLines(ctx, bars, RED, width);
  }

  /** Draw the devices, and each link in its conflict node's color. Returns the devices' captions. */
  drawDevices(ctx, { colors, selected }, layout) {
    const [ends, half] = [layout.devices.map(this.viewport.project), clamp(0.45 * this.radius, 2, 8)];
    for (const node of this.run.nodes.toSorted((a, b) => selected.has(a) - selected.has(b))) {
      const [u, v] = this.run.devices.ends[node];
      const thickness = clamp(this.radius * (colors[node] === GREEN ? 0.6 : 0.35), 1.5, 10);
      strokeLines(ctx, [[ends[u], ends[v]]], colors[node] === PAPER ? FAINT : colors[node], thickness);
    }
    ctx.fillStyle = INK;
    for (const [x, y] of ends) ctx.fillRect(x - half, y - half, 2 * half, 2 * half);
    return this.run.devices.labels.map((label, device) => [shortened(label, 24), ends[device]]);
  }

  /** Draw the edges, cuts, clashes and arrows between nodes. Messages are drawn separately. */
  drawEdges(ctx, { edges, cuts, arrows, clashes, waits, chosen }) {
    const { points, radius } = this;
    const lines = (some) => some.map(({ u, v }) => [points[u], points[v]]);
    const bold = clamp(radius / 5.5, 1.4, 4);
    if (chosen?.kind === "edge") strokeLines(ctx, lines([chosen]), YELLOW, 12);
    strokeLines(
      ctx,
      lines(this.edges),
      radius < 8 && edges.length < 2000 ? `${SOFT}88` : FAINT,
      clamp(radius / 9, 0.8, 2),
    );
    strokeLines(ctx, lines(edges.filter(({ u, v }) => u === chosen?.node || v === chosen?.node)), SOFT, 1.6);
    for (const { from, to } of this.edges.flatMap(({ arcs }) => (arcs.length === 1 ? arcs : []))) {
      arrow(ctx, points[from], points[to], {
        gap: radius + 1,
        color: "#98a3b1",
        width: bold / 2,
        head: 2 + 1.4 * bold,
      });
    }
    this.drawCuts(ctx, this.edges.length ? cuts : [], bold);
    strokeLines(ctx, lines(clashes), RED, 2 * bold);
    for (const { from, to } of arrows) {
      arrow(ctx, points[from], points[to], { gap: radius + 1, color: INK, width: bold, head: 1 + 2 * bold });
    }
    for (const { node, on } of waits) {
      const style = {
        gap: radius + 4,
        aside: -1.6 * bold,
        color: AMBER,
        width: bold,
        head: 1 + 2 * bold,
        dashes: [bold, 2.2 * bold],
      };
      for (const other of on) arrow(ctx, points[node], points[other], style);
    }
  }

  /** Draw a node. Returns a caption with its value if the value does not fit inside it. */
  drawNode(ctx, { colors, texts, statuses, transmits, jammed, waits, chosen, written, name }, node) {
    const [point, radius] = [this.points[node], this.radius];
    const [isDown, rim] = [statuses[node] === "crashed", clamp(radius / 4, 1.5, 6)];
    if (node === chosen?.node) disc(ctx, point, radius + 8, YELLOW, INK, 2);
    if (jammed.has(node)) burst(ctx, point, radius, RED);
    if (transmits[node] === "true") disc(ctx, point, radius + rim + 1.5, GREEN);
    if (waits.some((wait) => wait.node === node)) disc(ctx, point, radius + rim, AMBER);
    if (this.run.traitors.has(node)) {
      shape(ctx, () => ctx.rect(point[0] - radius - 2, point[1] - radius - 2, 2 * radius + 4, 2 * radius + 4), VIOLET);
    }
    disc(ctx, point, radius, isDown ? PAPER : colors[node], `${INK}90`, Math.min(1.4, radius / 6));
    if (isDown) return strokeLines(ctx, cross(point, 0.8 * radius + 1), RED, rim);
    if (texts[node] === undefined) return null;
    const text = radius < 17 ? gist(texts[node]).replace(/^0\.(?=\d+$)/, ".") : gist(texts[node]);
    if (radius >= 8) {
      ctx.font = font(20, 650);
      const size = Math.min(1.05 * radius + 2, 22, (20 * 1.8 * radius) / ctx.measureText(text).width);
      if (size >= 9.5) {
        Object.assign(ctx, { font: font(size, 650), fillStyle: inkOn(colors[node]) }).fillText(
          text,
          point[0],
          point[1] + 1,
        );
        return null;
      }
    }
    return written === name && MEANINGS.has(text) ? null : [shortened(text, 22), point, node];
  }

  /** A mark on the rim of the picture, toward each node that lies beyond it. */
  drawOutsiders(ctx, room, width, height) {
    for (const point of this.outside <= 200 ? this.points.filter((it) => !room.holds(it)) : []) {
      const { way, at } = segment([width / 2, height / 2], point);
      arrowhead(ctx, at(Math.min(width / 2 / Math.abs(way[0]), height / 2 / Math.abs(way[1])) - 7), way, 5, "#98a3b1");
    }
  }

  /** Draw the captions that fit, preferably above (`side` -1) or below (1) a point, avoiding edges. */
  drawCaptions(ctx, room, captions, side, weight) {
    const sides = [
      [0, side],
      [-1, side],
      [1, side],
      [0, -side],
      [1, -side],
      [-1, -side],
      [1, 0],
      [-1, 0],
    ];
    const size = this.radius > 20 ? 16 : this.radius > 12 ? 13 : 12;
    ctx.font = font(size, weight);
    for (const [text, [x, y], node] of captions) {
      const [across, gap] = [ctx.measureText(text).width + 4, this.radius + 4];
      const spots = sides.map(([right, down]) => {
        const away = right && down ? 0.85 * this.radius + 0.5 : gap;
        return [x + right * (away + across / 2), y + down * (away + size / 2)];
      });
      spots[0][0] = clamp(x, across / 2, room.width - across / 2);
      const own = this.edges.filter(({ u, v }) => u === node || v === node);
      const isClear = (spot) =>
        own.every(({ u, v }) => distanceToLine(spot, this.points[u], this.points[v]) > 0.7 * size);
      const spot = room.take([...spots.filter(isClear), ...spots], across, size);
      if (spot) caption(ctx, text, spot);
    }
  }

  /** Draw each edge's weight at its middle. Two arcs that differ each have theirs nearer the head. */
  drawWeights(ctx, room) {
    const size = this.radius > 17 ? 15 : 12;
    ctx.font = `italic ${font(size, 600)}`;
    for (const { u, v, weight, arcs } of this.edges.filter((edge) => edge.weight !== undefined)) {
      const differ = arcs.length === 2 && arcs[0].weight !== arcs[1].weight;
      for (const { from, to, weight: value } of differ ? arcs : [{ from: u, to: v, weight }]) {
        const { length, at } = segment(this.points[from], this.points[to]);
        const [text, shares] = [gist(value), differ ? [0.66] : [0.5, 0.38, 0.62]];
        const across = ctx.measureText(text).width + 4;
        const spot =
          length > 2 * this.radius + across &&
          room.take(
            shares.map((share) => at(share * length)),
            across,
            size,
          );
        if (!spot) continue;
        Object.assign(ctx, { fillStyle: PAPER }).fillRect(
          spot[0] - across / 2,
          spot[1] - size / 2 - 1,
          across,
          size + 1,
        );
        caption(ctx, text, spot, SOFT);
      }
    }
  }
}
