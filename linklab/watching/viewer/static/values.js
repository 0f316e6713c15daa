// Finding values, and writing them briefly.

/** Binary search: the first index below `count` at which `isPast` holds, or else `count`. */
function search(count, isPast) {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const ascending = (a, b) => a - b;
const quantile = (numbers, share) => [...numbers].sort(ascending)[Math.floor(share * (numbers.length - 1))];

/** The map's value for `key`, computed by `make` and stored on first use. */
function remembered(memory, key, make) {
  if (!memory.has(key)) memory.set(key, make());
  return memory.get(key);
}

/** The value of a history, [frame index, time, value, ...], at a moment. */
function valueIn(history, { index, time, byTime }) {
  const changes = search(history.length / 3, (k) => (byTime ? history[3 * k + 1] > time : history[3 * k] > index));
  return changes ? history[3 * changes - 1] : undefined;
}

function* entriesOf(history = []) {
  for (let k = 0; k < history.length; k += 3) yield { index: history[k], time: history[k + 1], value: history[k + 2] };
}

function format(value) {
  if (typeof value !== "number") return value ?? "";
  return Number.isInteger(value) ? value.toLocaleString("en-US") : String(Number(value.toPrecision(6)));
}

/** A list or a mapping of numbers, or a list of spans, as `cells.py` stores it. */
function dataInWords({ n, k, more, spans }) {
  if (spans) return `[${spans.flatMap((end, at) => (at % 2 ? `[${spans[at - 1]}, ${end}]` : [])).join(", ")}]`;
  const items = [...n.map((number, at) => (k ? `${k[at]}=${number}` : number)), ...(more ? ["…"] : [])].join(", ");
  return k ? items : `[${items}]`;
}

function briefly(value) {
  if (Math.abs(value) >= 1e6 || (value !== 0 && Math.abs(value) < 0.005))
    return value.toExponential(0).replace("+", "");
  return String(
    Math.abs(value) >= 100 ? Math.round(value) : Number(Math.abs(value) < 1 ? value.toFixed(2) : value.toPrecision(3)),
  );
}

/** A value as it is written in a drawing: a record without its field names, and fractions cut short. */
function gist(value) {
  if (typeof value === "number") return briefly(value);
  return (value ?? "")
    .replace(/(^|, |\()\w+=/g, "$1")
    .replace(/(?<![\w.])\d+\.\d{3,}(e-?\d+)?(?![\w.])/g, (x) => briefly(Number(x)));
}

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const counted = (count, noun) => `${format(count)} ${noun}${count === 1 ? "" : "s"}`;
