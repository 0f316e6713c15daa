"""The report of `linklab reproduce`, as Markdown and for the terminal."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from linklab.display.cells import Shown, columns, facts, stacked, text
from linklab.experiments.papers.claims import Claim
from linklab.experiments.papers.findings import Finding

_LEGEND = """Each figure of ours is followed by its 95% interval over the seeds, as are the pictures' points.
A claim **agrees** if each of its intervals meets its rule, and **disagrees** if one lies wholly outside.
A *stand-in* replaces a part of the paper's setup that is lost, and the verdict is then about the stand-in.
The rules allow a factor of 2 around a paper's figure, and 0.25 around an exponent.
"""


class Section(NamedTuple):
    """What one experiment has found."""

    description: str
    claims: list[Claim]
    others: list[Finding]
    """The findings that belong to no headline claim."""
    pictures: list[str]
    has_earlier_runs: bool


def markdown(sections: Mapping[str, Section], full: bool) -> Iterator[str]:
    yield "# The papers, reproduced\n"
    if any(section.claims for section in sections.values()):
        yield from claims_table([claim for section in sections.values() for claim in section.claims], full)
        yield f"\n{_LEGEND}"
    yield (
        "These runs are at full size.\n"
        if full
        else "These runs are at a quick size, and rough. The manual has the verdicts of `--full`.\n"
    )
    for name, section in sections.items():
        yield f"## {name}\n\n{section.description}\n"
        if section.has_earlier_runs:
            yield "**Another version of linklab made some of these runs.** To avoid that, use a new folder.\n"
        tests = [finding for claim in section.claims for finding in claim.findings]
        yield from _table("Tests of the headline claims", tests, "paper", "ours", "rule")
        smaller = [finding for finding in section.others if finding.verdict != "not compared"]
        yield from _table("Smaller claims", smaller, "paper", "ours", "rule", "verdict")
        measured = [finding for finding in section.others if finding.verdict == "not compared"]
        yield from _table("Measurements", measured, *["paper"] * any(it.paper for it in measured), "ours")
        for picture in section.pictures:
            yield f"![{name}]({picture})\n\n[As PDF]({Path(picture).with_suffix('.pdf')})\n"


def claims_table(claims: Sequence[Claim], full: bool) -> Iterator[str]:
    yield "| Paper | Claim | Verdict | Ours | Rule |\n" + "|---" * 5 + "|"
    for claim, before in zip(claims, [None, *claims], strict=False):
        paper = "" if before and before.paper == claim.paper else claim.paper
        remark = claim.why + "; try `--full`" * (claim.needs_more_runs and not full) or claim.stand_in
        verdict = (
            f"**{claim.verdict}**" + " on a stand-in" * _is_on_stand_in(claim) + f": {remark}" * bool(remark)
        )
        yield f"| {' | '.join([paper, claim.claim, verdict, claim.ours, claim.rule])} |"


def for_terminal(
    claims: Sequence[Claim], findings: Mapping[str, Sequence[Finding]], report: str, full: bool
) -> Shown:
    """The headline claims, and then the findings that belong to none."""
    rows = [[claim.paper, claim.claim.replace("`", ""), _short_verdict(claim, full)] for claim in claims]
    parts: list[Shown] = [columns(["paper", "claim", "verdict"], rows, words=3), ""] * bool(rows)
    tests = [finding for claim in claims for finding in claim.findings]
    for name, found in findings.items():
        lines = [
            f"{it.what}: {it.ours}".replace("`", "") + f" ({_verdict(it)})" * (it.verdict != "not compared")
            for it in found
            if it not in tests
        ]
        parts += [text(name, "bold"), *lines, ""] * bool(lines)
    return stacked(*parts, facts([("report", report)]))


def _is_on_stand_in(claim: Claim) -> bool:
    return bool(claim.stand_in) and not claim.why


def _short_verdict(claim: Claim, full: bool) -> str:
    why = "try --full" if claim.needs_more_runs and not full else claim.why
    return claim.verdict + " on a stand-in" * _is_on_stand_in(claim) + f": {why}" * bool(why)


def _verdict(finding: Finding) -> str:
    return f"{finding.verdict}: {finding.why}" if finding.why else finding.verdict


def _table(title: str, findings: Sequence[Finding], *fields: str) -> Iterator[str]:
    if not findings:
        return
    headers = [title, *(field.replace("paper", "the paper").capitalize() for field in fields), "Settings"]
    yield f"| {' | '.join(headers)} |\n" + "|---" * len(headers) + "|"
    for finding in findings:
        cells = [_verdict(finding) if field == "verdict" else getattr(finding, field) for field in fields]
        yield f"| {' | '.join([finding.what, *cells, _settings(finding)])} |"
    yield ""


def _settings(finding: Finding) -> str:
    return "; ".join(
        f"{len(values)} seeds" if key == "seed" else f"{key} {', '.join(f'`{value}`' for value in values)}"
        for key, values in finding.settings.items()
    )
