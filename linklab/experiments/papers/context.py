"""What an experiment works with: its sweeps, its input files and its pictures."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.axes import Axes

from emulator.errors import SetupError
from linklab.display.figures import figure, plain_ticks
from linklab.experiments.papers.statistics import mean, quarters
from linklab.experiments.sweeps.api import sweep
from linklab.trials.summary import Row, grouped, interval
from topologies.files.atomic import replacing

T = TypeVar("T")
TUNING_SEED = 1000


@dataclass
class ExperimentContext:
    name: str
    folder: Path
    full: bool
    how: dict[str, Any]
    """The options of `sweep`."""
    pictures: list[str] = field(default_factory=list)
    has_earlier_runs: bool = False
    _files: dict[str, str] = field(default_factory=dict)

    def size(self, quick: T, full: T) -> T:
        return full if self.full else quick

    def seeds(self, quick: int, full: int) -> list[int]:
        return list(range(self.size(quick, full)))

    def quick(self, size: str) -> str:
        """Why a quick run of this size settles nothing, or "" in a full run."""
        return self.size(f"the quick run has only {size}", "")

    def sweep(self, part: str, **grid: Any) -> list[Row]:
        """The runs. Each also has its `history`, and as `given` all that the grid set for it."""
        # A folder refuses any other grid than its own, so the grid is part of its name.
        digest = hashlib.sha256(json.dumps(grid).encode()).hexdigest()[:8]
        folder = self.folder / self.size("quick", "full") / f"{self.name}-{part}-{digest}"
        done = sweep(grid, folder, plots=False, **self.how)
        self.has_earlier_runs |= bool(done._earlier)
        if done.errors:
            raise SetupError(
                f"{done.folder}: a run failed: {next(row['error'] for row in done.rows if 'error' in row)}"
            )
        return [
            row
            | {
                "history": history,
                "given": {k: self._files.get(row[k], row[k]) for k in done.keys if row[k] is not None},
            }
            for row, history in zip(done.rows, done.histories, strict=True)
        ]

    def schedule(self, policies: Mapping[str, str], **grid: Any) -> list[Row]:
        """The runs of policies such as "greedy frame=4", each under the name that it is given here."""
        runs: dict[str, list[Row]] = {}
        for policy in dict.fromkeys(text.split()[0] for text in policies.values()):
            texts = [text for text in dict.fromkeys(policies.values()) if text.split()[0] == policy]
            settings = [text.split()[1:] for text in texts]
            # The first axis changes most slowly, so each setting's runs stand together.
            rows = self.sweep(policy, command="schedule", set=settings, policy=policy, **grid)
            size = len(rows) // len(texts)
            runs |= {text: rows[at * size : (at + 1) * size] for at, text in enumerate(texts)}
        return [
            {
                **row,
                **quarters(row["history"]),
                "policy": name,
                "given": {key: it for key, it in row["given"].items() if not key.startswith("set.")}
                | {"policy": text},
            }
            for name, text in policies.items()
            for row in runs[text]
        ]

    def trials(self, candidates: Mapping[str, Sequence[str]], **grid: Any) -> list[Row]:
        """The runs from which `best` chooses each contender's settings. No test uses their seed."""
        owners = {text: name for name, texts in candidates.items() for text in texts}
        rows = self.schedule({text: text for text in owners}, seed=TUNING_SEED, **grid)
        return [row | {"contender": owners[row["policy"]]} for row in rows]

    @staticmethod
    def best(trials: Sequence[Row], figure: str) -> dict[str, str]:
        """For each contender, the policy and settings with the least mean of that figure."""
        return {
            runs[0]["contender"]: min(grouped(runs, ["policy"]), key=lambda it: mean(it, figure))[0]["policy"]
            for runs in grouped(trials, ["contender"])
        }

    def file(self, name: str, lines: Sequence[str]) -> str:
        (self.folder / "inputs").mkdir(parents=True, exist_ok=True)
        with replacing(path := self.folder / "inputs" / name) as temporary:
            temporary.write_text("".join(f"{line}\n" for line in lines), "utf-8")
        self._files[str(path.resolve())] = f"inputs/{name}"
        return str(path.resolve())

    @contextmanager
    def panels(self, *titles: str) -> Iterator[Sequence[Axes]]:
        """A picture, as PNG and as PDF."""
        self.pictures.append(name := f"{self.name}{'-2' * len(self.pictures)}.png")
        with figure(self.folder / name, max(7, 4.8 * len(titles)), 4.2, also=[".pdf"]) as picture:
            panels = picture.subplots(1, len(titles), squeeze=False)[0]
            yield list(panels)
            for axes, title in zip(panels, titles, strict=True):
                axes.set_title(title)


def draw_queues(axes: Axes, rows: Sequence[Row]) -> None:
    """Each policy's queues over time: the mean over the seeds, in a band of its 95% interval."""
    for runs in grouped(rows, ["policy"]):
        moments = list(zip(*(row["history"] for row in runs), strict=True))
        slots = [moment[0][0] for moment in moments]
        means = [interval([queue for _, queue in moment]) for moment in moments]
        (line,) = axes.plot(slots, [mean for mean, _ in means], label=runs[0]["policy"], linewidth=1.1)
        low, high = ([max(0, mean + side * (width or 0)) for mean, width in means] for side in (-1, 1))
        axes.fill_between(slots, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.set(xlabel="slot", ylabel="mean queue of a link")
    axes.xaxis.set_major_formatter(plain_ticks)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(alpha=0.25)
    axes.legend(fontsize=8)
