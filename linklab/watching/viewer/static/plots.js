// The plots of one node's shown values over the run. A list or a mapping of numbers has a line for each key.

const MOST_KEYS = 12;

/** A history's lines, by key: the entries in which that key has a number. A plain number has the key "". */
function linesOf(history) {
  const lines = new Map();
  for (const { index, time, value } of entriesOf(history)) {
    const numbers = typeof value === "number" ? [["", value]] : value?.n?.map((it, at) => [value.k?.[at] ?? at, it]);
    for (const [key, number] of numbers ?? []) remembered(lines, key, () => []).push({ index, time, value: number });
  }
  return lines;
}

const lineColor = (lines, rank) => (lines.has("") ? BLUE : TYPE_COLORS[(rank + 1) % TYPE_COLORS.length]);

/** The keys of a plot's lines, each with its value at the moment. */
function plotKeys(lines, history, moment) {
  if (lines.has("")) return [];
  const now = valueIn(history, moment);
  const items = [...lines.keys()].slice(0, MOST_KEYS).map((key, rank) => {
    const value = now?.n?.[now.k ? now.k.indexOf(key) : key];
    const text = `${shortened(String(key), 20)}${value === undefined ? "" : `: ${briefly(value)}`}`;
    return element("span", {}, swatch(lineColor(lines, rank)), text);
  });
  const more = lines.size > MOST_KEYS ? `and ${lines.size - MOST_KEYS} more` : "";
  return element("p", { className: "keys" }, ...items, more);
}

/** Draw lines against the rounds, or against time. */
function drawLines(canvas, run, lines, moment) {
  const { ctx, width, height } = prepare(canvas);
  const position = ({ index, time }) => (moment.byTime ? time : run.frames[index]);
  const values = [...lines.values()].flat().map(({ value }) => value);
  const [low, high] = [Math.min, Math.max].map((better) => values.reduce((best, value) => better(best, value)));
  const whole = [0, position({ index: run.lastIndex, time: run.duration })];
  const [start, end] = run.window?.[moment.byTime ? "time" : "round"] ?? whole;
  const [left, right, top, bottom] = [52, width - 4, 8, height - 18];
  const x = (at) => left + clamp((at - start) / (end - start || 1), 0, 1) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low || 1)) * (bottom - top);
  const upright = (at) => [top, bottom].map((down) => [at, down]);
  strokeLines(ctx, [upright(left), [left, right].map((across) => [across, bottom])], FAINT, 1);
  strokeLines(ctx, [upright(x(position(moment)))], ORANGE, 1.5);
  [...lines.values()].forEach((steps, rank) => {
    const trace = () =>
      steps.forEach((step, k) => {
        ctx.lineTo(x(position(step)), y(step.value));
        ctx.lineTo(x(steps[k + 1] ? position(steps[k + 1]) : end), y(step.value));
      });
    ctx.setLineDash(rank < TYPE_COLORS.length ? [] : [4, 3]);
    shape(ctx, trace, null, rank < MOST_KEYS ? lineColor(lines, rank) : FAINT, 1.5);
  });
  ctx.setLineDash([]);
  Object.assign(ctx, { fillStyle: SOFT, font: font(11), textAlign: "right" });
  ctx.fillText(`${moment.byTime ? "time" : "round"} ${format(end)}`, right, height - 7);
  for (const value of [low, high]) ctx.fillText(briefly(value), left - 5, y(value));
  Object.assign(ctx, { textAlign: "left" }).fillText(format(start), left, height - 7);
}
