// A run's messages. A send becomes a message for each receiver, and each attempt or copy of that is a leg.

const COLUMNS = { drop: 2, collide: 3, late: 4 };
const AIR = 5;
const NO_COUNTS = [0, 0, 0, 0, 0, 0];
const READINGS = new Set(["read", "unread"]);
const FAILURES = new Set(["drop", "late", "collide"]);

class MessageLog {
  constructor(run) {
    this.run = run;
    this.byFrame = run.sends.map((sends, index) => {
      const made = new Map();
      return sends.map(([from, to, payload, bits, sent, fates, type, numbers]) => {
        made.set(from, (made.get(from) ?? -1) + 1);
        const [round, part] = numbers ? [0, 0] : [run.frames[index], made.get(from)];
        const receivers = to || run.firstNeighbors[from];
        let [last, told] = [sent, 0];
        for (let k = 0; k < fates.length; k += 5) {
          const kind = run.fates[fates[k + 1]];
          if (READINGS.has(kind)) continue;
          [last, told] = [Math.max(last, kind === "flying" ? Infinity : fates[k + 2]), told + 1];
        }
        if (told < receivers.length) last = Math.max(last, sent + 1);
        return { from, receivers, payload, bits, sent, last, fates, type, numbers, round, part, index, messages: null };
      });
    });
    this.sends = this.byFrame.flat().sort((a, b) => a.sent - b.sent);
    this.count = this.sends.reduce((sum, { receivers }) => sum + receivers.length, 0);
    const sumOf = (charges) => charges.reduce((sum, amount, k) => sum + (k % 2) * amount, 0);
    this.counts = run.counts.map((counts, index) =>
      [...counts, sumOf(run.air[index])].with(COLUMNS.drop, counts[COLUMNS.drop] + sumOf(run.lost[index])),
    );
    let total = NO_COUNTS;
    this.totals = this.counts.map((counts) => (total = total.map((sum, column) => sum + counts[column])));

    const stride = Math.ceil(this.sends.length / 500);
    const sample = this.sends.filter((_, k) => k % stride === 0).flatMap((send) => this.messages(send).slice(0, 8));
    const arrived = sample.filter(({ outcome }) => ["deliver", "late"].includes(outcome.kind));
    const waits = arrived.map(({ sent, outcome }) => outcome.time - sent);
    this.usualDelay =
      quantile(
        arrived.map(({ outcome }) => outcome.time - outcome.left),
        0.5,
      ) || 1;
    this.isUneven = Math.max(...waits) - Math.min(...waits) > 1e-3;
  }

  /** A send's messages. `outcome` is a message's deciding leg. `part` counts a node's sends in a round. */
  messages(send) {
    if (send.messages) return send.messages;
    const { from, payload, bits, sent, fates, type, numbers, round, part, index } = send;
    const [known, readings] = [new Map(), []];
    for (let k = 0; k < fates.length; k += 5) {
      const [to, code, time, attempt, left] = fates.slice(k, k + 5);
      const kind = this.run.fates[code];
      if (READINGS.has(kind)) {
        readings.push({ to, arrived: left, read: kind === "read" ? time : Infinity });
        continue;
      }
      // Most drops are reported at departure, but a drop on a removed edge only as its round closes.
      const leg = {
        kind,
        time: kind === "flying" ? Infinity : time,
        attempt,
        left: left || (kind === "drop" && attempt > 1 ? time : sent),
      };
      remembered(known, to, () => []).push(leg);
    }
    return (send.messages = send.receivers.map((to, k) => {
      let legs = known.get(to) ?? [];
      const isSettled = legs.some(({ kind }) => kind !== "duplicate");
      if (!isSettled) legs.unshift({ kind: "deliver", time: sent + 1, attempt: 1, left: sent });
      for (const { arrived, read } of readings.filter((it) => it.to === to)) {
        const leg = legs.find((it) => Math.abs(it.time - arrived) < 1e-3 && it.read === undefined);
        if (leg) leg.read = read;
      }
      const outcome =
        legs.find(({ kind }) => kind !== "drop" && kind !== "duplicate") ??
        legs.findLast(({ kind }) => kind === "drop");
      const drops = legs.filter(({ kind }) => kind === "drop").length;
      legs = legs.filter(({ kind }) => kind !== "unsent" && !(kind === "flying" && drops));
      return {
        from,
        to,
        payload,
        bits,
        sent,
        type,
        round,
        number: numbers[k] ?? numbers,
        part,
        index,
        legs,
        outcome,
        drops,
      };
    }));
  }

  /** The messages at a moment: those of its round, or by time those in flight or just failed. */
  at(moment) {
    if (!moment.byTime) return this.byFrame[moment.index].flatMap((send) => this.messages(send));
    const begun = search(this.sends.length, (k) => this.sends[k].sent > moment.time);
    const found = [];
    for (let k = 0; k < begun; k++) {
      if (this.sends[k].last + 2 * this.usualDelay > moment.time) found.push(...this.messages(this.sends[k]));
    }
    return found.filter(({ legs }) => legs.some((leg) => this.isSeen(leg, moment.time)));
  }

  isSeen({ kind, left, time }, now) {
    return left <= now && now < time + (kind === "drop" ? 2 : FAILURES.has(kind) ? 1 : 0) * this.usualDelay;
  }

  /** The message that a thing names, if the page holds it. */
  find({ from, to, round, number, part }) {
    const sends = round ? this.byFrame[this.run.indexOf(round)] : this.sends;
    for (const send of sends) {
      if (send.from !== from || send.round !== round || send.part !== part) continue;
      const found = this.messages(send).find((message) => message.to === to && message.number === number);
      if (found) return found;
    }
    return undefined;
  }

  /** The messages, bits, drops, collisions, late messages and air bits up to a moment. */
  countsAt({ index, time, byTime }) {
    if (!byTime) return this.totals[index];
    this.runningSums ??= this.makeRunningSums();
    const { entries, unkept } = this.runningSums;
    const before = search(entries.length, (k) => entries[k].time > time);
    return unkept[index].map((count, column) => count + (entries[before - 1]?.sums[column] ?? 0));
  }

  /** Running sums over the kept messages by time, and over the others by frame. */
  makeRunningSums() {
    const entries = [];
    let rest = NO_COUNTS;
    const unkept = this.byFrame.map((sends, index) => {
      rest = rest.map((sum, column) => sum + this.counts[index][column]);
      const record = (time, sums) => {
        entries.push({ time, sums });
        sums.forEach((count, column) => (rest[column] -= count));
      };
      for (const { sent, receivers, bits, fates, round } of sends) {
        record(sent, NO_COUNTS.with(0, receivers.length).with(1, receivers.length * bits));
        for (let k = 0; k < fates.length; k += 5) {
          const column = COLUMNS[this.run.fates[fates[k + 1]]];
          if (column && !(round && this.run.isAlpha)) record(fates[k + 2], NO_COUNTS.with(column, 1));
        }
      }
      for (const [column, charges] of [
        [AIR, this.run.air[index]],
        [COLUMNS.drop, this.run.lost[index]],
      ]) {
        for (let k = 0; k < charges.length; k += 2)
          if (charges[k] !== null) record(charges[k], NO_COUNTS.with(column, charges[k + 1]));
      }
      return rest;
    });
    entries.sort((a, b) => a.time - b.time);
    entries.forEach(({ sums }, k) => k && sums.forEach((_, column) => (sums[column] += entries[k - 1].sums[column])));
    return { entries, unkept };
  }

  /** The times at which a message leaves, arrives or fails. */
  eventTimes() {
    const times = new Set();
    for (const { sent, fates, last } of this.sends) {
      times.add(sent).add(last);
      for (let k = 0; k < fates.length; k += 5) times.add(fates[k + 2]).add(fates[k + 4]);
    }
    return times;
  }
}

// A thing is what the user can select: a node, an edge, or one attempt of a message. It is plain data, so the
// selection survives a new run. As in a fault, a message has a `round`, or is the `number`-th on its edge.

const nodeThing = (node) => ({ kind: "node", node });
const edgeThing = ({ u, v }) => ({ kind: "edge", u: Math.min(u, v), v: Math.max(u, v) });
const messageThing = ({ from, to, round, number, part, outcome }, { attempt } = outcome) => ({
  kind: "message",
  from,
  to,
  round,
  number,
  attempt,
  part,
});
const isSameMessage = (one, other) => ["from", "to", "round", "number", "part"].every((key) => one[key] === other[key]);
const FIELDS = new Map([
  ["node", ["node"]],
  ["edge", ["u", "v"]],
  ["message", ["from", "to", "round", "number", "attempt", "part"]],
]);

const keyOf = (thing) => (thing ? [thing.kind, ...FIELDS.get(thing.kind).map((field) => thing[field])].join("-") : "");

function thingOf(key) {
  const [kind, ...numbers] = key.split("-");
  if (FIELDS.get(kind)?.length !== numbers.length || !numbers.every((text) => /^\d+$/.test(text))) return null;
  return { kind, ...Object.fromEntries(FIELDS.get(kind).map((field, k) => [field, Number(numbers[k])])) };
}
