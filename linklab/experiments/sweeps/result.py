"""`Sweep`, the result of a sweep."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.errors import SetupError
from linklab.display.cells import (
    Shown,
    columns,
    facts,
    shown,
    stacked,
    text,
)
from linklab.display.tables import HasTable
from linklab.experiments.sweeps.grid import MAIN_FIGURES, program_key
from linklab.experiments.sweeps.origins import by_origin, origin_name
from linklab.trials.rows import data_frame
from linklab.trials.summary import Row, grouped, mean_cell, mishaps, summarized
from linklab.trials.tables import compared_costs, is_faulty
from topologies.errors import counted, hint, quoted

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

ROWS_SHOWN = 40
MADE_BY = "made by"


@dataclass(frozen=True)
class Sweep(HasTable):
    """The runs of a grid, and their means over the seeds."""

    folder: str
    """The folder that has its tables and plots."""
    command: str
    """What each run is: "run", "schedule" or "plan"."""
    keys: list[str]
    """The grid's keys, each of which is a column of `rows`."""
    rows: list[Row] = field(repr=False)
    """A row for each run, as in `results.csv`, in the grid's order."""
    summary: list[Row] = field(repr=False)
    """The means over the seeds with their 95% intervals, as in `summary.csv`."""
    histories: list[Any] = field(repr=False)
    """For each row, the `history` of a schedule or a plan."""
    resumed: int
    """The number of runs that the folder already had."""
    variables: list[str] = field(default_factory=list)
    """The keys that stand in the text of others, as n does in `path:{n}`."""
    _written: list[Row] = field(default_factory=list, repr=False)
    """Each row's keys, with the variables not filled in."""
    _earlier: str = field(default="", repr=False)
    """Who made how many of the stored runs, of those that other code made."""

    @property
    def errors(self) -> int:
        """The number of runs that failed."""
        return sum("error" in row for row in self.rows)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        counts = {"runs": len(self.rows), "resumed": self.resumed, **mishaps(self.rows)}
        counts["mixed"] = sum("mixed" in line for line in self.summary)
        return {"format": 1, "folder": self.folder, **counts, "summary": self.summary}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each run, as in `results.csv`. It needs pandas."""
        return data_frame(self.rows)

    def plot(self, figure: str, across: str | None = None) -> "Figure":
        """Draw a column's means against a key or another column. It returns a Matplotlib figure.

        By default, `across` is the last variable with numbers that varies, or else the last such key, as in
        `plots/`. If `across` is a measured column, each line has a point for each value of that default key.
        """
        from linklab.experiments.sweeps.plot import draw_measured, draw_sweep, is_number

        numbers = dict.fromkeys(name for row in self.rows for name in row if is_number(row[name]))
        if "share" in (figure, across) and "share" not in numbers and "usable_weight" in numbers:
            raise SetupError("the sweep has no `share`, which needs the optimum: give it exact = true")
        if figure not in numbers:
            raise SetupError(f"the sweep has no figure {quoted(figure)}: {hint(figure, numbers)}")
        if across is not None and across not in (known := dict.fromkeys([*self.keys, *numbers])):
            raise SetupError(f"the sweep has no key or figure {quoted(across)}: {hint(across, known)}")
        rows = [
            row | run | {figure: row.get(figure)} for row, run in zip(self.rows, self._written, strict=True)
        ]
        keys = varying(self) or self.keys[:1]
        numeric = [key for key in keys if all(is_number(row[key]) for row in rows)]
        for name in (
            {"rounds", "rounds_per_slot"} & {figure, across} if any(row.get("rounds") for row in rows) else ()
        ):
            rows = [row | {name: row.get(name) or None} for row in rows]  # a run with no rounds has no point
        usual = ([key for key in numeric if key in self.variables] or numeric or keys)[-1]
        rows, series = _with_origins(self, rows)
        if across is None or across in self.keys:
            across = across or usual
            return draw_sweep(rows, across, figure, [key for key in series if key != across])
        along = [usual] if numeric else []
        return draw_measured(rows, across, figure, [key for key in series if key not in along], along)

    def _save_plots(self) -> None:
        from linklab.display.figures import save

        (folder := Path(self.folder, "plots")).mkdir(exist_ok=True)
        for name in main_figures(self):
            save(self.plot(name), folder / f"{name}.png", also=[".pdf"])

    def _table(self) -> Shown:
        resumed = f", of which the folder had {self.resumed:,}" if self.resumed else ""
        about: list[tuple[str, Shown]] = [
            ("folder", self.folder),
            ("runs", f"{len(self.rows):,}{resumed}"),
        ]
        if first := next((row["error"] for row in self.rows if "error" in row), None):
            about.append(("failed", text(f"{counted(self.errors, 'run')}; the first: {first}", "red")))
        counts = mishaps(self.rows)
        for name in ("stalled", "at_limit"):
            if counts[name]:
                runs = f"{counted(counts[name], 'run')}, included in the means"
                about.append((name.replace("_", " "), text(runs, "red")))
        if broken := sum(bool(row.get("promises_broken")) for row in self.rows):
            about.append(("promises", text(f"broken in {counted(broken, 'run')}", "red")))
        if warned := [row["warnings"][0] for row in self.rows if "warnings" in row]:
            about.append(("warnings", text(f"{counted(len(warned), 'run')}; the first: {warned[0]}", "red")))
        if flattered := sum("free_barrier" in row for row in self.rows):
            about.append(("barrier", f"it ends the slots of {counted(flattered, 'run')}, and is not charged"))
        lacking = sum("bits" in row and "air_bits" not in row for row in self.rows)
        if lacking:
            about.append(("air_bits", f"not counted in {counted(lacking, 'run')} of an earlier release"))
        if self._earlier:
            about.append(("earlier runs", text(self._earlier, "red")))
        lines, (runs_apart, keys), names = self.summary, _with_origins(self, self.rows), main_figures(self)
        if MADE_BY in keys:
            lines = summarized(runs_apart, [*self.keys, MADE_BY])
            about.append(
                ("mixed", text("different code is shown apart here, but averaged in summary.csv", "red"))
            )
        keys = keys or self.keys[:1]
        bad = [name for name, count in counts.items() if count]
        rows = [
            [
                *(shown(line[key]) for key in keys),
                *(mean_cell(line, name) for name in names),
                *(f"{line[name]:,}" for name in bad),
            ]
            for line in lines
        ]
        more = (
            [text(f"and {len(rows) - ROWS_SHOWN:,} more in summary.csv", "dim")] if rows[ROWS_SHOWN:] else []
        )
        return stacked(
            facts(about), "", columns([*keys, *names, *bad], rows[:ROWS_SHOWN], words=len(keys)), *more
        )


def varying(sweep: Sweep) -> list[str]:
    """The keys other than the seed that take several values, before variables are filled in."""
    runs = sweep._written or sweep.rows
    return [key for key in sweep.keys if key != "seed" and len(grouped(runs, [key])) > 1]


def _with_origins(sweep: Sweep, rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The rows, and the keys that tell lines apart. The origin is one, if one program has several."""
    programs = grouped(sweep.rows, [program_key(sweep.command), "traitor", "scenario"])
    if not any(by_origin(runs)[1:] for runs in programs):
        return rows, varying(sweep)
    return [row | {MADE_BY: origin_name(row)} for row in rows], [*varying(sweep), MADE_BY]


def main_figures(sweep: Sweep) -> list[str]:
    """The figures that the table and `plots/` show. A faulty network adds what it costs."""
    names = list(MAIN_FIGURES[sweep.command])
    if any(row.get("independent") is False for row in sweep.rows):
        names.insert(1, "usable_weight")
    if sweep.command == "schedule":
        names[3:3] = "mean_delay_ms", "goodput", "control_us", "overhead"  # only airtime gives these
    if sweep.command != "plan":
        costs = compared_costs(any(map(is_faulty, sweep.rows)))
        added = [name for name in costs if name not in MAIN_FIGURES["run"]]
        names += [f"{name}_per_slot" for name in added] if sweep.command == "schedule" else added
    names = [
        it for it in names if it not in sweep.keys and any(row.get(it) is not None for row in sweep.rows)
    ]
    return names + ["promises_broken"] * any(row.get("promises_broken") for row in sweep.rows)
