// The parts that panels are made of. Users' text only ever becomes text nodes, never markup.

const MOST_ROWS = 200;
const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(color, kind = "") {
  const made = element("span", { className: `swatch ${kind}` });
  made.style.background = color;
  return made;
}

/** The ids of the tables that the user wants to see whole. */
const wholeTables = new Set();

/** A table with a row for each item. Past `most` rows, a button shows the rest. */
function table(id, items, row = (item) => item, most = MOST_ROWS) {
  if (!items.length) return element("p", { id }, "nothing");
  if (wholeTables.has(id)) most = items.length;
  const button = element("button", { className: "link" }, `and ${format(items.length - most)} more`);
  button.dataset.table = id;
  const more = items.length > most ? [[button]] : [];
  const cells = (contents) => contents.map((cell) => element("td", {}, ...[cell].flat()));
  return element(
    "table",
    { id },
    ...[...items.slice(0, most).map(row), ...more].map((it) => element("tr", {}, ...cells(it))),
  );
}

/** A button that selects a thing, or clears the selection if `thing` is null. */
function link(thing, text, className = "") {
  const made = element("button", { className: `link ${className}` }, text);
  made.dataset.thing = keyOf(thing);
  return made;
}
