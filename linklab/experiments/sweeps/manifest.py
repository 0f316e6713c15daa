"""The manifest, `sweep.json`: the grids that a folder holds, and their fingerprints.

A *layer* is a grid with the fingerprints of its files and functions. The manifest holds the first layer, and
under `added` each later layer that brought new runs. Run numbers are not stored: the first layer's runs
count from 0, and each later layer's new runs follow. So a run's number, its key in the journal, is permanent.

For example, resuming seeds 1..3 with seeds 1..5 adds a layer, in which seeds 4 and 5 are runs 3 and 4.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from emulator import log
from emulator.errors import SetupError
from linklab.experiments.sweeps import format_1
from linklab.experiments.sweeps.dependencies import Dependencies, find_files
from linklab.experiments.sweeps.grid import Grid
from topologies.errors import InputError, counted, quoted, refusal

FORMAT = 2


@dataclass(frozen=True)
class Manifest:
    """The requested grid with its current fingerprints, to be compared with a folder's `sweep.json`."""

    grid: Grid
    dependencies: Dependencies
    functions: Mapping[str, Sequence[str]]
    """For each program that was given as a function, its fingerprint, and any that it used to have."""
    folder: Path

    def as_dict(self) -> dict[str, Any]:
        """The `sweep.json` of a new folder."""
        return {"format": FORMAT, "command": self.grid.command, **self._layer(), "added": []}

    def _layer(self) -> dict[str, Any]:
        functions = {name: fingerprints[0] for name, fingerprints in self.functions.items()}
        fingerprints = {"files": self.dependencies.fingerprints, "functions": functions}
        return {"grid": self.grid.axes, "listed": list(self.grid.files), **fingerprints}

    def merged_into(self, stored: dict[str, Any]) -> tuple[dict[str, Any], list[int]]:
        """Merge this grid into `stored`. Returns the new `sweep.json`, and the number of each grid run.

        Raises `InputError` if the grid adds runs but drops some of the first layer's, or if it shares runs
        with a layer whose fingerprints have changed.
        """
        layers = self._layers(stored)
        ours, numbers = dict.fromkeys(_run_keys(self.grid)), dict[str, int]()
        runs_by_layer = []
        for _, grid in layers:
            runs_by_layer.append([name for name in _run_keys(grid) if name not in numbers])
            numbers |= {name: number for number, name in enumerate(runs_by_layer[-1], len(numbers))}
        new, first = [name for name in ours if name not in numbers], layers[0][1]
        if new and not all(name in ours for name in runs_by_layer[0]):
            raise self._refusal(f"its grid differs: {_difference(first.axes, self.grid.axes)}")
        for (layer, grid), names in zip(layers, runs_by_layer, strict=True):
            if any(name in ours for name in names):
                self._check(layer, grid)
        if stored["format"] == 1:
            stored = self._upgraded(stored, first, bool(new))
        elif not new and set(self.grid.files).difference(*(grid.files for _, grid in layers)):
            raise self._refusal("its runs were made with another list of `files`")
        if new:
            stored = stored | {"added": [*stored["added"], self._layer()]}
            numbers |= {name: number for number, name in enumerate(new, len(numbers))}
        if others := len(numbers) - len(ours):
            log.warning(f"{self.folder} keeps {counted(others, 'more run')}, which this grid leaves out")
        return stored, [numbers[name] for name in ours]

    def _layers(self, stored: dict[str, Any]) -> list[tuple[dict[str, Any], Grid]]:
        if stored.get("format") not in (1, FORMAT):
            raise self._refusal("its format differs")
        if stored.get("command") != self.grid.command:
            raise self._refusal("its command differs")
        layers = []
        try:
            for layer in [stored, *(stored["added"] if stored["format"] > 1 else ())]:
                axes = {key: list(values) for key, values in layer["grid"].items()}
                layers.append((layer, replace(self.grid, axes=axes, files=tuple(layer.get("listed", ())))))
        except (LookupError, TypeError, AttributeError):
            raise self._refusal("its sweep.json is damaged") from None
        return layers

    def _check(self, layer: dict[str, Any], grid: Grid) -> None:
        """Raise `InputError` unless the layer's functions and files still match its fingerprints."""
        for name in self.grid.programs:
            stored = layer.get("functions", {}).get(name)
            if name in grid.programs and stored not in self.functions.get(name, [None]):
                raise self._refusal(f"the function {name} has changed, or something that it uses")
        now = None
        with suppress(SetupError):  # a pattern matches nothing any more
            dependencies = find_files(grid, self.folder, self.dependencies)
            now = (
                format_1.fingerprints(grid, dependencies)
                if layer.get("format") == 1
                else dependencies.fingerprints
            )
        if now is None or now != layer.get("files"):
            raise self._refusal("the files that it names have changed")

    def _upgraded(self, stored: dict[str, Any], first: Grid, grows: bool) -> dict[str, Any]:
        """Convert a format 1 manifest to the current format, if the grid adds runs or fingerprints."""
        first = replace(first, files=self.grid.files)
        dependencies = find_files(first, self.folder, self.dependencies)
        if dependencies.fingerprints != stored["files"]:
            fewer = "fingerprinted fewer files; the others are taken as unchanged"
            log.warning(f"{self.folder} is of format 1, which {fewer}")
        elif not grows:
            return stored
        return Manifest(first, dependencies, {}, self.folder).as_dict()

    def _refusal(self, why: str) -> InputError:
        return refusal(str(self.folder), f"it holds a different sweep ({why}); choose another folder")


def _run_keys(runs: Iterable[dict[str, Any]]) -> Iterator[str]:
    """Each run as JSON text. Comparing the dicts would treat 1 and true as equal."""
    return (json.dumps(run, sort_keys=True) for run in runs)


def _difference(theirs: Mapping[str, list[Any]], ours: Mapping[str, list[Any]]) -> str:
    """Why the requested axes (`ours`) do not extend the stored axes (`theirs`), for an error message."""
    if added := [key for key in ours if key not in theirs]:
        return f"it has no {added[0]}, and only values can be added, not keys"
    for key, values in theirs.items():
        kept = set(_run_keys(ours.get(key, ())))
        if gone := [value for value in values if json.dumps(value, sort_keys=True) not in kept]:
            return f"it has {key} = {quoted(gone[0])}, which a grid that adds to it must keep"
    return "it has other runs"
