"""A lab's session, with stand-ins for its child processes that answer when the test says so."""

import asyncio
import json
from contextlib import closing

import pytest

import linklab
from emulator.network.faults import Crash
from linklab.live import session as sessions
from linklab.live.request import Request
from linklab.live.trial_loader import TrialLoader

HERE = {"unit": "round", "position": 1}


class FakeWorker:
    def __init__(self, _):
        self.jobs, self.is_busy, self.abandoned, self.progress = [], False, [], None

    def give(self, hear, name, *arguments):
        self.jobs.append((name, arguments))
        self.hear, self.is_busy = hear, True

    def answer(self, **answer):
        self.hear(answer)
        self.is_busy = False
        self.hear({"done": True})

    def stop(self):
        self.is_busy = False

    kill = stop

    def abandon(self, why):
        self.abandoned.append(why)


@pytest.fixture
def drive(monkeypatch):
    """Runs a coroutine function with an open session and its workers."""
    workers = []
    monkeypatch.setattr(sessions, "Worker", lambda it, _: workers.append(FakeWorker(it)) or workers[-1])
    monkeypatch.setattr(sessions, "POLL_SECONDS", 0.01)

    async def opened(steps, protocol):
        loader = TrialLoader(linklab.run(protocol, "path:3")._trial, "path:3", {}, {})
        with closing(sessions.Session(loader)) as session:
            await asyncio.wait_for(steps(session, workers), 20)

    return lambda steps, protocol="greedy": asyncio.run(opened(steps, protocol))


async def ask(session, do, **fields):
    return await session.answer(Request({"do": do, **HERE, **fields}))


async def started(workers, job):
    while not (found := [it for it in workers if it.is_busy and it.jobs[-1][0] == job]):
        await asyncio.sleep(0)
    return found[0]


@pytest.mark.parametrize("is_stale", [False, True])
def test_a_typed_fault_is_applied_only_to_the_run_that_it_was_typed_in(drive, is_stale):
    async def steps(session, workers):
        command = asyncio.ensure_future(ask(session, "command", line="crash 0"))
        console = await started(workers, "command")
        edits = console.jobs[-1][1][2].add(Crash(0, 1.5))
        if is_stale:
            await ask(session, "crash", node=2, time=1)
        console.answer(edits=edits, download=None, text="", stood=(1, 1))
        if is_stale:
            with pytest.raises(linklab.SetupError, match="has changed meanwhile"):
                await command
        else:
            await command
        assert session.editor.options["fault"] == ["crash 2 at=1.001" if is_stale else "crash 0 at=1.5"]

    drive(steps)


def test_a_fault_runs_the_protocol_again_and_withdraws_the_old_verdict(drive):
    async def steps(session, workers):
        told = []
        session.listeners.add(lambda text: told.append(json.loads(text)))
        window, results = await started(workers, "frames"), await started(workers, "result")
        window.answer(frames="{}")
        results.answer(outcome="baseline")
        before = session.state()
        assert (before["outcome"], before["isFresh"], results.jobs[-1][1][1]) == ("baseline", True, None)
        await ask(session, "crash", node=1, time=1)
        after = told[-1]["state"]
        assert ("outcome" in after, after["isFresh"], after["version"]) == (
            False,
            False,
            before["version"] + 1,
        )
        network, baseline = results.jobs[-1][1]
        assert (network.faults, baseline.faults) == ((Crash(1, 1.001),), ())
        assert window.jobs[-1][1][:2] == (after["version"], network)

    drive(steps)


def test_a_stopped_run_stays_stopped_until_it_is_run_again(drive):
    async def steps(session, workers):
        window = await started(workers, "frames")
        await ask(session, "stop")
        await ask(session, "look")
        assert (session.state()["isStopped"], len(window.jobs)) == (True, 1)
        await ask(session, "again")
        assert (session.state()["isStopped"], len(window.jobs)) == (False, 2)

    drive(steps)


def test_one_search_runs_at_a_time_and_its_bug_is_opened(drive):
    async def steps(session, workers):
        search = asyncio.ensure_future(ask(session, "find_bug", kind="loss"))
        searcher = await started(workers, "find_bug")
        for request, cause in [("export", "still under way"), ("close", "no such request")]:
            with pytest.raises(linklab.SetupError, match=cause):
                await ask(session, request, what="page")
        scenario = {"sync": "timeout:1", "fault": ["lose 0 1 round=1"]}
        searcher.answer(scenario=scenario, isEndless=False, reason="why")
        assert (await search)["isOpened"]
        assert (session.editor.options, session.state()["news"][:17]) == (scenario, "Found a bug: why.")
        await ask(session, "undo_last")
        assert session.editor.options == {}

    drive(steps)


def test_saving_the_users_file_ends_all_children_and_keeps_the_faults(drive, tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def mine(node):\n    yield node.exchange(1)\n")

    async def steps(session, workers):
        await ask(session, "crash", node=1, time=1)
        version = session.state()["version"]
        file.write_text(file.read_text() + "# saved\n")
        while session.state()["version"] == version:
            await asyncio.sleep(0.01)
        assert all(worker.abandoned == ["the file was saved meanwhile"] for worker in workers)
        assert session.editor.options["fault"] == ["crash 1 at=1.001"]

    drive(steps, f"{file}:mine")
