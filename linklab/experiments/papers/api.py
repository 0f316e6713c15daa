"""`linklab reproduce`: runs the papers' experiments, and gives a verdict on their headline claims."""

import inspect
import os
import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emulator.errors import SetupError
from linklab.display.cells import Shown
from linklab.display.tables import HasTable
from linklab.experiments.papers import EXPERIMENTS
from linklab.experiments.papers.claims import Claim
from linklab.experiments.papers.context import ExperimentContext
from linklab.experiments.papers.findings import Finding
from linklab.experiments.papers.report import Section, for_terminal, markdown
from linklab.workers.pool import cores
from topologies.errors import hint
from topologies.files.atomic import replacing

QUICK_JOBS = 4
"""The most workers of a quick run, by default. Its sweeps are too short to keep more of them busy."""


@dataclass(frozen=True)
class Reproduction(HasTable):
    """The papers' claims and figures beside ours."""

    report: str
    """The path of the report."""
    full: bool
    """Whether the runs had the papers' sizes."""
    findings: dict[str, list[Finding]]
    """The findings of each experiment, by its name."""
    claims: list[Claim] = field(default_factory=list)
    """The headline claims that these experiments are about, each with its verdict."""

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        findings = {name: [finding._asdict() for finding in found] for name, found in self.findings.items()}
        claims = [
            it._asdict() | {"findings": [finding.what for finding in it.findings]} for it in self.claims
        ]
        return {"format": 1, "report": self.report, "full": self.full, "claims": claims, "findings": findings}

    def _table(self) -> Shown:
        return for_terminal(self.claims, self.findings, self.report, self.full)


def reproduce(
    names: str | Sequence[str] = (),
    output: str | os.PathLike[str] = "reproduced",
    *,
    full: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Reproduction:
    """Run the named experiments, or all, at a quick size or the papers'. Like a sweep, it can be resumed."""
    wanted = list(dict.fromkeys([names] if isinstance(names, str) else names or EXPERIMENTS))
    for name in wanted:
        if name not in EXPERIMENTS:
            raise SetupError(f'there is no experiment "{name}": {hint(name, EXPERIMENTS)}')
    if jobs is None and not (full or scheduler):
        jobs = min(cores(), QUICK_JOBS)
    folder, how = Path(output), {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"{folder}: cannot be made: {error.strerror}") from None
    sections = {name: _perform(ExperimentContext(name, folder, full, how)) for name in wanted}
    with replacing(folder / "report.md") as temporary:
        temporary.write_text("\n".join(markdown(sections, full)), "utf-8")
    findings = {
        name: [*(finding for claim in section.claims for finding in claim.findings), *section.others]
        for name, section in sections.items()
    }
    claims = [claim for section in sections.values() for claim in section.claims]
    return Reproduction(str(folder / "report.md"), full, findings, claims)


def _perform(context: ExperimentContext) -> Section:
    experiment = pkgutil.resolve_name(f"linklab.experiments.papers.{EXPERIMENTS[context.name]}")
    found = list(experiment(context))
    return Section(
        inspect.getdoc(experiment) or "",
        [it for it in found if isinstance(it, Claim)],
        [it for it in found if isinstance(it, Finding)],
        context.pictures,
        context.has_earlier_runs,
    )
