"""Running a trial while recording its trace, its viewer page, or both."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypedDict, cast

from emulator.errors import ProtocolError, SetupError
from emulator.network.faults import Crash
from emulator.observe.events import Observer
from linklab.run_warnings import warn
from linklab.scenario import parsers
from linklab.scenario.fault_syntax import Names, write_fault
from linklab.trials.graph_input import File
from linklab.trials.new_trial import Options
from linklab.trials.output_files import Outputs
from linklab.trials.result import Result
from linklab.trials.trial import Trial
from linklab.watching.round_ranges import Span, read_span


class Recording(TypedDict, total=False):
    trace: File | None
    trace_rounds: Span | None
    trace_nodes: str | Sequence[Any] | None
    html: File | None
    html_rounds: Span | None


class RunOptions(Options, Recording, total=False):
    pass


def take_recording(options: Any, plot: File | None, inputs: object) -> tuple[Recording, Outputs]:
    """Pop the `Recording` keys from `options`, and check the files that will be written."""
    wanted = cast(Recording, {key: options.pop(key) for key in Recording.__annotations__ if key in options})
    return wanted, Outputs(wanted.get("trace"), wanted.get("html"), plot=plot, inputs=[options, inputs])


def run_recorded(trial: Trial, wanted: Recording, outputs: Outputs, progress: bool) -> Result:
    outputs.keep_apart_from(trial.files)
    trace, html = wanted.get("trace"), wanted.get("html")
    for key, value in wanted.items():
        if value not in (None, [], ()) and wanted.get(whole := key.partition("_")[0]) is None:
            raise SetupError(f"--{key.replace('_', '-')} needs --{whole} FILE")
    if trace is None and html is None:
        return _warning_of_faults(trial.run(progress))

    from linklab.watching.trace.header import ending, header
    from linklab.watching.trace.writer import TraceWriter, opened
    from linklab.watching.viewer.api import make_page, replayer
    from linklab.watching.viewer.frame_selection import TrafficProfile

    narrowed = (
        read_span(wanted.get("trace_rounds"), "--trace-rounds"),
        _nodes(trial, wanted.get("trace_nodes")),
    )
    in_full = read_span(wanted.get("html_rounds"), "--html-rounds")
    profile, determinism = TrafficProfile(), trial.determinism()
    observers: list[Observer] = [] if html is None else [profile, *determinism]

    def write_page(end: dict[str, Any] | None, *why: str) -> None:
        if html is not None:
            page = make_page(
                header(trial), end, profile, replayer(trial, determinism, progress), in_full, *why
            )
            with outputs.writing():
                page.save(html)

    try:
        with ExitStack() as stack:
            if trace is not None:
                lines = stack.enter_context(opened(trace, outputs))
                observers.append(writer := TraceWriter(lines, trial, *narrowed))
            result = trial.run(progress, observers=observers)
            if trace is not None:
                writer.write("end", **ending(result))
    except ProtocolError as error:
        write_page(None, f"The run is shown up to where {error}")
        raise
    write_page(ending(result))
    return _warning_of_faults(replace(result, warnings=list(trial.warnings)))


def _warning_of_faults(result: Result) -> Result:
    """Warn of the given faults that did not do what they say."""
    labels = result._trial.labels
    for fault in result._outcome.unused_faults:
        what = "a moment that never came" if isinstance(fault, Crash) else "a message that was never sent"
        warn(f"a fault names {what}", fault=write_fault(fault, labels))
    for crash, at in result._outcome.early_restarts.items():
        what = (
            f"the restart is due before its crash, which comes at time {at:g}, so the node restarts at once"
        )
        warn(what, fault=write_fault(crash, labels))
    return result


def _nodes(trial: Trial, given: str | Sequence[Any] | None) -> set[int] | None:
    if not given:
        return None
    names = Names(trial.graph)
    items = [given] if isinstance(given, str) else given
    with parsers.at("--trace-nodes"):
        return {
            names.id(label) for item in items for label in ([item] if item in names else str(item).split(","))
        }
