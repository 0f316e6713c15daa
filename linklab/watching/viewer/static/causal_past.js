// The causal past of an event at a node: every event from which a chain of messages that were read leads to it.
// A node's horizon is its latest time in that past, and the last round whose inbox it had read by then.

function causalPast(run, log, node, time, round) {
  const horizons = run.nodes.map(() => ({ time: -1, round: -1 }));
  horizons[node] = { time, round };
  const holds = ({ to, round }, leg) =>
    (leg.kind === "deliver" || (leg.kind === "duplicate" && !round)) &&
    ((round && run.isThinned) || (leg.read ?? leg.time) <= horizons[to].time) &&
    round <= horizons[to].round;
  const extend = (from, time, round) => {
    horizons[from] = { time: Math.max(horizons[from].time, time), round: Math.max(horizons[from].round, round) };
  };
  const follow = (send) => {
    const [own, read] = [horizons[send.from], send.round ? send.round - 1 : Infinity];
    if (own.time >= send.sent && own.round >= read) return;
    if (log.messages(send).some((message) => message.legs.some((leg) => holds(message, leg))))
      extend(send.from, send.sent, read);
  };
  if (run.hasRounds && run.isThinned) {
    for (let index = run.lastIndex; index >= 0; index--) {
      log.byFrame[index].toReversed().forEach(follow);
      if (index && run.omitted) followOmitted(run, index, horizons, extend);
    }
  } else {
    for (let k = search(log.sends.length, (j) => log.sends[j].sent > time) - 1; k >= 0; k--) follow(log.sends[k]);
  }
  const hasOnlyRounds = run.hasRounds && log.sends.every((send) => send.round);
  return { horizons, holds, isWhole: !run.isThinned || (hasOnlyRounds && !!run.omitted) };
}

/** Follow the messages of the rounds that a thinned page has left out before a kept frame, from last to first. */
function followOmitted({ frames, times, firstNeighbors, omitted: { patterns, rounds } }, index, horizons, extend) {
  const [before, after] = [frames[index - 1], frames[index]];
  for (let round = after - 1; round > before; round--) {
    const changes = search(rounds.length / 2, (k) => rounds[2 * k] > round);
    const pattern = changes ? patterns[rounds[2 * changes - 1]] : [];
    const sent = times[index - 1] + ((times[index] - times[index - 1]) * (round - 1 - before)) / (after - before);
    for (let k = 0; k < pattern.length; k += 2) {
      const [from, receivers] = [pattern[k], pattern[k + 1] || firstNeighbors[pattern[k]]];
      if (horizons[from].round >= round - 1) continue;
      if (receivers.some((to) => horizons[to].round >= round)) extend(from, sent, round - 1);
    }
  }
}
