"""A paper's headline claim, and its verdict."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from linklab.experiments.papers.findings import Estimate, Finding, Rule, judged

ClaimVerdict: TypeAlias = Literal["agrees", "disagrees", "cannot be tested here"]


class Claim(NamedTuple):
    """One of a paper's headline claims, with our verdict."""

    paper: str
    """The paper's authors, and its short title if they wrote two."""
    claim: str
    """What the paper says."""
    verdict: ClaimVerdict
    """One of "agrees", "disagrees" and "cannot be tested here"."""
    ours: str
    """Our figures, with their 95% intervals."""
    rule: str
    """The values that bear the claim out, in words."""
    stand_in: str
    """What replaces a part of the paper's setup that is lost. The verdict is then about the stand-in."""
    why: str
    """Why it cannot be tested here."""
    needs_more_runs: bool
    """Whether it is only for want of more or longer runs that it cannot be tested."""
    findings: list[Finding]
    """The figures that decide it. Their own verdicts count a stand-in as an obstacle."""


class Test(NamedTuple):
    """One figure that a claim needs. `what` describes it in full, and `name` beside the claim."""

    what: str
    paper: str
    rule: Rule
    ours: Estimate
    name: str


def verdict_on(
    paper: str, words: str, tests: Sequence[Test], stand_in: str = "", too_small: str = ""
) -> Claim:
    """A claim agrees if all its tests do, and disagrees if any does, unless its runs are `too_small`."""
    as_run = [judged(*test[:4], too_small) for test in tests]
    results = {finding.agrees for finding in as_run}
    is_open = False not in results and None in results
    verdict: ClaimVerdict = (
        "cannot be tested here" if is_open else "disagrees" if False in results else "agrees"
    )
    why = too_small or "; ".join(dict.fromkeys(finding.why for finding in as_run if finding.why))
    rules = list(dict.fromkeys(test.rule.words for test in tests))
    return Claim(
        paper,
        words,
        verdict,
        "; ".join(f"{test.name}: {test.ours}" for test in tests),
        "; ".join(test.rule.words for test in tests) if rules[1:] else rules[0],
        stand_in,
        why * is_open,
        is_open,
        [judged(*test[:4], stand_in, too_small) for test in tests],
    )


def untestable(paper: str, words: str, why: str) -> Claim:
    return Claim(paper, words, "cannot be tested here", "", "", "", why, False, [])
