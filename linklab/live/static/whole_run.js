// The lab's page holds only the frames around its moment. The outline of the whole run completes its timeline.

const MOST_EMPTY_SLICES = 4000;

/** A window's data with the run's phases, chart and marks, and with empty frames up to the run's end. */
function withWholeRun(data, { overview, version }) {
  const isWhole = !data.unfinished && !data.window.round[0];
  if (!overview || isWhole || version !== data.version || overview.hasRounds !== (data.tick === null)) return data;
  const [known, time] = [data.frames.at(-1), data.times.at(-1)];
  const missing = data.unfinished ? Math.max(0, overview.last - known) : 0;
  const count = overview.hasRounds ? missing : Math.min(missing, MOST_EMPTY_SLICES);
  const shares = Array.from({ length: count }, (_, k) => (k + 1) / count);
  const extended = (key, value) => [key, data[key].concat(shares.map(value))];
  const [first, last] = data.window.round;
  const elsewhere = overview.alarms.filter(([frame]) => frame < first || frame > last);
  return {
    ...data,
    ...Object.fromEntries([
      extended("frames", (share) => known + Math.round(share * missing)),
      extended("times", (share) => time + share * Math.max(0, overview.duration - time)),
      extended("counts", () => NO_COUNTS.slice(0, AIR)),
      ...["sends", "air", "lost"].map((key) => extended(key, () => [])),
    ]),
    duration: data.unfinished ? Math.max(data.duration, overview.duration) : data.duration,
    phases: overview.phases,
    traffic: overview.traffic,
    alarms: [...data.alarms.filter(([frame]) => frame <= last), ...elsewhere].sort((a, b) => a[0] - b[0]),
  };
}
