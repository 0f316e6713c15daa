"""The table of `check`."""

from rich.console import Group, RenderableType

from linklab.checking.search import Report
from linklab.tables.cells import Verbatim, facts, text
from topologies.errors import counted

FAULTS_SHOWN = 20


def report_table(report: Report) -> RenderableType:
    runs = counted(report.runs, "run")
    rows: list[tuple[str, RenderableType]] = [
        ("protocol", report.protocol),
        ("input", report.input),
        ("expected", ", ".join(report.invariants)),
    ]
    if report.ok:
        return facts([*rows, ("violations", f"none in {runs}")])
    kinds = ", ".join(f"{name} in {count:,}" for name, count in report.broken.items())
    story = report.story[:FAULTS_SHOWN] or ["none are needed"]
    if len(report.story) > FAULTS_SHOWN:
        story.append(f"and {len(report.story) - FAULTS_SHOWN:,} more")
    if not report.minimal:
        story.append("(not minimal: see --shrink-runs)")
    rows += [
        ("violations", text(f"{report.violations:,} of {runs}: {kinds}", "red")),
        ("faults", Group(*map(text, story))),
        ("outcome", f"{report.reason}"),
    ]
    return Group(facts(rows), "", "To replay it:", Verbatim(report.replay))
