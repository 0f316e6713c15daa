// Message markers on the edges: a colored label with the payload where there is room, or else a triangle.

const MOST_LABELS = 72;
const AT_REST = 0.8;
const LOST_AT = 0.4;

/** A message's label: its payload, or its type's name if the payload is only a flag or is too long. */
function labelText(run, { payload, type }, most) {
  const [text, name] = [gist(payload), run.types[type]];
  const said = name && text.startsWith(`[${name}, `) ? text.slice(name.length + 3, -1) : text;
  return shortened(name && (said.length > most || ["", "true", "none"].includes(said)) ? name : said || '""', most);
}

/**
 * A marker for each visible leg. `share` is the fraction of the edge that it has traveled.
 * By rounds, `progress` runs from 0 to 1 while a round is animated, and is null otherwise.
 */
function markersOf(log, { messages, moment }, progress) {
  return messages.flatMap((message) => {
    const legs = moment.byTime ? message.legs.filter((leg) => log.isSeen(leg, moment.time)) : message.legs.slice(-1);
    return legs.map((seen) => {
      const leg = moment.byTime || !message.legs.includes(message.outcome) ? seen : message.outcome;
      const takes = leg.kind === "drop" || leg.kind === "flying" ? log.usualDelay : leg.time - leg.left;
      const share = moment.byTime ? (moment.time - leg.left) / (takes || 1e-9) : (progress ?? AT_REST);
      const end = leg.kind === "drop" ? LOST_AT : leg.kind === "flying" || !moment.byTime ? AT_REST : 1;
      const hasFailed = FAILURES.has(leg.kind) && share >= end;
      return { message, leg, share: Math.min(share, hasFailed || leg.kind === "flying" ? end : 1), hasFailed };
    });
  });
}

/** Gives each marker its `point`, its `reach` for the pointer, and a `label` if there is room for one. */
function placeMarkers(ctx, run, markers, { points, radius, room, chosen }) {
  const seen = markers.filter(({ message: { from, to } }) => room.holds(points[from]) || room.holds(points[to]));
  const [mark, size] = [
    seen.length > MOST_LABELS / 2 ? clamp(0.24 * radius, 2, 5) : clamp(0.36 * radius, 2.5, 7),
    radius > 17 ? 14 : 12,
  ];
  // If the chosen attempt is not visible, highlight the message's other attempts.
  const own = markers.filter(({ message }) => chosen?.kind === "message" && isSameMessage(message, chosen));
  const lit = own.filter(({ leg }) => leg.attempt === chosen.attempt);
  const spot = ({ share, line: { length, at } }, half, aside) =>
    at(length > 2 * (radius + half) ? radius + half + share * (length - 2 * (radius + half)) : length / 2, aside);
  const label = (marker) => {
    const { length, way } = marker.line;
    const text = labelText(run, marker.message, length > 220 ? 24 : length > 130 ? 14 : 8);
    const [across, down] = [ctx.measureText(text).width + 10, size + 5];
    const [along, aside] = [way, [way[1], way[0]]].map(([x, y]) => (Math.abs(x) * across + Math.abs(y) * down) / 2);
    const spots = [0, 8].map((more) => spot(marker, along + 7 + more, aside + 2));
    const point = length > 2 * (radius + along) + 10 && room.take(spots, across - 6, down - 6);
    return point && { point, reach: across / 2, label: { text, across, down, size } };
  };
  for (const marker of markers) {
    marker.line = segment(points[marker.message.from], points[marker.message.to]);
    marker.isChosen = (lit.length ? lit : own).includes(marker);
    Object.assign(marker, { mark, point: spot(marker, mark + 1, 0.8 * mark + 0.5), reach: mark + 4 });
  }
  if (radius < 8) return;
  // Label the chosen thing's messages first. Label the others only if most of them fit.
  ctx.font = font(size, 600);
  const isNear = ({ isChosen, message: { from, to } }) => isChosen || from === chosen?.node || to === chosen?.node;
  for (const marker of seen.filter(isNear).slice(0, MOST_LABELS)) Object.assign(marker, label(marker));
  const others = seen.length <= MOST_LABELS ? seen.filter((marker) => !isNear(marker)) : [];
  const labels = others.map(label);
  const lacking = labels.filter((found) => !found).length;
  if (lacking <= Math.max(4, others.length / 4)) others.forEach((marker, k) => Object.assign(marker, labels[k]));
}

/** Draw the unlabeled markers. With `showsDrops`, a cross by the sender marks earlier lost attempts. */
function drawMarkers(ctx, markers, radius, showsDrops) {
  for (const { message, leg, line, point, mark, label, hasFailed, isChosen } of markers) {
    const color = typeColor(message.type);
    if (showsDrops && message.drops && leg.kind !== "drop")
      strokeLines(ctx, cross(line.at(radius + 2 * mark, mark + 1), 0.6 * mark), RED, 1.8);
    if (label) continue;
    if (isChosen) disc(ctx, point, mark + 6, YELLOW, INK, 2);
    if (hasFailed) strokeLines(ctx, cross(point, 0.8 * mark), RED, Math.max(1.2, mark / 2.4));
    else if (leg.kind === "duplicate") arrowhead(ctx, point, line.way, mark, PAPER, color, 1.5);
    else arrowhead(ctx, point, line.way, mark, mark > 3 ? color : `${color}90`);
  }
}

/** Draw a label that points to the receiver. A copy is hollow, and a failed message is red and crossed. */
function drawLabel(
  ctx,
  { message, point: [x, y], label: { text, across, down, size }, line: { way }, leg, hasFailed, isChosen },
) {
  const box = (more) => () =>
    ctx.roundRect(x - across / 2 - more, y - down / 2 - more, across + 2 * more, down + 2 * more, 5 + more);
  const [ink, isHollow] = [hasFailed ? RED : typeColor(message.type), hasFailed || leg.kind === "duplicate"];
  const rim = Math.min(across / 2 / (Math.abs(way[0]) || 1e-9), down / 2 / (Math.abs(way[1]) || 1e-9));
  const tip = [x + way[0] * (rim + 2), y + way[1] * (rim + 2)];
  if (isChosen) shape(ctx, box(5), YELLOW, INK, 2);
  if (!hasFailed) arrowhead(ctx, tip, way, 6, ink);
  shape(ctx, box(0), isHollow ? PAPER : ink, isHollow && ink, 1.5);
  Object.assign(ctx, { fillStyle: isHollow ? ink : inkOn(ink), font: font(size, 600) });
  ctx.fillText(text, x, y + 1);
  if (hasFailed) strokeLines(ctx, cross([tip[0] + 5 * way[0], tip[1] + 5 * way[1]], 5), RED, 3);
}
