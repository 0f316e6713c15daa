// The chart above the slider, and the marks of collisions and violations.

const THUMB = 8;

/** Each row of the chart: its name, its color, and its value for each `width` frames. */
function chartRows(run) {
  const { width, messages, bits, air_bits: air } = run.traffic;
  const each = run.hasRounds ? "a round" : `a slice of ${format(run.tick)}`;
  const row = (name, color, counts) => ({
    name: `${name} ${each}`,
    color,
    width,
    values: counts.map((count) => count / width),
  });
  const volume = air.some(Boolean) ? row("air bits", ORANGE, air) : row("bits", ORANGE, bits); // older traces have none
  if (!run.isPolicy) return [row("messages", BLUE, messages), volume];
  const waiting = (index) => run.nodes.reduce((sum, node) => sum + (run.value(node, "queue", { index }) ?? 0), 0);
  const [first, last] = run.window?.round ?? [0, Infinity];
  const stride = Math.ceil((run.lastFrame + 1) / 1000);
  const values = Array.from({ length: Math.ceil(run.lastFrame / stride) + 1 }, (_, bin) =>
    bin * stride >= first && bin * stride <= last ? waiting(run.indexOf(bin * stride)) : 0,
  );
  return [
    { name: "packets waiting", color: GREEN, width: stride, values, exact: waiting },
    row("messages", BLUE, messages),
  ];
}

/** Draw the traffic chart on the slider's axis, where thinned phases are compressed. */
function drawChart(canvas, run, rows, clock, place) {
  const { ctx, width, height } = prepare(canvas);
  const { index } = clock.moment(place);
  const across = (at) => THUMB + (at / (clock.last || 1)) * (width - 2 * THUMB);
  const x = (frame) => {
    const after = Math.min(
      run.lastIndex,
      search(run.frames.length, (at) => run.frames[at] >= frame),
    );
    if (!after) return across(0);
    const short = Math.max(0, run.frames[after] - frame) / (run.frames[after] - run.frames[after - 1]);
    return across(clock.placeOfIndex(after) * (1 - short) + clock.placeOfIndex(after - 1) * short);
  };
  const shown = rows.slice(0, height > 40 ? 2 : 1);
  Object.assign(ctx, { textAlign: "right", font: font(11) });
  shown.forEach(({ name, color, values, width: frames, exact }, row) => {
    const [most, tall] = [Math.max(...values), height / shown.length];
    const base = (row + 1) * tall - 1;
    const steps = values.flatMap((value, bin) =>
      [bin - 1, bin].map((end) => [x(end * frames), base - (value / (most || 1)) * (tall - 3)]),
    );
    polygon(ctx, [[x(0), base], ...steps, [x(run.lastFrame), base]], `${color}60`);
    const now = exact?.(index) ?? values[Math.ceil(run.frames[index] / frames)] ?? 0;
    caption(ctx, `${name}: ${format(now)} now${exact ? "" : `, ${format(most)} at most`}`, [
      width - THUMB - 4,
      base - tall / 2 + 2,
    ]);
  });
  strokeLines(
    ctx,
    [
      [
        [across(place), 0],
        [across(place), height],
      ],
    ],
    INK,
    1,
  );
}

/** Mark each collision and violation on the slider's axis. */
function drawAlarms(canvas, run, clock) {
  const { ctx, width, height } = prepare(canvas);
  for (const { place, what } of alarmsOf(run, clock)) {
    const x = THUMB + (place / (clock.last || 1)) * (width - 2 * THUMB);
    if (what === "collision") Object.assign(ctx, { fillStyle: RED }).fillRect(x - 1, 2, 2, height);
    else arrowhead(ctx, [x, height / 2], [0, 1], height / 2 + 1, RED, PAPER, 1);
  }
}

/** The run's collisions and violations, each with its place on a clock. */
function alarmsOf(run, clock) {
  return (clock.alarms ??= run.alarms.map(([frame, what]) => ({ place: clock.placeOfIndex(run.indexOf(frame)), what })));
}
