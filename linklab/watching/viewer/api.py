"""`linklab view`: putting a run's frames, the script and the style into one file."""

import html
import json
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, TypeAlias

from emulator import log
from emulator.errors import ProtocolError
from emulator.observe.determinism import DeterminismCheck
from emulator.observe.events import Observer
from linklab.display.cells import (
    Shown,
    facts,
)
from linklab.display.tables import HasTable
from linklab.trials.result import Result
from linklab.trials.trial import Trial
from linklab.watching.round_ranges import Span, read_span
from linklab.watching.trace.header import ending, header
from linklab.watching.trace.reader import Trace
from linklab.watching.viewer.fault_marks import marks_of
from linklab.watching.viewer.frame_selection import TrafficProfile
from linklab.watching.viewer.frames import FrameRecorder
from linklab.watching.viewer.graph_data import drawing
from topologies.files.atomic import check_writable, replacing

Play: TypeAlias = Callable[[Observer], list[str]]
"""A function that replays a run to an observer and returns the run's warnings."""

BUDGET = 6_000_000
LARGEST = 9_000_000
SCRIPTS = [
    "values", "run", "messages", "causal_past", "timeline", "colors", "scene", "shapes", "viewport",
    "message_labels", "graph", "spacetime", "charts", "plots", "elements", "strip", "descriptions", "panel",
    "toolbar", "url_state", "viewer", "pointer", "controls",
]  # fmt: skip
"""The page's scripts, in order. They share one scope, and each uses only earlier ones."""
CUT_OFF = "The trace was cut off, and is shown up to the cut."


@dataclass(frozen=True)
class Page(HasTable):
    """The viewer's page of one run. A notebook shows it inline."""

    html: str = field(repr=False)
    """The whole page, which needs no other file."""
    frames: int
    """The number of steps that the page can show."""
    of_frames: int
    """The number of steps in the run. It exceeds `frames` if the page was thinned out."""
    warnings: list[str]
    """What to know about the run or its trace, such as that the trace was cut off."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file."""
        with replacing(path) as temporary:
            temporary.write_text(self.html, "utf-8")

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        size = len(self.html.encode())
        return {
            "format": 1,
            "frames": self.frames,
            "of_frames": self.of_frames,
            "bytes": size,
            "warnings": self.warnings,
        }

    def _table(self) -> Shown:
        size = f"{self.frames:,} of {self.of_frames:,} frames, {len(self.html) / 1e6:.2f} MB"
        return facts([("page", size)])

    def _repr_html_(self) -> str:
        style = "width:100%;height:720px;border:1px solid #ccc"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


def view(
    run: Result | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    rounds: Span | None = None,
) -> Page:
    """The viewer's page of a trace file or a result, saved as `output`. It keeps `rounds` in full."""
    in_full, profile = read_span(rounds, "--rounds"), TrafficProfile()
    if isinstance(run, Result):
        trial: Trial = run._trial
        check_writable(output, apart_from=trial.files)
        determinism = trial.determinism()
        if _comparable(trial.replay([profile, *determinism])) != _comparable(run):
            trial.warn("the page shows another run than the result: the code depends on more than the seed")
        page = make_page(header(trial), ending(run), profile, replayer(trial, determinism), in_full)
    else:
        trace = Trace(run)
        check_writable(output, apart_from=[trace.name])
        trace.play(profile)
        if trace.ending is None:
            log.warning(CUT_OFF, trace=trace.name)
        page = make_page(trace.header, trace.ending, profile, trace.play, in_full)
    if output is not None:
        page.save(output)
    return page


def replayer(trial: Trial, checks: list[DeterminismCheck], progress: bool = False) -> Play:
    """A `Play` that reruns the trial up to any exception, and lets `checks` compare it with the first run."""

    def play(observer: Observer) -> list[str]:
        for determinism in checks:
            determinism.rewind()
        with suppress(ProtocolError):
            trial.replay([observer, *checks], progress)
        trial.compare_runs(checks, "the run and its replay for the page")
        return trial.warnings

    return play


def _comparable(result: Result) -> tuple[Any, ...]:
    return result.status, result._outcome.counters, result._outcome.plain_outputs()


def make_page(
    head: dict[str, Any],
    end: dict[str, Any] | None,
    profile: TrafficProfile,
    play: Play,
    in_full: tuple[float, float] | None,
    why_no_end: str = CUT_OFF,
    moves: Sequence[Any] = (),
) -> Page:
    """Record the frames that `profile` selects, retrying with fewer while the page is too large.

    `moves` has [node, time, position] for each drag in the lab.
    """
    warnings = [why_no_end] * (end is None)
    if head.get("only"):
        warnings.append("The trace holds only some rounds or nodes, and the counts are of those.")
    if in_full and in_full[0] > profile.last * profile.tick:
        log.warning("the range that was asked for in full lies past the run's end")
    budget, tick = float(BUDGET), None if profile.has_rounds else profile.tick
    fixed: dict[str, Any] = setting(head) | profile.data() | {"end": end, "warnings": warnings, "tick": tick}
    fixed["marks"] |= {"moves": moves} if moves else {}
    alarms = profile.alarm_frames(head["graph"]["labels"], end)
    while True:
        frames = profile.frames(budget, in_full, alarms)
        fixed["alarms"] = [[frame, alarms[frame]] for frame in frames if frame in alarms]
        fixed["unmarked"] = len(alarms) - len(fixed["alarms"])
        recorder = FrameRecorder(head["graph"], frames, tick)
        warnings += [warning for warning in play(recorder) if warning not in warnings]
        text = assembled(fixed | recorder.data())
        budget *= min(0.8, BUDGET / len(text))
        if len(text) <= LARGEST or in_full or profile.frames(budget, in_full, alarms) == frames:
            return Page(text, len(frames), profile.last + 1, warnings)


def setting(head: dict[str, Any]) -> dict[str, Any]:
    """The part of a page's data that is known before the run."""
    return {
        **{key: head.get(key) for key in ("protocol", "settings", "input", "seed", "network", "given")},
        "traitors": head.get("traitors", []),
        **drawing(head["graph"]),
        "narrowed": bool(head.get("only")),
        "marks": marks_of(head),
    }


def assembled(
    data: dict[str, Any], *, connect: str = "'none'", markup: str = "", style: str = "", script: str = ""
) -> str:
    """The HTML of a page. The lab uses the keywords to add its socket's address, markup, CSS and scripts."""
    static, title = files("linklab.watching.viewer") / "static", f"{data['protocol']} on {data['input']}"
    parts = {
        "title": html.escape(title.encode(errors="replace").decode()),
        "connect": connect,
        "markup": markup,
        "style": (static / "style.css").read_text("utf-8") + style,
        "script": "\n".join([*((static / f"{name}.js").read_text("utf-8") for name in SCRIPTS), script]),
        # With no "<" in it, no text of the user's can end the element that holds it.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], (static / "page.html").read_text("utf-8"))
