"""A lab's session: its network editor, its worker processes, and the state that it sends to every page."""

import asyncio
import json
import math
import os
import re
from collections.abc import Callable
from typing import Any

from emulator.errors import SetupError
from linklab.live.frame_window import Position
from linklab.live.network_editor import NetworkEditor
from linklab.live.request import Request
from linklab.live.retiming import Anchor
from linklab.live.trial_loader import TrialLoader
from linklab.live.workers import Worker
from linklab.scenario.toml import scenario_text
from linklab.trials.node_setup import stored_options
from linklab.usercode.pickling import packed

KINDS = ["loss", "order", "duplicate", "crash"]
"""What "Find a bug" tries, in turn."""
POLL_SECONDS = 0.2
"""The interval at which the user's files are checked for changes."""


class Session:
    def __init__(self, loader: TrialLoader) -> None:
        self.loader, self.editor = loader, NetworkEditor(loader.trial)
        self.listeners: set[Callable[[str], None]] = set()
        self.window: str | None = None
        """The latest frames, as JSON."""
        self.error: dict[str, Any] | None = None
        self.has_answered = asyncio.Event()
        payload = packed(loader.without_code())
        self._workers = self._frame_worker, self._result_worker, self._console, self._task_worker = [
            Worker(payload, self._broadcast_state) for _ in range(4)
        ]
        self._one_command, self._one_edit = asyncio.Lock(), asyncio.Lock()
        self._version, self._place = 0, Position("round", 0)
        self._verdict: dict[str, Any] = {}
        self._task = ""
        self._is_stopped = self._is_fresh = self._is_warm = False
        self._files = {file: _stamp(file) for file in loader.files}
        self._polling = asyncio.ensure_future(self._poll_files())
        self._rerun()

    def close(self) -> None:
        self._polling.cancel()
        for worker in self._workers:
            worker.kill()

    def state(self) -> dict[str, Any]:
        running = self._frame_worker.is_busy or self._result_worker.is_busy
        doing = self._task or ("Running" if running or self._one_command.locked() else "")
        busy = [it for it in (self._console, self._frame_worker, self._result_worker) if it.is_busy]
        progress = next((it.progress for it in busy if it.progress), None)
        about = {"version": self._version, "doing": doing, "progress": progress, "error": self.error}
        return (
            self.editor.state()
            | self._verdict
            | about
            | {"isStopped": self._is_stopped, "isFresh": self._is_fresh}
        )

    async def answer(self, request: Request) -> dict[str, Any]:
        """Handle a request from a page and return the reply. Raises `SetupError` to refuse it."""
        name = request.text("do")
        if change := getattr(self.editor, f"do_{name}", None):
            await self._edit(request, lambda: change(request))
            return {}
        if (work := getattr(self, f"do_{name}", None)) is None:
            raise SetupError("the lab knows no such request")
        return await work(request) or {}

    async def _edit(self, request: Request, change: Callable[[], object]) -> None:
        """Make one change that can be undone. If rounds then end at other times, the faults move too."""
        editor, is_run_lost = self.editor, False
        _place(request)  # a bad request must change nothing
        async with self._one_edit:
            editor.has_rounds |= request.flag("hasRounds")
            timing, before = editor.timing, editor.setup
            try:
                with editor.action():
                    change()
                    if editor.timing != timing and (anchors := editor.setup.anchors):
                        is_run_lost = True
                        answer = await self._ask(self._result_worker, "retime", editor.network, anchors)
                        editor.retime(answer["times"])
            finally:
                if is_run_lost or editor.setup is not before:
                    self._rerun_from(request, timing)

    def _rerun_from(self, request: Request, timing: object) -> None:
        """Run again for the page's moment. If the `timing` is no longer this, the page keeps its round."""
        keeps_round = self.editor.timing != timing and request.has("stood")
        self._place = Position("round", request.number("stood")) if keeps_round else _place(request)
        self._rerun()

    async def do_undo_last(self, request: Request) -> None:
        async with self._one_edit:
            timing = self.editor.timing
            self.editor.undo_last()
            self._rerun_from(request, timing)

    async def do_look(self, request: Request) -> None:
        self._place = _place(request)
        if not (self._is_stopped or self._one_edit.locked()):
            self._request_frames()
            self._broadcast_state()

    async def do_stop(self, _: Request) -> None:
        self._is_stopped = self._frame_worker.is_busy or self._result_worker.is_busy
        for worker in self._workers:
            if worker.is_busy:
                worker.stop()
        self._broadcast_state()

    async def do_again(self, request: Request) -> None:
        self._place = _place(request)
        self._rerun()

    async def do_command(self, request: Request) -> dict[str, Any]:
        place = _place(request)
        if request.text("line").strip().lower() == "undo":
            rows, timing = self.editor.state()["faults"], self.editor.timing
            await self.do_undo_last(request)
            left = [row["words"] for row in self.editor.state()["faults"]]
            gone = [row["words"] for row in rows if row["words"] not in left]
            gone += ["the change of the network"] * (self.editor.timing != timing and not gone)
            return {"text": f"undone: {'; '.join(gone) or 'the removal of a fault'}"}
        async with self._one_command:
            version, editor = self._version, self.editor
            about = request.text("line"), editor.network, editor.edits, place, request.flag("moved")
            try:
                answer = await self._ask(self._console, "command", *about)
            finally:
                asyncio.get_running_loop().call_soon(self._broadcast_state)
            time, count = answer.pop("stood")
            if (edits := answer.pop("edits")) != about[2]:
                if version != self._version:
                    raise SetupError("the run has changed meanwhile, so that was not done")
                anchor = None if count is None else Anchor(count)
                await self._edit(request, lambda: editor.edit(edits, time, anchor))
        if name := answer.pop("download"):
            answer |= (saved := self._scenario(name)) | {"text": f"{answer['text']}\n{saved['text']}"}
        return answer

    async def do_find_bug(self, request: Request) -> dict[str, Any]:
        kind = request.word("kind", ["any", *KINDS, "restart", "coins"])
        options = self.loader.options
        is_set = self.editor.setup.sync is not None or options.get("sync") == "alpha"
        about = self.editor.network, KINDS if kind == "any" else [kind], is_set, self.editor.by_timeout
        answer = await self._run_task("Looking for a bug", "find_bug", *about)
        if (scenario := answer.pop("scenario", None)) is not None:
            async with self._one_edit:
                with self.editor.action():
                    self.editor.open(scenario)
            self._place = Position("round", 0 if answer["isEndless"] else math.inf)
            self.editor.remark = f"Found a bug: {answer['reason']}. “Undo last” leads back to your run."
            answer["isOpened"] = True
            self._rerun()
        return answer

    async def do_export(self, request: Request) -> dict[str, Any]:
        what = request.word("what", ["scenario", "command", "page"])
        if what == "command":
            return {"text": self.loader.command(self.editor.options)}
        name = re.sub(r"[^\w-]", "_", self.loader.trial.entry.name.rpartition(":")[2])
        if what == "scenario":
            return self._scenario(f"{name}.toml")
        page = await self._run_task("Making the page", "page", self.editor.network, self.editor.moves)
        return {"name": f"{name}.html", "file": page["html"], "text": f"{name}.html works offline."}

    def _scenario(self, name: str) -> dict[str, Any]:
        text = f"To replay it:\n{self.loader.command({'scenario': name})}"
        nodes = stored_options(self.loader.trial.node_setup, self.loader.trial.labels, None)
        return {"name": name, "file": scenario_text(self.editor.options | nodes), "text": text}

    async def _run_task(self, doing: str, *job: Any) -> dict[str, Any]:
        if self._task:
            raise SetupError("a search or an export is still under way; Stop ends it")
        self._task = doing
        try:
            return await self._ask(self._task_worker, *job)
        finally:
            self._task = ""
            self._broadcast_state()

    async def _ask(self, worker: Worker, name: str, *arguments: object) -> dict[str, Any]:
        answer: dict[str, Any] = {}
        done = asyncio.Event()

        def on_answer(update: dict[str, Any]) -> None:
            if "done" in update:
                done.set()
            elif "doing" in update:
                self._task = update["doing"]
                self._broadcast_state()
            else:
                answer.update(update)

        worker.give(on_answer, name, *arguments)
        self._broadcast_state()
        await done.wait()
        if error := answer.get("error"):
            raise SetupError("\n".join(filter(None, [error["text"], error.get("lines")])))
        return answer

    def _rerun(self) -> None:
        self._version += 1
        self._verdict, self.error = {}, None
        self._is_stopped = self._is_fresh = False
        self._request_frames()
        self._result_worker.give(
            self._on_answer,
            "result",
            self.editor.network,
            None if self.editor.is_baseline else self.editor.baseline,
        )
        self._broadcast_state()

    def _request_frames(self) -> None:
        place = self._place
        if overview := self._verdict.get("overview"):  # a seek to the end need not first look for it
            end = (
                Position("round", overview["last"])
                if overview["hasRounds"]
                else Position("time", overview["duration"])
            )
            place = end if place.position == math.inf or (place.unit == end.unit and place > end) else place
        self._frame_worker.give(self._on_answer, "frames", self._version, self.editor.network, place)

    def _on_answer(self, answer: dict[str, Any]) -> None:
        for file in answer.get("files", ()):
            self._files.setdefault(file, _stamp(file))
        if "frames" in answer:
            self.window, self._is_fresh = answer["frames"], True
            self._broadcast_state()
            if not self._is_warm and not self._console.is_busy:
                self._is_warm = True
                self._console.give(lambda _: None, "warm_up")
            for listener in self.listeners:
                listener(f'{{"frames":{self.window}}}')
        else:
            if "error" in answer and not (self.error and self.error.get("lines")):
                self.error = answer["error"]
            if "outcome" in answer:
                self._verdict = {key: answer.get(key) for key in ("outcome", "end", "warnings", "overview")}
                if self._place.position == math.inf and not self._is_fresh:
                    self._request_frames()
            self._broadcast_state()
        if "frames" in answer or "error" in answer:
            self.has_answered.set()

    def _broadcast_state(self) -> None:
        if self.listeners:
            state = json.dumps({"state": self.state()})
            for listener in self.listeners:
                listener(state)

    async def _poll_files(self) -> None:
        """Restart all workers whenever a user's file is saved, so that no old code remains loaded."""
        while True:
            await asyncio.sleep(POLL_SECONDS)
            stamps = {file: _stamp(file) for file in self._files}
            if saved := [file for file, stamp in stamps.items() if stamp != self._files[file]]:
                self._files, self._is_warm = stamps, False
                self.editor.remark = f"{os.path.basename(saved[0])} was saved, and runs with the same faults."
                for worker in self._workers:
                    worker.abandon("the file was saved meanwhile")
                self._rerun()


def _place(request: Request) -> Position:
    unit = request.word("unit", ["round", "time", "end"])
    return Position("round", math.inf) if unit == "end" else Position(unit, request.number("position"))


def _stamp(file: str) -> tuple[int, int] | None:
    try:
        about = os.stat(file)
    except OSError:
        return None
    return about.st_mtime_ns, about.st_size
