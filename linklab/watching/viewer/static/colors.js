// Turning shown values and types of message into colors.

const BLACK = "#1d2733";
const WHITE = "#ffffff";
const ORANGE = "#f0a63a";
const GREEN = "#1a8a5a";
const PALETTE = ["#8fbcf0", ORANGE, "#86d3a5", "#bfa0e6", "#f2a3cb", "#e6df63", "#c4a089", "#62d0dc", "#9aa5b4"];
const DARK_THEME = matchMedia("(prefers-color-scheme: dark)");
let PAPER, INK, SOFT, FAINT, GRID, LIFELINE, PAST, BLUE, RED, VIOLET, YELLOW, AMBER, TYPE_COLORS;

/** Take the drawing's colors from the style sheet, which follows the light or the dark theme. */
function readTheme() {
  const style = getComputedStyle(document.documentElement);
  const read = (names) => names.split(" ").map((name) => style.getPropertyValue(`--${name}`).trim());
  [PAPER, INK, SOFT, FAINT, GRID, LIFELINE, PAST] = read("paper ink soft faint grid lifeline past");
  [BLUE, RED, VIOLET, YELLOW, AMBER] = read("accent red violet yellow amber");
  TYPE_COLORS = read("types")[0].split(" ");
}
readTheme();

const RAMP = [
  [240, 243, 210],
  [160, 216, 188],
  [70, 168, 196],
  [36, 88, 165],
  [18, 30, 90],
];
const MEANINGS = new Map([
  ["in", GREEN],
  ["true", GREEN],
  ["out", "#d5dae1"],
  ["false", "#d5dae1"],
  ["undecided", ORANGE],
  ["none", "#f1f3f6"],
  ["crashed", "#d21f33"],
  ["collided", "#d21f33"],
]);

const hex = (channels) => `#${channels.map((channel) => Math.round(channel).toString(16).padStart(2, "0")).join("")}`;

function rampColor(share) {
  // High values are the ones that stand out from the paper.
  const place = clamp(DARK_THEME.matches ? 0.85 * (1 - share) : share, 0, 1) * (RAMP.length - 1);
  const low = Math.min(RAMP.length - 2, Math.floor(place));
  return hex(RAMP[low].map((channel, k) => channel + (place - low) * (RAMP[low + 1][k] - channel)));
}

function categoryColor(rank) {
  return PALETTE[rank] ?? hex([0, 2.1, 4.2].map((turn) => 130 + 25 * (rank % 3) + 70 * Math.cos(2.4 * rank + turn)));
}

/** Type 0 is that of payloads with no name. */
const typeColor = (type) => TYPE_COLORS[type && 1 + ((type - 1) % (TYPE_COLORS.length - 1))];

/** A text color that is legible on the background `color`. */
function inkOn(color) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue > 135 ? BLACK : WHITE;
}

/** Whether a name's numbers only tell things apart, as the colors of a coloring do. */
function isCategory(run, name) {
  if (name !== OUTPUT) return /(^|_)colou?r$/.test(name);
  const last = (state, key) => state.get(key)?.at(-1);
  const isColor = (state) => typeof last(state, OUTPUT) !== "number" || last(state, OUTPUT) === last(state, "color");
  return !!run.end?.promised?.includes("proper") || (run.changes.has("color") && run.states.every(isColor));
}

/** The color scale of one shown name. It covers the whole run, so a color always means the same. */
class Scale {
  constructor(run, name) {
    const histories = run.states.map((state) => state.get(name) ?? []);
    // The last values first, so that they get the clearest colors.
    const values = new Set(histories.map((history) => run.written(history.at(-1))));
    for (const history of histories) for (let k = 2; k < history.length; k += 3) values.add(run.written(history[k]));
    values.delete(undefined);
    const numbers = [...values].filter((value) => typeof value === "number").sort(ascending);
    const fewWholeNumbers = numbers.length <= 4 && numbers.every(Number.isInteger) && name !== "queue";
    this.isNumeric = numbers.length > 1 && numbers.length >= values.size / 2;
    this.continuous = numbers.length > values.size / 2 && !fewWholeNumbers && !isCategory(run, name);
    this.low = numbers[0];
    this.high = numbers.at(-1);
    const categories = new Set([...(this.continuous ? [] : numbers), ...values]);
    // A status keeps its color when a fault changes how the run ends.
    const order = name === STATUS ? [...new Set(["returned", "running", ...categories])] : null;
    this.ranks = new Map([...categories].map((value, rank) => [value, order?.indexOf(value) ?? rank]));
  }

  color(value) {
    if (value === undefined) return PAPER;
    if (!this.continuous) return MEANINGS.get(value) ?? categoryColor(this.ranks.get(value) ?? 0);
    return typeof value === "number" ? rampColor((value - this.low) / (this.high - this.low || 1)) : "#f1f3f6";
  }
}
