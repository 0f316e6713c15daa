// The lab: it hands the page's clicks to the server, and the server's frames to the viewer.

class Lab {
  constructor(viewer) {
    this.viewer = viewer;
    this.state = viewer.run.lab;
    this.isBlank = viewer.run.window.round[1] < 0;
    this.server = new ServerConnection({
      onState: (state) => this.takeState(state),
      onFrames: (frames) => this.takeFrames(frames),
      onClose: () => this.takeState({ ...this.state, doing: "", isStopped: false, error: { text: "The lab has ended." } }),
    });
    this.frames = viewer.run.data;
    differs("canvas", viewer.run.id);
    viewer.panel.listsMessages = true;
    document.addEventListener("viewer:update", () => this.follow());
    // After N, M or E, Tab leads straight to what can be done with the thing.
    document.addEventListener("viewer:cycle", () => byId("subject").focus());
    this.takeState(this.state);
  }

  /** The page's position, or the requested one if its frames are still to come. */
  get place() {
    const { goal, clock, now } = this.viewer;
    const { unit, position } = goal ?? { unit: clock.unit, position: clock.position(now.place) };
    return position === Infinity ? { unit: "end" } : { unit, position };
  }

  /** The current run's faults and result, shown at once even over the previous run's frames. */
  get overlay() {
    const { marks, network, faults, unlisted, end = null, warnings } = this.state;
    const fault = faults.length ? { fault: counted(faults.length + unlisted, "fault") } : {};
    return { marks, network: { ...network, ...fault }, end, warnings: warnings ?? [] };
  }

  takeState(state) {
    const { viewer } = this;
    this.state = state;
    if (differs("dials", state.network) && this.stood !== undefined) {
      viewer.goal = { unit: "round", position: this.stood };
      this.hasNewTiming = true;
    }
    const isNews = differs("timeline", state.version, !state.overview);
    if (isNews && state.overview && state.version === this.frames.version) this.load();
    if (differs("drawing", this.overlay)) {
      Object.assign(viewer.run, this.overlay);
      drawHeading(viewer.run);
      this.redraw();
    }
    this.draw();
  }

  /** Schedule one redraw for the next animation frame, however many updates arrive before it. */
  redraw() {
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => {
      this.viewer.render();
      drawActions(this.viewer, this.act);
    });
  }

  load() {
    const { frames, state } = this;
    this.viewer.load({ ...withWholeRun(frames, state), ...this.overlay, end: frames.end ?? state.end ?? null });
  }

  takeFrames(frames) {
    const { viewer } = this;
    if (!differs("canvas", frames.id)) return;
    this.frames = { ...this.frames, ...frames };
    this.load();
    // Under random delay, a run is best seen by time.
    if (this.isBlank || (this.hasNewTiming && frames.version === this.state.version)) {
      const by = viewer.clocks.has(this.chosenStep) ? this.chosenStep : viewer.clocks.keys().next().value;
      if (by !== viewer.now.by) viewer.stepBy(by);
      this.isBlank = this.hasNewTiming = false;
    }
    this.draw();
  }

  draw() {
    const { state, viewer } = this;
    drawDials(state, viewer.run);
    drawFaults(state, this.act);
    drawAlpha(state, viewer.run);
    drawMissed(state, viewer.run);
    drawOutcome(state);
    drawStatus(state);
    this.follow();
  }

  /** Ask for more frames before the viewer comes to the end of those that the page holds. */
  follow() {
    const { viewer, state, place } = this;
    const { window, unfinished } = viewer.run;
    const [unit, position] = place.unit === "end" ? [viewer.clock.unit, Infinity] : [place.unit, place.position];
    const [first, last] = window[unit];
    const margin = (last - first) / 8;
    const isHeld = position >= first && (position <= last || !unfinished);
    const isSafe = (!first || position >= first + margin) && (!unfinished || position <= last - margin);
    byId("veil").hidden = isHeld;
    const { text, share } = state.progress ?? {};
    const running = `Running up to here${text ? `: ${text}` : ""}…`;
    byId("veil-text").textContent = state.doing ? running : "The run has not come this far.";
    byId("progress").hidden = !state.doing;
    if (share) byId("progress").value = share;
    else byId("progress").removeAttribute("value");
    drawActions(viewer, this.act);
    const asked = JSON.stringify([place, state.version]);
    if (isSafe || !state.isFresh || asked === this.asked) return;
    this.asked = asked;
    this.server.ask({ do: "look", ...place });
  }

  async ask(request) {
    const { run, scene } = this.viewer;
    // The round to come back to if the request gives the rounds other times.
    const ownRound = run.isPolicy ? undefined : request.count;
    if (!this.hasNewTiming) {
      const isAtEnd = this.place.unit === "end" || request.do === "find_bug";
      this.stood = run.hasRounds && !isAtEnd ? (ownRound ?? run.frames[scene.moment.index]) : undefined;
    }
    const answer = await this.server.ask({ ...this.place, hasRounds: run.hasRounds, stood: this.stood, ...request });
    if (answer.refused && request.line !== "") say(answer.refused, "bad");
    if (answer.text) say(answer.text);
    if (answer.file) download(answer.name, answer.file);
    return answer;
  }

  /** Send an edit. A fault on a message, node or edge keeps the page at its moment, even at the end. */
  act = async (request) => {
    const { viewer } = this;
    const { log, now } = viewer;
    const { chosen } = now;
    if ("time" in request || "attempt" in request) {
      viewer.goal = null;
      if (now.playing) viewer.go(now.place);
    }
    const { refused } = await this.ask(request);
    if (request.do !== "drop" || refused || log !== viewer.log) return;
    crossOut(log, chosen, request.attempt);
    this.redraw();
  };

  /** Run a stepper command at the page's round. For a policy, or when moving by time, use the page's time. */
  async command(line) {
    const { viewer } = this;
    const here = () => {
      const { run, clock, now, scene, goal } = viewer;
      const byRound = clock.unit === "round" && !run.isPolicy;
      if (goal && goal.position < Infinity && run.unfinished && !run.isPolicy) return goal;
      return { unit: byRound ? "round" : "time", position: byRound ? clock.position(now.place) : scene.moment.time };
    };
    const { moves } = viewer;
    const moved = moves !== this.movesAtCommand;
    const { moment } = await this.ask({ do: "command", line, moved, ...here() });
    if (moment?.isEnd) viewer.goToEnd();
    else if (moment && moment.round !== null && viewer.clock.unit === "round") viewer.seek("round", moment.round);
    else if (moment) viewer.seek("time", moment.time);
    this.movesAtCommand = moment ? viewer.moves : moves;
  }

  async findBug() {
    const { isOpened, isEndless, slotsDone } = await this.ask({ do: "find_bug", kind: byId("vary").value });
    if (!isOpened) return;
    this.viewer.choose(null);
    if (slotsDone) await this.command(`goto ${slotsDone}`);
    else this.viewer.seek(this.viewer.clock.unit, isEndless ? 0 : Infinity);
  }
}

function listenToDials(lab) {
  for (const id of ["delay", "loss"]) {
    const dial = byId(id);
    dial.oninput = () => {
      dial.dataset.isHeld = "yes";
      setDial(id, dial.value, id === "loss" ? dial.value : dial.valueAsNumber ? `exp:${dial.value}` : "as given");
    };
    dial.onchange = async () => {
      const value = dial.valueAsNumber;
      await lab.act({ do: `set_${id}`, value });
      if (dial.valueAsNumber === value) delete dial.dataset.isHeld;
      lab.draw();
    };
  }
  byId("sync").onchange = ({ target }) => lab.act({ do: "set_sync", value: target.value });
  byId("timeout").onchange = ({ target }) => lab.act({ do: "set_timeout", value: target.valueAsNumber });
  byId("undo-last").onclick = ({ detail }) => detail > 1 || lab.act({ do: "undo_last" });
  byId("use-timeout").onclick = () => lab.act({ do: "set_sync", value: "timeout" });
  byId("reset").onclick = () => lab.act({ do: "reset" });
  byId("by").addEventListener("change", ({ target }) => (lab.chosenStep = target.value));
  for (const id of ["stop", "again"]) byId(id).onclick = () => lab.act({ do: id });
  byId("find-bug").onclick = () => lab.findBug();
  for (const button of byId("exports").querySelectorAll("button")) {
    button.onclick = () => lab.ask({ do: "export", what: button.dataset.what });
  }
}

/** Handle the Command box. Commands run in order, and the arrow keys recall earlier ones. */
function listenToCommands(lab) {
  const [box, earlier] = [byId("command"), []];
  let [queue, back, isPrepared] = [Promise.resolve(), 0, false];
  // While the user types, an empty command moves the stepper to the page's moment in advance.
  box.oninput = () => {
    if (!isPrepared) queue = queue.then(() => lab.command(""));
    isPrepared = true;
  };
  byId("ask").onsubmit = (event) => {
    event.preventDefault();
    const line = box.value.trim();
    if (line && line !== earlier.at(-1)) earlier.push(line);
    [box.value, back, isPrepared] = ["", 0, false];
    queue = queue.then(() => lab.command(line || "next"));
  };
  box.onkeydown = (event) => {
    if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
    event.preventDefault();
    back = clamp(back + (event.key === "ArrowUp" ? 1 : -1), 0, earlier.length);
    box.value = back ? earlier.at(-back) : "";
  };
  byId("clear").onclick = () => {
    byId("answers").replaceChildren();
    byId("answers").hidden = byId("clear").hidden = true;
  };
}

for (const part of [...byId("lab-parts").content.children]) {
  const { before, after } = part.dataset;
  byId(before ?? after)[before ? "before" : "after"](part);
}
const lab = new Lab(viewer);
listenToDials(lab);
listenToCommands(lab);
listenToDrags(viewer, lab.act);
