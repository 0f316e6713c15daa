"""Setting up trials for the commands that take either protocols or, with `slots`, policies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from emulator.errors import SetupError
from linklab.queueing.options import TRAFFIC, TrafficOptions
from linklab.trials import catalog
from linklab.trials.graph_input import Source
from linklab.trials.new_trial import Options, new_trial, own_network
from linklab.trials.settings import configure, settings_of
from linklab.trials.trial import Trial
from topologies.errors import hint


class ProgramOptions(Options, TrafficOptions, total=False):
    """The keywords of a function that runs a protocol, or with `slots` a policy."""


def prepare(
    programs: Sequence[str | catalog.Protocol],
    source: Source,
    settings: Mapping[str, Any] | None,
    options: Mapping[str, Any],
    progress: bool,
) -> list[Trial]:
    """A trial for each program, on one graph, with one seed and the same traffic.

    Of several programs, each gets the settings that it has.
    """
    is_policy = "slots" in options
    if is_policy:
        entries = [catalog.find(program, catalog.POLICIES, "policy") for program in programs]
    else:
        _refuse_policies(programs, options)
        entries = [catalog.find(program) for program in programs]
    shares = _share_out(settings or {}, entries, 1 + is_policy)
    # The input is read, and its capacity found, only once. Each entry then chooses its own network.
    first = replace(entries[0], clocked=False, radio=False)
    if is_policy:
        from linklab.queueing.api import new_policy_trial

        shared: Trial = new_policy_trial(first, source, shares[0], dict(options), progress)
    else:
        shared = new_trial(first, source, shares[0], cast(Options, options))
    return [
        replace(
            shared,
            entry=entry,
            settings=own,
            network=own_network(entry, own, shared.network, options),
            warnings=[],
        )
        for entry, own in zip(entries, shares, strict=True)
    ]


def _refuse_policies(programs: Sequence[str | catalog.Protocol], options: Mapping[str, Any]) -> None:
    only_policies = catalog.POLICIES.keys() - catalog.PROTOCOLS.keys()
    causes = [f'"{name}" is a policy' for name in programs if isinstance(name, str) and name in only_policies]
    for cause in causes + [f"--{key.replace('_', '-')} is for a policy" for key in TRAFFIC if key in options]:
        raise SetupError(f"{cause}, so it needs --slots N")


def _share_out(
    settings: Mapping[str, Any], entries: Sequence[catalog.CatalogEntry], supplied: int
) -> list[dict[str, Any]]:
    if len(entries) == 1:
        return [configure(entries[0].name, entries[0].function, settings, supplied)]
    chosen = {key.replace("-", "_"): value for key, value in settings.items()}
    names = [settings_of(entry.function, supplied) for entry in entries]
    known = [name for own in names for name in own]
    for key in chosen:
        if key not in known:
            advice = hint(key, dict.fromkeys(known)) if known else "they have none"
            raise SetupError(f'none of these protocols has a setting "{key}": {advice}')
    return [
        configure(entry.name, entry.function, {key: chosen[key] for key in chosen if key in own}, supplied)
        for entry, own in zip(entries, names, strict=True)
    ]
