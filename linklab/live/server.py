"""The lab's HTTP server, with two routes: the page and its WebSocket."""

import asyncio
import json
import secrets
from contextlib import suppress
from importlib.resources import files
from typing import Any

from tornado.web import Application, RequestHandler
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from emulator.errors import SetupError
from linklab.live.request import Request
from linklab.live.session import Session
from linklab.watching.trace.header import header
from linklab.watching.viewer.api import assembled, setting
from linklab.watching.viewer.frame_selection import TrafficProfile
from linklab.watching.viewer.frames import FrameRecorder

SCRIPTS = ["socket", "actions", "dragging", "fault_panel", "whole_run", "lab"]
"""The lab's scripts, which run after the viewer's and in the same scope."""
LONGEST_REQUEST = 100_000


def application(session: Session, port: int, token: str) -> Application:
    trial = session.loader.trial
    head = header(trial)
    empty = FrameRecorder(head["graph"], [0], None).data() | TrafficProfile().data()
    empty |= {
        "tick": None,
        "end": None,
        "unfinished": True,
        "alarms": [],
        "window": {"round": [0, -1], "time": [0, -1]},
    }
    fixed: dict[str, Any] = setting(head) | {"warnings": [], "radius": session.editor.field.radius}
    ends = [f":{port}", *[""] * (port == 80)]  # a browser leaves out the default port
    hosts = [name + end for name in ("127.0.0.1", "localhost") for end in ends]
    return Application(
        [("/", PageHandler), ("/socket", SocketHandler)],
        default_handler_class=NotFoundHandler,
        log_function=lambda _: None,
        websocket_max_message_size=LONGEST_REQUEST,
        session=session, hosts=hosts, token=token, fixed=fixed, empty=empty, sockets=set(),
    )  # fmt: skip


class GuardedHandler(RequestHandler):
    """A handler that checks host, origin and token, since any site in the browser can reach the port."""

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "no-referrer")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Content-Security-Policy", "frame-ancestors 'none'")

    def prepare(self) -> None:
        headers, token = self.request.headers, self.request.query_arguments.get("token", [b""])[-1]
        host = headers.get("Host")
        if host not in self.settings["hosts"] or headers.get("Origin", f"http://{host}") != f"http://{host}":
            self._refuse(403, "The lab answers only its own page.")
        elif not secrets.compare_digest(token, self.settings["token"].encode()):
            self._refuse(403, "Open the address that `linklab lab` printed, with its token.")

    def _refuse(self, status: int, why: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(why)


class NotFoundHandler(GuardedHandler):
    def get(self) -> None:
        self._refuse(404, "The lab has only one page.")


class PageHandler(GuardedHandler):
    def get(self) -> None:
        session, static = self.settings["session"], files("linklab.live") / "static"
        window = json.loads(session.window) if session.window else self.settings["empty"]
        page = assembled(
            self.settings["fixed"] | window | {"lab": session.state()},
            connect=f"ws://{self.request.host}",
            markup=(static / "lab.html").read_text("utf-8"),
            style=(static / "lab.css").read_text("utf-8"),
            script="\n".join((static / f"{name}.js").read_text("utf-8") for name in SCRIPTS),
        )
        self.finish(page)


class SocketHandler(GuardedHandler, WebSocketHandler):
    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)
        session = self.settings["session"]
        self._tasks: set[asyncio.Task[None]] = set()
        self.settings["sockets"].add(self)
        session.listeners.add(self._send)
        self._send(json.dumps({"state": session.state()}))
        if session.window:
            self._send(f'{{"frames":{session.window}}}')

    def on_close(self) -> None:
        self.settings["sockets"].discard(self)
        self.settings["session"].listeners.discard(self._send)

    def on_message(self, message: str | bytes) -> None:
        """Answer each request in its own task, so that a slow one cannot block Stop."""
        self._tasks.add(task := asyncio.ensure_future(self._answer(message)))
        task.add_done_callback(self._tasks.discard)

    async def _answer(self, message: str | bytes) -> None:
        fields: Any = None
        with suppress(ValueError, RecursionError):
            fields = json.loads(message)
        fields = fields if isinstance(fields, dict) else {}
        try:
            answer = await self.settings["session"].answer(Request(fields))
        except SetupError as error:
            answer = {"refused": str(error)}
        self._send(json.dumps({"reply": fields.get("id"), **answer}))

    def _send(self, text: str) -> None:
        with suppress(WebSocketClosedError):
            self.write_message(text).add_done_callback(lambda sent: sent.cancelled() or sent.exception())
