"""The stepper's prompt. Each `do_` method is a command, and its docstring is its help."""

import cmd
import contextlib
import inspect
import shlex
import sys
import traceback
from collections.abc import Callable
from typing import Any

from emulator.errors import ProtocolError, SetupError
from emulator.network.faults import Lose
from linklab.display.cells import (
    Shown,
    facts,
    for_stdout,
    listed,
    printable,
    text,
)
from linklab.trials.tables import phases_table
from linklab.watching.stepper import tables
from linklab.watching.stepper.api import Stepper
from linklab.watching.stepper.conditions import condition
from linklab.watching.stepper.watches import Watches
from topologies import InputError
from topologies.errors import hint
from topologies.files.numerals import finite

ALIASES = {"n": "next", "b": "back", "c": "continue", "q": "quit", "exit": "quit", "?": "help", "h": "help"}


class Prompt(cmd.Cmd):
    def __init__(self, stepper: Stepper, replay: Callable[[str], str]) -> None:
        """`replay` gives the command line that runs with a scenario file."""
        super().__init__()
        self._stepper, self._replay = stepper, replay
        self._watches = Watches(stepper)
        self._commands = {name[3:]: getattr(self, name) for name in vars(Prompt) if name.startswith("do_")}
        self._is_interactive = sys.stdin.isatty()
        self.prompt = "(linklab) " if self._is_interactive else ""

    def converse(self) -> None:
        with contextlib.suppress(ImportError):
            import readline

            readline.set_completer_delims(" ")  # labels hold dashes and dots
        if hasattr(sys.stdin, "reconfigure"):
            sys.stdin.reconfigure(errors="replace")
        if self._is_interactive:
            print("`help` lists the commands. Tab completes, and an empty line is `next`.")
        self._print_position()
        while True:
            with contextlib.suppress(KeyboardInterrupt):
                return self.cmdloop()
            print()

    def onecmd(self, line: str) -> bool:
        if line == "EOF":
            return True
        if not self._is_interactive and line.strip():
            print(f"> {printable(line)}")
        before = self._stepper.position
        try:
            words = shlex.split(line) if not line.lstrip().startswith("#") else []
        except ValueError:
            words = line.split()
        try:
            return bool(words or (self._is_interactive and not line)) and self._run_command(
                *words or ["next"]
            )
        except ProtocolError as error:
            lines = "".join(traceback.format_exception(error.__cause__)).splitlines()
            print(*map(printable, [*lines, f"{error}; `back` leads to before it"]), sep="\n")
        except (SetupError, InputError) as error:
            print(printable(error))
        except KeyboardInterrupt as interrupt:
            print(f"\n{printable(interrupt) or 'interrupted'}; going back to where it stood")
            self._stepper._replay(lambda: self._stepper.goto(before))
            self._print_position()
        return False

    def completenames(self, text: str, *_: Any) -> list[str]:
        return [f"{name} " for name in self._commands if name.startswith(text)]

    def completedefault(self, *args: Any) -> list[str]:
        words = [shlex.quote(label) for label in self._stepper._trial.labels if label.isprintable()]
        if args[1].startswith(("until", "watch")):
            words += [
                *self._stepper.phases,
                *{name for s in self._stepper._emulation.snapshot.shown for name in s},
            ]
        return [word for word in words if word.startswith(args[0])]

    def do_next(self, steps: str = "1") -> None:
        """next [N]: go N rounds on, or N units of time in a run with no rounds"""
        self._stepper.next(_number(steps))
        self._print_position()

    def do_back(self, steps: str = "1") -> None:
        """back [N]: go as many back"""
        self._stepper.back(_number(steps))
        self._print_position()

    def do_goto(self, position: str) -> None:
        """goto N: go to that round, or to that time in a run with no rounds"""
        self._stepper.goto(_number(position))
        self._print_position()

    def do_time(self, time: str) -> None:
        """time T: go to that time"""
        self._stepper.goto_time(_number(time))
        self._print_position()

    def do_event(self, count: str = "1") -> None:
        """event [N]: go N events on, or back if N is negative"""
        self._stepper.event(int(_number(count.removeprefix("-"))) * (-1 if count.startswith("-") else 1))
        self._print_position()

    def do_until(self, first: str, *words: str) -> None:
        """until [all] PHASE | [all | LABEL] NAME=VALUE: go on until one node, or all, is so"""
        matches = condition([first, *words], self._stepper)
        if self._stepper._until(matches, True, matches.lookout):
            print(printable(matches(self._stepper)))
        else:
            phases = listed(list(self._stepper._emulation.outcome().phases))
            print(f"that never happened, so nothing has moved; the phases were {printable(phases)}")
        self._print_position()

    def do_continue(self) -> None:
        """continue: run to the end, and show the result"""
        _show(self._stepper.finish()._table())

    def do_node(self, *label: str) -> None:
        """node LABEL: what it has shown, with its inbox and outbox"""
        if not label:
            raise SetupError("usage: node LABEL")
        _show(tables.node_table(self._stepper.node(" ".join(label))))

    def do_nodes(self) -> None:
        """nodes: all of them, a line each"""
        _show(tables.nodes_table(list(self._stepper.nodes.values())))

    def do_messages(self, label: str | None = None) -> None:
        """messages [LABEL]: those in flight or just lost, or only one node's"""
        node = None if label is None else self._stepper.node(label).label
        messages = self._stepper.lost + self._stepper.messages
        _show(tables.messages_table([m for m in messages if node in (None, m.sender, m.receiver)]))

    def do_counters(self) -> None:
        """counters: the cost so far, with the messages in flight"""
        _show(phases_table(self._stepper.phases, self._stepper.counters, self._stepper.unit != "time"))

    def do_watch(self, *words: str) -> None:
        """watch LABEL | [LABEL] NAME: after each move, print what a node shows, or one name of all nodes"""
        if words:
            self._watches.add(words)
        print(*map(printable, list(self._watches.lines()) or ["nothing is being watched"]), sep="\n")

    def do_unwatch(self, *words: str) -> None:
        """unwatch [LABEL] [NAME]: stop printing that, or anything"""
        self._watches.remove(words)

    def do_drop(self, sender: str, receiver: str) -> None:
        """drop FROM TO: lose the message in flight on that edge"""
        print(printable(self._stepper.drop(sender, receiver)))
        lost = self._stepper._edits.steps[-1][0].fault
        if self._stepper._trial.network.timeout is None and isinstance(lost, Lose) and lost.packet.round:
            print("alpha will send it again; under --sync timeout:T it would stay lost")

    def do_delay(self, sender: str, receiver: str, by: str) -> None:
        """delay FROM TO T: let that message take T longer"""
        print(printable(self._stepper.delay(sender, receiver, _number(by))))

    def do_crash(self, label: str) -> None:
        """crash LABEL: stop that node, a moment from now"""
        print(printable(self._stepper.crash(label)))

    def do_restart(self, label: str) -> None:
        """restart LABEL: let a crashed node start again, a moment from now"""
        print(printable(self._stepper.restart(label)))

    def do_copy(self, sender: str, receiver: str) -> None:
        """copy FROM TO: let the message in flight on that edge arrive twice"""
        print(printable(self._stepper.copy(sender, receiver)))

    def do_cut(self, one: str, other: str) -> None:
        """cut A B: silence that edge, a moment from now"""
        print(printable(self._stepper.cut(one, other)))

    def do_heal(self, one: str, other: str) -> None:
        """heal A B: end that cut"""
        print(printable(self._stepper.heal(one, other)))

    def do_fault(self, kind: str, *words: str) -> None:
        """fault RECORD: add any fault, as in `fault part 1 2 at=9`"""
        print(printable(self._stepper.fault(shlex.join([kind, *words]))))

    def do_faults(self) -> None:
        """faults: list the run's faults, with their numbers"""
        lines = [f"{number}  {words}" for number, words in enumerate(self._stepper.faults, 1)]
        print(*map(printable, lines or ["there are no faults"]), sep="\n")

    def do_undo(self, number: str | None = None) -> None:
        """undo [N]: take back your last fault, or remove fault number N"""
        print(printable(self._stepper.undo(None if number is None else int(_number(number)))))
        self._print_position()

    def do_save(self, file: str) -> None:
        """save FILE.toml: write the network, with your faults, as a scenario"""
        self._stepper.save(file)
        print(f"To replay it:\n{printable(self._replay(file))}")

    def do_help(self, arg: str = "") -> None:
        """help: this list"""
        lines = [(command.__doc__ or "").partition(": ") for command in self._commands.values()]
        wanted = [line for line in lines if line[0].split()[0] == arg] or lines
        _show(facts((usage, meaning) for usage, _, meaning in wanted))

    def do_quit(self) -> bool:
        """quit: leave"""
        return True

    def _run_command(self, name: str, *words: str) -> bool:
        command = self._commands.get(ALIASES.get(name.lower(), name.lower()))
        if command is None:
            raise SetupError(f'there is no command "{name}": {hint(name, self._commands)}')
        try:
            inspect.signature(command).bind(*words)
        except TypeError:
            raise SetupError(f"usage: {command.__doc__}") from None
        return bool(command(*words))

    def _print_position(self) -> None:
        _show(text(self._stepper._moment()))
        for line in self._watches.lines():
            print(printable(line))


def _number(word: str) -> float:
    if (number := finite(word)) is None or number < 0:
        raise SetupError(f'expected a number, 0 or more, not "{word}"')
    return number


def _show(table: Shown) -> None:
    print(for_stdout(table), flush=True)
