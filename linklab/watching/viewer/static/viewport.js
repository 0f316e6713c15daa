// The viewport: the zoom and pan that map a layout to the canvas.

function boxOf(points) {
  const low = [0, 1].map((axis) => points.reduce((least, point) => Math.min(least, point[axis]), Infinity));
  const high = [0, 1].map((axis) => points.reduce((most, point) => Math.max(most, point[axis]), -Infinity));
  if (!points.length) return { middle: [0, 0], span: [1, 1] };
  return {
    middle: low.map((value, axis) => (value + high[axis]) / 2),
    span: low.map((value, axis) => high[axis] - value),
  };
}

/** The points without far outliers, if those would shrink the rest to under half the picture. */
function bulkOf(points) {
  if (points.length < 12) return points;
  const middle = [0, 1].map((axis) =>
    quantile(
      points.map((point) => point[axis]),
      0.5,
    ),
  );
  const reach =
    2 *
    quantile(
      points.map((point) => distance(point, middle)),
      0.8,
    );
  const near = points.filter((point) => distance(point, middle) <= reach);
  return reach > 0 && Math.max(...boxOf(near).span) < 0.5 * Math.max(...boxOf(points).span) ? near : points;
}

class Viewport {
  constructor(canvas) {
    this.canvas = canvas;
    this.fit();
  }

  fit() {
    this.zoom = 1;
    this.shift = [0, 0];
  }

  /** Zoom, keeping the point `at` of the canvas in place. */
  magnify(factor, at) {
    const middle = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
    const zoom = clamp(this.zoom * factor, Math.min(0.5, Math.max(...this.box.span) / 2), 1e4);
    const anchor = (at ?? middle).map((value, axis) => value - middle[axis]);
    this.shift = this.shift.map((value, axis) => anchor[axis] + ((value - anchor[axis]) * zoom) / this.zoom);
    this.zoom = zoom;
  }

  pan(dx, dy) {
    this.shift = [this.shift[0] + dx, this.shift[1] + dy];
  }

  /** Put a point of the layout in the middle of the canvas. */
  centerOn(point) {
    const away = this.project(point).map((value, axis) => this.center[axis] - this.shift[axis] - value);
    this.pan(...away);
    this.center = this.center.map((value, axis) => value + away[axis]);
  }

  /** Fit a box to the canvas. One axis may be scaled up to `stretch` times as much as the other. */
  aim(box, margin, stretch) {
    const size = [this.canvas.clientWidth, this.canvas.clientHeight];
    const fits = size.map(
      (pixels, axis) =>
        Math.max(1, pixels - 2 * margin[axis]) / Math.max(box.span[axis], 1e-3 * Math.max(...box.span), 1e-9),
    );
    this.box = box;
    this.scales = fits.map((scale) => this.zoom * Math.min(scale, stretch * Math.min(...fits)));
    this.scales[1] *= -1;
    this.center = size.map((pixels, axis) => pixels / 2 + this.shift[axis]);
  }

  unproject = (point) =>
    point.map((value, axis) => this.box.middle[axis] + (value - this.center[axis]) / this.scales[axis]);

  project = (point) =>
    point.map((value, axis) => this.center[axis] + (value - this.box.middle[axis]) * this.scales[axis]);
}
