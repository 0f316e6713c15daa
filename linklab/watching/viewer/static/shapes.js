// The shapes that all drawings are made of. A point is [x, y].

const distance = ([x, y], [u, v]) => Math.hypot(x - u, y - v);
const font = (size, weight = 400) => `${weight} ${size}px system-ui, sans-serif`;

/** Size a canvas to the screen's pixels, clear it, and return its context and size. */
function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const ctx = canvas.getContext("2d");
  ctx.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  ctx.clearRect(0, 0, width, height);
  Object.assign(ctx, {
    font: font(12),
    lineCap: "round",
    lineJoin: "round",
    textAlign: "center",
    textBaseline: "middle",
  });
  return { ctx, width, height };
}

/** A line segment. `way` is its unit vector, and `at(along, aside)` a point along it and to its right. */
function segment(start, stop) {
  const length = distance(start, stop);
  const way = length ? [(stop[0] - start[0]) / length, (stop[1] - start[1]) / length] : [1, 0];
  const at = (along, aside = 0) => [
    start[0] + way[0] * along - way[1] * aside,
    start[1] + way[1] * along + way[0] * aside,
  ];
  return { length, way, at };
}

function distanceToLine(point, start, stop) {
  const { length, way, at } = segment(start, stop);
  return distance(point, at(clamp((point[0] - start[0]) * way[0] + (point[1] - start[1]) * way[1], 0, length)));
}

/** The item that `measure` puts nearest, if any is within reach. */
function nearest(items, measure, reach) {
  let found;
  for (const item of items) {
    const away = measure(item);
    if (away < reach) [found, reach] = [item, away];
  }
  return found;
}

function strokeLines(ctx, lines, color, width, dashes = []) {
  Object.assign(ctx, { strokeStyle: color, lineWidth: width });
  ctx.setLineDash(dashes);
  // In batches, since a browser takes far longer over one long path that crosses itself.
  for (let first = 0; first < lines.length; first += 64) {
    ctx.beginPath();
    for (const [from, to] of lines.slice(first, first + 64)) {
      ctx.moveTo(...from);
      ctx.lineTo(...to);
    }
    ctx.stroke();
  }
  ctx.setLineDash([]);
}

/** Fill and outline the path that `trace` makes. */
function shape(ctx, trace, fill, stroke, width = 1) {
  ctx.beginPath();
  trace();
  if (fill) Object.assign(ctx, { fillStyle: fill }).fill();
  if (stroke) Object.assign(ctx, { strokeStyle: stroke, lineWidth: width }).stroke();
}

const disc = (ctx, point, radius, ...style) => shape(ctx, () => ctx.arc(...point, radius, 0, 2 * Math.PI), ...style);

function polygon(ctx, corners, ...style) {
  shape(ctx, () => [corners.forEach((corner) => ctx.lineTo(...corner)), ctx.closePath()], ...style);
}

function burst(ctx, [x, y], radius, color) {
  const corner = (k) =>
    [Math.sin, Math.cos].map(
      (wave, axis) => [x, y][axis] + wave((k * Math.PI) / 12) * (k % 2 ? radius + 2 : 1.45 * radius + 5),
    );
  polygon(
    ctx,
    Array.from({ length: 24 }, (_, k) => corner(k)),
    color,
  );
}

function cross([x, y], size) {
  return [
    [
      [x - size, y - size],
      [x + size, y + size],
    ],
    [
      [x - size, y + size],
      [x + size, y - size],
    ],
  ];
}

/** A triangle around a point. */
function arrowhead(ctx, [x, y], [dx, dy], size, ...style) {
  const corner = (ahead, aside) => [x + (dx * ahead - dy * aside) * size, y + (dy * ahead + dx * aside) * size];
  polygon(ctx, [corner(1, 0), corner(-1, 0.72), corner(-1, -0.72)], ...style);
}

/** An arrow that keeps `gap` from both points. */
function arrow(ctx, start, stop, { gap = 0, aside = 0, color, width, head, dashes }) {
  const { length, way, at } = segment(start, stop);
  if (length < 2 * gap + 2) return;
  head = Math.min(head, (length - 2 * gap) / 2);
  strokeLines(ctx, [[at(gap, aside), at(length - gap - 1.8 * head, aside)]], color, width, dashes);
  arrowhead(ctx, at(length - gap - head, aside), way, head, color);
}

/** Draw text with an outline in the paper's color, so that it is legible over lines. */
function caption(ctx, text, point, color = INK) {
  Object.assign(ctx, { fillStyle: color, strokeStyle: `${PAPER}ee`, lineWidth: 4 });
  ctx.strokeText(text, ...point);
  ctx.fillText(text, ...point);
}

/** The occupied boxes of a drawing, used to place text without overlap. */
class Room {
  constructor(width, height) {
    Object.assign(this, { width, height, boxes: [] });
  }

  holds([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  occupy([x, y], across, down) {
    this.boxes.push([x, y, across / 2, down / 2]);
  }

  /** Occupy the first of these centers at which a box is free, and return it. */
  take(centers, across, down) {
    const fits = ([x, y]) => this.holds([x - across / 2, y - down / 2]) && this.holds([x + across / 2, y + down / 2]);
    const isFree = ([x, y]) =>
      this.boxes.every(([u, v, a, d]) => Math.abs(u - x) >= a + across / 2 || Math.abs(v - y) >= d + down / 2);
    const center = centers.find((point) => fits(point) && isFree(point));
    if (center) this.occupy(center, across, down);
    return center;
  }
}
