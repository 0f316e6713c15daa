// The network editor's panel: the sliders, the faults, and the comparison with the baseline run.

function drawDials({ delay, loss, network, timeout, isAlpha, isAsGiven, canUndo }, run) {
  const texts = { delay: network.delay ?? "const:1", loss: network.loss ?? 0 };
  for (const [id, value] of Object.entries({ delay, loss })) {
    if (!byId(id).dataset.isHeld) setDial(id, value, texts[id]);
  }
  if (document.activeElement !== byId("timeout")) byId("timeout").value = timeout;
  byId("timeout").hidden = isAlpha;
  byId("sync").value = isAlpha ? "alpha" : "timeout";
  byId("synchronizer").hidden = !run.hasRounds;
  byId("reset").hidden = isAsGiven;
  byId("undo-last").hidden = !canUndo;
}

function setDial(id, value, text) {
  Object.assign(byId(id), { value, ariaValueText: text });
  byId(`${id}-text`).textContent = text;
}

/** Whether an element's data changed since the last call. A needless redraw loses focus and clicks. */
function differs(id, ...what) {
  const [before, now] = [byId(id).drawnFrom, JSON.stringify(what)];
  byId(id).drawnFrom = now;
  return before !== now;
}

function drawFaults({ faults, unlisted }, act) {
  byId("no-faults").textContent = unlisted ? `and ${format(unlisted)} more` : faults.length ? "" : "None so far.";
  if (!differs("faults", faults)) return;
  const hadFocus = byId("faults").contains(document.activeElement);
  byId("faults").replaceChildren(
    ...faults.map(({ words, undo }, k) => {
      const button = element("button", { onclick: ({ detail }) => detail > 1 || act({ do: "undo", ...undo }) }, "Undo");
      button.setAttribute("aria-describedby", `fault-${k}`);
      return element("li", {}, element("span", { id: `fault-${k}` }, words), button);
    }),
  );
  byId("faults").scrollTop = byId("faults").scrollHeight;
  if (hadFocus) byId("faults").lastChild?.lastChild.focus();
}

function drawAlpha({ isAlpha, loses, faults, timeout, network }, run) {
  byId("alpha").hidden = !(isAlpha && run.hasRounds && (loses || faults.length));
  byId("alpha-text").textContent = loses
    ? "Under alpha, a dropped or much delayed message will be sent again. With a timeout it stays lost."
    : "Under alpha, a node waits for each neighbor, however long that takes. With a timeout it goes on.";
  if (!Object.keys(network).length)
    byId("alpha-text").textContent += " Any fault brings alpha's acknowledgments, so the counters rise from the start.";
  byId("use-timeout").textContent = `Switch to --sync timeout:${timeout}`;
}

/** Say how many messages a timeout has cost, since that is the usual reason why a run breaks under one. */
function drawMissed({ isAlpha, timeout, end }, run) {
  const missed = !isAlpha && run.hasRounds && end ? end.late + end.dropped : 0;
  byId("missed").hidden = !missed;
  if (!missed) return;
  const parts = [
    end.late && `${format(end.late)} came after their round of length ${timeout} had closed`,
    end.dropped && `${format(end.dropped)} ${end.dropped === 1 ? "was" : "were"} lost`,
  ];
  byId("missed").textContent =
    `Of ${counted(end.messages, "message")}, ${parts.filter(Boolean).join(", and ")}. ` +
    `Under a timeout nothing is sent again.${end.late ? " A longer timeout lets the late ones in." : ""}`;
}

function drawOutcome({ outcome, isStopped, error }) {
  if (!differs("outcome", outcome, isStopped, !error)) return;
  if (!outcome) {
    const why = isStopped || error ? "The run has not come to its end." : "The run is on its way to the end.";
    return byId("outcome").replaceChildren(element("h2", {}, "Outcome"), element("p", {}, why));
  }
  const { rows, outputs, changed } = outcome;
  const cell = (text, className = "") => element("td", { className }, element("div", {}, text));
  const row = ([name, was, now, isBad]) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, name),
      ...(outputs ? [cell(was)] : []),
      cell(now, isBad ? "bad" : outputs && was !== now ? "differs" : ""),
    );
  const heads = ["", "undisturbed", "now"].map((text) => element("th", { scope: "col" }, text));
  const more = changed > outputs?.length ? `, of which the first ${outputs.length} are shown` : "";
  return byId("outcome").replaceChildren(
    element("h2", {}, outputs ? "What changed" : "Outcome"),
    element("p", {}, changed === null ? "" : `${changed ? counted(changed, "output") : "No output"} changed${more}.`),
    element(
      "table",
      { id: "changes" },
      ...(outputs ? [element("tr", {}, ...heads)] : []),
      ...rows.map(row),
      ...(outputs ?? []).map(([label, was, now]) => row([`node ${label}`, was, now])),
    ),
  );
}

function drawStatus({ doing, progress, isStopped, isFresh, error, news }) {
  byId("stale").hidden = isFresh || !doing;
  byId("doing").textContent = doing ? `${doing}${progress ? `: ${progress.text}` : ""}…` : isStopped ? "Stopped" : error ? "Failed" : "Ready";
  byId("doing").title = byId("doing").textContent;
  byId("stop").disabled = !doing;
  byId("again").hidden = !isStopped;
  byId("error").hidden = !error;
  for (const part of ["text", "lines"]) {
    if (differs(`error-${part}`, error?.[part])) byId(`error-${part}`).textContent = error?.[part] ?? "";
  }
  Object.assign(byId("news"), { textContent: news, hidden: !news });
}

const MOST_ANSWERS = 100;

/** Append an answer to the console, and scroll to its first line. */
function say(text, className = "") {
  const [log, said] = [byId("answers"), element("pre", { className }, text)];
  log.hidden = byId("clear").hidden = false;
  log.append(said);
  if (log.children.length > MOST_ANSWERS) log.firstChild.remove();
  log.scrollTop = said.offsetTop - log.offsetTop - 4;
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
