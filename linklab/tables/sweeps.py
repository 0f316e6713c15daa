"""The table of `sweep`."""

from rich.console import Group, RenderableType

from linklab.sweeping.summary import Row, grouped
from linklab.sweeping.sweeper import Sweep
from linklab.tables.cells import columns, facts, shown, text
from topologies.errors import counted

ROWS_SHOWN = 40
_MAIN = {
    "run": ("weight", "share", "value", "rounds", "messages", "bits"),
    "schedule": ("mean_queue", "mean_delay", "throughput", "collisions", "messages_per_slot"),
    "plan": ("value", "gap_reached", "iterations", "seconds"),
}


def varying(sweep: Sweep) -> list[str]:
    return [key for key in sweep.keys if key != "seed" and len(grouped(sweep.rows, [key])) > 1]


def main_figures(sweep: Sweep) -> list[str]:
    return [name for name in _MAIN[sweep.command] if any(row.get(name) is not None for row in sweep.rows)]


def sweep_table(sweep: Sweep) -> RenderableType:
    resumed = f", of which the folder had {sweep.resumed:,}" if sweep.resumed else ""
    about: list[tuple[str, RenderableType]] = [
        ("folder", sweep.folder),
        ("runs", f"{len(sweep.rows):,}{resumed}"),
    ]
    if first := next((row["error"] for row in sweep.rows if "error" in row), None):
        about.append(("failed", text(f"{counted(sweep.errors, 'run')}; the first: {first}", "red")))
    if cut := sum(row.get("status") in ("stalled", "limit") for row in sweep.rows):
        about.append(
            (
                "cut short",
                text(f"{counted(cut, 'run')} stalled or hit a limit, and count in the means", "red"),
            )
        )
    keys, names = varying(sweep) or sweep.keys[:1], main_figures(sweep)
    rows = [
        [*(shown(line[key]) for key in keys), *(_mean(line, name) for name in names)]
        for line in sweep.summary
    ]
    more = [text(f"and {len(rows) - ROWS_SHOWN:,} more in summary.csv", "dim")] if rows[ROWS_SHOWN:] else []
    return Group(facts(about), "", columns([*keys, *names], rows[:ROWS_SHOWN], words=len(keys)), *more)


def _mean(line: Row, name: str) -> str:
    mean, width = line.get(f"{name}_mean"), line.get(f"{name}_ci95")
    if mean is None:
        return ""
    style, close = (",.0f", ",.0f") if abs(mean) >= 100 else (".3g", ".2g")
    return f"{mean:{style}}" + (f" ±{width:{close}}" if width else "")
